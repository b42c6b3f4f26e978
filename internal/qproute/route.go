// Package qproute picks the solver for a quadratic program.
package qproute

import (
	"context"

	"github.com/forall/forall"
	"github.com/forall/forall/qp"
)

// Solve returns the result, and the name of the solver that produced it.
func Solve(ctx context.Context, p qp.Problem, settings forall.Settings) (*qp.Result, string, error) {
	res, err := qp.Solve(ctx, p, qp.Settings{Settings: settings})
	return res, "qp", err
}
