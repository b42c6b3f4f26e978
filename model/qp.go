package model

import (
	"context"
	"math"
	"slices"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/lower"
	"github.com/forall/forall/internal/qproute"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/qp"
)

// suitsQP reports whether a conic form is a quadratic program small enough to
// be stored dense. A larger one goes to conic, which keeps its rows sparse.
func suitsQP(f *lower.Form) bool {
	const mostEntries = 1 << 23
	n, rows := float64(f.N()), float64(len(f.Equalities)+len(f.Inequalities))
	return f.Cones == nil && f.PSD == nil && n*(n+rows) <= mostEntries
}

// solveQP takes linear constraints and a convex quadratic objective.
func (j *job) solveQP(ctx context.Context) error {
	f := j.form
	rows := slices.Concat(f.Equalities, f.Inequalities)
	n, m := f.N(), len(rows)
	if err := run.Fits(j.settings, float64(n)*float64(n+m)); err != nil {
		return err
	}
	objective, err := f.AtZero(f.Objective)
	if err != nil {
		return err
	}
	constraints, err := f.AtZero(lower.Values(rows)...)
	if err != nil {
		return err
	}
	p := qp.Problem{
		Linear: make([]float64, n), Constant: objective.Value(0), Lower: f.Lower, Upper: f.Upper,
		A: dense.New(m, n), RowLower: make([]float64, m), RowUpper: make([]float64, m),
	}
	objective.Jacobian(p.Linear, n)
	if !f.Affine(f.Objective) {
		p.Quadratic = dense.New(n, n)
		objective.AddHessian(p.Quadratic.Data, n, []float64{1})
		p.Quadratic.MirrorLower()
	}
	constraints.Jacobian(p.A.Data, n)
	for i := range m {
		p.RowLower[i], p.RowUpper[i] = math.Inf(-1), -constraints.Value(i)
	}
	copy(p.RowLower, p.RowUpper[:len(f.Equalities)])

	squares, err := leastSquares(f)
	if err != nil {
		return err
	}
	res, solver, err := qproute.SolveSquares(ctx, p, squares, j.settings)
	if err != nil {
		return err
	}
	j.Solver = solver
	j.record(res.Summary, res.X, res.Bound, res.Ray)
	for i, y := range res.Y {
		j.credit(rows[i].Owner, -y)
	}
	return nil
}

// leastSquares returns the objective's terms if it is written as a sum of
// squares, and they can be factorised in a moment. If not, it returns none.
func leastSquares(f *lower.Form) (qproute.Squares, error) {
	const mostWork = 1 << 28
	bases, rest, ok := f.WrittenSquares(f.Objective)
	m, n := len(bases), f.N()
	if !ok || m < 2 || float64(max(m, n))*float64(n)*float64(n) > mostWork {
		return qproute.Squares{}, nil
	}
	terms, err := f.AtZero(append(bases, rest)...)
	if err != nil {
		return qproute.Squares{}, err
	}
	a, b := dense.New(m+1, n), make([]float64, m+1)
	terms.Jacobian(a.Data, n)
	terms.Values(b)
	return qproute.Squares{A: a.View(0, 0, m, n), B: b[:m], Linear: a.Row(m), Constant: b[m]}, nil
}
