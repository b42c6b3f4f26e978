package model

import (
	"context"
	"errors"
)

// solveConic takes affine cones and matrices, and a convex quadratic objective.
func (j *job) solveConic(context.Context) error {
	return errors.New("model: the conic solver is not connected yet")
}
