package model

import (
	"context"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/internal/lower"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

// solveRecentred solves p, the conic problem of f. A quadratic is expanded about
// zero, and the gap is relative to the terms. Where those dwarf the optimum, as
// in the distance to a far point, it solves again about the first answer.
func solveRecentred(ctx context.Context, f *lower.Form, p conic.Problem, settings conic.Settings) (*conic.Result, error) {
	const allowance = 100
	budget := run.Start(ctx, settings.Settings)
	first, err := conic.Solve(ctx, p, settings)
	if err != nil || len(p.Quadratic) == 0 || first.Status != forall.Optimal && first.Status != forall.Inaccurate {
		return first, err
	}
	objective, err := f.Sparse(f.Objective)
	if err != nil {
		return nil, err
	}
	objective.Eval(first.X, nil)
	value := objective.Value(0)
	size := 1 + math.Abs(value)
	if math.Abs(p.Constant) <= allowance*size {
		return first, nil
	}
	moved := movedTo(p, first.X)
	moved.Constant = value
	objective.Jacobian(moved.Linear, f.N())
	if settings.Settings = budget.Remaining(); settings.MaxIterations > 0 {
		settings.MaxIterations = max(1, settings.MaxIterations-first.Iterations)
	}
	second, err := conic.Solve(ctx, moved, settings)
	if err != nil {
		return nil, err
	}
	lowered := second.Status == forall.Inaccurate && second.Objective < value-allowance*settings.Tol*size
	if second.Status != forall.Optimal && !lowered {
		return first, nil
	}
	vec.Axpy(second.X, 1, first.X)
	second.Iterations += first.Iterations
	return second, nil
}

// movedTo returns p with its constraints in the step from x, and Linear zero.
func movedTo(p conic.Problem, x []float64) conic.Problem {
	p.Linear, p.Offset, p.PSD = make([]float64, len(x)), slices.Clone(p.Offset), slices.Clone(p.PSD)
	for _, e := range p.A {
		p.Offset[e.Row] += e.Value * x[e.Col]
	}
	for k, block := range p.PSD {
		entries := slices.Clip(block.Entries)
		for _, e := range block.Entries {
			if e.Var != lmi.Constant {
				entries = append(entries, lmi.Entry{Var: lmi.Constant, Row: e.Row, Col: e.Col, Value: e.Value * x[e.Var]})
			}
		}
		p.PSD[k].Entries = entries
	}
	return p
}
