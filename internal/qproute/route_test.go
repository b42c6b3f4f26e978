package qproute

import (
	"context"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/qpcases"
	"github.com/forall/forall/qp"
)

// The answer x = (1, 2, 3, 4) holds a row and a bound of each kind.
func TestConicRouteKeepsTheMultipliersSigns(t *testing.T) {
	inf := math.Inf(1)
	p := qp.Problem{
		Quadratic: dense.FromRows([][]float64{{2, 1, 0, 0}, {1, 2, 0, 0}, {0, 0, 0, 0}, {0, 0, 0, 0}}),
		Linear:    []float64{-3, -7, -3, 4},
		A:         dense.FromRows([][]float64{{1, 0, 0, 0}, {0, 1, 0, 0}, {1, 1, 1, 1}}),
		RowLower:  []float64{1, -5, -inf}, RowUpper: []float64{1, 2, 20},
		Lower: []float64{-inf, 0, 0, 4}, Upper: []float64{inf, inf, 3, 9},
	}
	want := qp.Point{X: []float64{1, 2, 3, 4}, Y: []float64{1, -2, 0}, Bound: []float64{0, 0, 3, -4}}
	res, err := solveConic(context.Background(), p, forall.Settings{Tol: 1e-9})
	if err != nil || res.Status != forall.Optimal {
		t.Fatal(res, err)
	}
	if diff := cmp.Diff(want, res.Point, cmpopts.EquateApprox(0, 1e-6)); diff != "" {
		t.Error(diff)
	}
}

func TestUnreachableToleranceIsNotOptimalByEitherRoute(t *testing.T) {
	p := qpcases.New(1, 10, 20, 20).Problem
	want, _, err := Solve(context.Background(), p, forall.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	res, _, err := Solve(context.Background(), p, forall.Settings{Tol: 1e-30})
	if err != nil || res.Status != forall.Inaccurate || math.Abs(res.Objective-want.Objective) > 1e-12 {
		t.Errorf("got %+v, %v; want Inaccurate at %v", res, err, want.Objective)
	}
}

func TestCallersIterationLimitIsFinal(t *testing.T) {
	res, solver, err := Solve(context.Background(), qpcases.New(1, 20, 60, 40).Problem, forall.Settings{MaxIterations: 2})
	if err != nil || res.Status != forall.IterationLimit || solver != "qp" {
		t.Errorf("%s gave %+v, %v", solver, res, err)
	}
}
