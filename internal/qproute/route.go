// Package qproute picks the solver for a quadratic program.
package qproute

import (
	"context"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/qp"
)

// Solve returns the result, and the name of the solver that produced it.
//
// Package qp goes first whatever the Hessian, as it ends exactly on the active
// constraints. If rounding defeats it, package conic takes over: an interior
// point method is not troubled by degenerate vertices. Each bases its status on
// residuals of the problem as given.
func Solve(ctx context.Context, p qp.Problem, settings forall.Settings) (*qp.Result, string, error) {
	budget := run.Start(ctx, settings)
	first, err := qp.Solve(ctx, p, qp.Settings{Settings: settings})
	if err != nil {
		return nil, "", err
	}
	cycled := first.Status == forall.IterationLimit && settings.MaxIterations == 0
	if first.Status != forall.Stalled && first.Status != forall.Inaccurate && !cycled {
		return first, "qp", nil
	}
	rest := budget.Remaining()
	if rest.Tol == 0 {
		rest.Tol = run.DefaultTol
	}
	if rest.MaxIterations > 0 {
		rest.MaxIterations = max(1, rest.MaxIterations-first.Iterations)
	}
	// qp has accepted the data, so an error here is a lack of memory, and the
	// first answer stands.
	second, err := solveConic(ctx, p, rest)
	if err != nil || !improves(second, first) {
		return first, "qp", nil
	}
	second.Iterations += first.Iterations
	return second, "conic", nil
}

func improves(second, first *qp.Result) bool {
	switch second.Status {
	case forall.Optimal, forall.Infeasible, forall.Unbounded:
		return true
	case forall.Inaccurate:
		return first.Status != forall.Inaccurate
	}
	return false
}
