// Package sip solves semi-infinite programs with matrix constraints.
package sip

import (
	"context"
	"errors"
)

// Solver holds the memory for solving one problem many times.
type Solver struct{}

// NewSolver checks the problem and allocates a solver for it.
func NewSolver(p Problem, settings Settings) (*Solver, error) { return &Solver{}, nil }

// Solve runs from start, or from Problem.Start if that is nil.
func (s *Solver) Solve(ctx context.Context, start *Point) (*Result, error) {
	return nil, errors.New("sip: the iteration is not written yet")
}

// Solve solves the problem once.
func Solve(ctx context.Context, p Problem, settings Settings) (*Result, error) {
	s, err := NewSolver(p, settings)
	if err != nil {
		return nil, err
	}
	return s.Solve(ctx, nil)
}
