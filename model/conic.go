package model

import (
	"cmp"
	"context"
	"math"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/lower"
)

// solveConic takes affine cones and matrices, and a convex quadratic objective.
func (j *job) solveConic(ctx context.Context) error {
	f := j.form
	layout := newConicRows(f)
	p, err := conicProblem(f, layout)
	if err != nil {
		return err
	}
	settings := conic.Settings{Settings: j.settings}
	settings.Tol = cmp.Or(settings.Tol, j.tol) // a model has one default, whichever solver takes it
	res, err := solveRecentred(ctx, f, p, settings)
	if err != nil {
		return err
	}
	bound := make([]float64, f.N())
	for i, y := range res.Y {
		row := layout.rows[i]
		j.credit(row.owner, y)
		bound[row.unknown] += row.side * y
	}
	j.record(res.Summary, res.X, bound, res.Ray)
	j.creditBlocks(res.PSD)
	return nil
}

// conicRows is the form's scalar constraints and bounds as rows in cones.
type conicRows struct {
	rows  []conicRow
	cones []conic.Cone
}

// conicRow is one row, and where its multiplier goes.
type conicRow struct {
	value expr.ID
	owner lower.Owner
	// side is 1 if the row is the upper bound of unknown, -1 if the lower, else 0.
	side    float64
	unknown int
}

func newConicRows(f *lower.Form) conicRows {
	g := f.Graph
	var c conicRows
	closed := 0
	closeCone := func(kind conic.Kind) {
		if len(c.rows) > closed {
			c.cones, closed = append(c.cones, conic.Cone{Kind: kind, Size: len(c.rows) - closed}), len(c.rows)
		}
	}
	addBound := func(i int, side, limit float64) {
		if !math.IsInf(limit, 0) {
			slack := g.Mul(g.Const(side), g.Sub(g.Const(limit), g.Var(i)))
			c.rows = append(c.rows, conicRow{value: slack, side: side, unknown: i})
		}
	}
	for _, row := range f.Equalities {
		c.rows = append(c.rows, conicRow{value: g.Neg(row.Value), owner: row.Owner})
	}
	for i, lo := range f.Lower {
		if lo == f.Upper[i] {
			addBound(i, 1, lo)
		}
	}
	closeCone(conic.Zero)
	for _, row := range f.Inequalities {
		c.rows = append(c.rows, conicRow{value: g.Neg(row.Value), owner: row.Owner})
	}
	for i, lo := range f.Lower {
		if lo < f.Upper[i] {
			addBound(i, -1, lo)
			addBound(i, 1, f.Upper[i])
		}
	}
	closeCone(conic.NonNegative)
	for _, cone := range f.Cones {
		c.rows = append(c.rows, conicRow{value: cone.Parts[0], owner: cone.Owner})
		for _, part := range cone.Parts[1:] {
			c.rows = append(c.rows, conicRow{value: part})
		}
		if cone.Rotated {
			closeCone(conic.Rotated)
		} else {
			closeCone(conic.SecondOrder)
		}
	}
	return c
}

func conicProblem(f *lower.Form, layout conicRows) (conic.Problem, error) {
	p := conic.Problem{Linear: make([]float64, f.N()), Offset: make([]float64, len(layout.rows)), Cones: layout.cones}
	objective, err := f.AtZero(f.Objective)
	if err != nil {
		return p, err
	}
	p.Constant = objective.Value(0)
	objective.Jacobian(p.Linear, f.N())
	if p.Quadratic, err = f.Hessian(objective); err != nil {
		return p, err
	}
	values := make([]expr.ID, len(layout.rows))
	for i, row := range layout.rows {
		values[i] = row.value
	}
	rows, err := f.AtZero(values...)
	if err != nil {
		return p, err
	}
	rows.Values(p.Offset)
	for i := range values {
		gradient := rows.Gradient(i)
		for k, v := range gradient.Value {
			if v != 0 {
				p.A = append(p.A, conic.Entry{Row: i, Col: int(gradient.Index[k]), Value: v})
			}
		}
	}
	p.PSD, err = f.Blocks()
	return p, err
}
