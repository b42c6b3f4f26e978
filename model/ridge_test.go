package model_test

import (
	"fmt"
	"testing"

	"github.com/forall/forall"
)

func TestAPeakOnAKinkThatMovesWithX(t *testing.T) {
	for constraint, want := range map[string]float64{
		"forall t in [-1, 1]: abs(abs(t - a) + b) <= e":            0.5,
		"forall t in [-1, 1]: abs(max(3*(t - a), a - t) + b) <= e": 0.75,
		"forall t in [-2, 2]: 1 - abs(t - a) + (a - 0.3)^2 <= e":   1,
	} {
		for _, start := range []float64{-0.7, 0.1, 0.9} {
			m := parse(t, fmt.Sprintf("var a start %v\nvar b, e\nminimize e\n%s", start, constraint))
			near(t, constraint, solve(t, m, forall.Optimal).Objective, want, 1e-6)
		}
	}
}
