package conic_test

import (
	"context"
	"math"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/lmi"
)

type entry = [4]float64

var identity2 = []conic.Entry{{Value: 1}, {Row: 1, Col: 1, Value: 1}}

func TestFault05BarelyInfeasible(t *testing.T) {
	p := conic.Problem{Linear: []float64{0, 0}, Quadratic: identity2}
	rows(&p, conic.NonNegative, []float64{1, 1, -2.000001}, []float64{-1, 0, 1}, []float64{0, -1, 1})
	y := solve(t, p, withTol(1e-9), forall.Infeasible).Y
	near(t, "certificate", 1e-6, y, 1e6, 1e6, 1e6)
	p.Offset[0] = -2
	near(t, "x", 1e-6, solve(t, p, withTol(1e-9), forall.Optimal).X, 1, 1)
}

func TestFault09HugeBounds(t *testing.T) {
	for _, bound := range []float64{1e8, 1e12, 1e20, 1e100} {
		p := conic.Problem{Linear: []float64{-1, -1}, Quadratic: identity2}
		rows(&p, conic.NonNegative, []float64{-1, 0, 0.5}, []float64{0, -1, bound})
		near(t, "x", 1e-6, solve(t, p, conic.Settings{}, forall.Optimal).X, 0.5, 1)
	}
	// A huge bound that is active is no ray.
	p := conic.Problem{Linear: []float64{-1, -1}}
	rows(&p, conic.NonNegative, []float64{-1, 0, 0.5}, []float64{0, -1, 1e12})
	objective(t, solve(t, p, conic.Settings{}, forall.Optimal), 1e-6, -1e12)
}

// A weakly active constraint leaves x good only to the root of the gap.
func TestFault13GapBoundsXToItsRoot(t *testing.T) {
	p := conic.Problem{Linear: []float64{-3, 0}, Quadratic: identity2}
	rows(&p, conic.NonNegative, []float64{1, 0, 0}, []float64{0, 1, 0})
	for _, tol := range []float64{1e-7, 1e-12} {
		res := solve(t, p, withTol(tol), forall.Optimal)
		objective(t, res, 2*tol, -4.5)
		near(t, "x", math.Sqrt(2*10*tol), res.X, 3, 0)
	}
}

func TestFault14DependentConstraints(t *testing.T) {
	p := conic.Problem{Linear: []float64{1, 0, 1}, PSD: []lmi.Block{matrixVariable(2)}}
	rows(&p, conic.Zero, []float64{0, 1, 0, -1}, []float64{0, 2, 0, -2})
	near(t, "X", 1e-6, solve(t, p, conic.Settings{}, forall.Optimal).X, 1, 1, 1)
	p.Offset[1] = -3
	solve(t, p, conic.Settings{}, forall.Infeasible)

	// The same in the other form: two variables with proportional coefficients.
	p = conic.Problem{Linear: []float64{-1, -2}, PSD: []lmi.Block{
		block(2, entry{-1, 0, 0, 1}, entry{-1, 1, 1, 1}, entry{0, 1, 0, -0.5}, entry{1, 1, 0, -1}),
	}}
	objective(t, solve(t, p, conic.Settings{}, forall.Optimal), 1e-6, -2)
	p.Linear[1] = -3
	solve(t, p, conic.Settings{}, forall.Unbounded)
}

func TestFault15NoConstraintsOrAnEmptyOne(t *testing.T) {
	p := conic.Problem{Linear: []float64{2, 0, 3}, PSD: []lmi.Block{matrixVariable(2)}}
	near(t, "X", 1e-6, solve(t, p, conic.Settings{}, forall.Optimal).X, 0, 0, 0)
	rows(&p, conic.Zero, []float64{0})
	near(t, "X", 1e-6, solve(t, p, conic.Settings{}, forall.Optimal).X, 0, 0, 0)
	p.Offset[0] = -1
	solve(t, p, conic.Settings{}, forall.Infeasible)

	objective(t, solve(t, conic.Problem{Constant: 4}, conic.Settings{}, forall.Optimal), 0, 4)
	solve(t, conic.Problem{Linear: []float64{0}, PSD: []lmi.Block{{}, {Size: 3}, {Size: 2, Diagonal: true}}}, conic.Settings{}, forall.Optimal)
	solve(t, conic.Problem{Linear: []float64{0, 1}}, conic.Settings{}, forall.Unbounded)
	solve(t, conic.Problem{PSD: []lmi.Block{block(2, entry{-1, 1, 0, 1})}}, conic.Settings{}, forall.Infeasible)
	near(t, "x", 1e-7, solve(t, conic.Problem{Linear: []float64{1, -2}, Quadratic: identity2}, conic.Settings{}, forall.Optimal).X, -1, 2)
}

func TestFault16RankOneSolutionAtFullAccuracy(t *testing.T) {
	p := conic.Problem{Linear: []float64{0, 2, 0}, PSD: []lmi.Block{matrixVariable(2)}}
	rows(&p, conic.Zero, []float64{1, 0, 0, -4}, []float64{0, 0, 1, -9})
	near(t, "X", 1e-11, solve(t, p, withTol(1e-12), forall.Optimal).X, 4, -6, 9)
}

func TestFault17NoInteriorOrNoAttainment(t *testing.T) {
	run := func(cost []float64, b lmi.Block) *conic.Result {
		p := conic.Problem{Linear: cost, PSD: []lmi.Block{b}}
		res, err := conic.Solve(context.Background(), p, conic.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		mustPassAudit(t, p, res, 0)
		return res
	}
	res := run([]float64{1, 0}, block(2, entry{0, 0, 0, 1}, entry{-1, 1, 0, 2}, entry{1, 1, 1, 1}))
	if res.Status != forall.Optimal && res.Status != forall.Inaccurate {
		t.Errorf("an infimum that is not attained: %v", res.Status)
	}
	objective(t, res, 1e-4, 0)

	res = run([]float64{1, 0}, block(3, entry{0, 1, 0, 1}, entry{1, 1, 1, 1}, entry{0, 2, 2, 1}, entry{-1, 2, 2, 3}))
	if res.Status != forall.Stalled {
		t.Errorf("a duality gap of 3: %v at %g", res.Status, res.Objective)
	}

	res = run([]float64{0}, block(2, entry{0, 0, 0, 1}, entry{-1, 1, 0, 2}, entry{-1, 1, 1, 1}, entry{0, 1, 1, -1}))
	if z := res.PSD[0]; res.Status != forall.Infeasible || math.Abs(z.At(0, 0)-z.At(1, 1)) > 1e-9 || z.At(0, 1) >= 0 {
		t.Errorf("an infeasible block: %v with Z = %v", res.Status, z.Data)
	}

	// The dual of that gap, in primal form: X22 = 0 and X33 + 2 X21 = 1.
	p := conic.Problem{Linear: []float64{0, 0, 0, 0, 0, 3}, PSD: []lmi.Block{matrixVariable(3)}}
	rows(&p, conic.Zero, []float64{0, 0, 1, 0, 0, 0, 0}, []float64{0, 2, 0, 0, 0, 1, -1})
	if res, _ = conic.Solve(context.Background(), p, conic.Settings{}); res.Status != forall.Stalled {
		t.Errorf("a duality gap in primal form: %v at %g", res.Status, res.Objective)
	}
	// Weak infeasibility in a rotated cone: 2 * 0 * x >= 4.
	p = conic.Problem{Linear: []float64{0}}
	rows(&p, conic.Rotated, []float64{0, 0}, []float64{1, 0}, []float64{0, 2})
	if res, _ = conic.Solve(context.Background(), p, conic.Settings{}); res.Status != forall.Infeasible && res.Status != forall.Stalled {
		t.Errorf("a weakly infeasible cone: %v with x = %v", res.Status, res.X)
	}

	res = run([]float64{0}, block(2, entry{-1, 1, 0, 2}, entry{0, 1, 1, 1}))
	if res.Status != forall.Infeasible && res.Status != forall.Stalled {
		t.Errorf("weak infeasibility: %v with x = %v", res.Status, res.X)
	}
}

// logDetProblem maximises the root of det X for X = [x0 x1; x1 x2], as x3 with
// 2 x0 (x2/2) >= x1^2 + x3^2. That has the maximiser of log det X.
func logDetProblem() conic.Problem {
	p := conic.Problem{Linear: []float64{0, 0, 0, -1}}
	rows(&p, conic.Rotated, []float64{1, 0, 0, 0, 0}, []float64{0, 0, 0.5, 0, 0}, []float64{0, 1, 0, 0, 0}, []float64{0, 0, 0, 1, 0})
	return p
}

func TestFault18ViolationIsTheLeastEigenvalue(t *testing.T) {
	p := logDetProblem()
	for _, d := range [][2]float64{{1, 4}, {4, 1}} {
		p.PSD = append(p.PSD, block(2, entry{-1, 0, 0, d[0]}, entry{-1, 1, 1, d[1]}, entry{0, 0, 0, -1}, entry{1, 1, 0, -1}, entry{2, 1, 1, -1}))
	}
	res := solve(t, p, conic.Settings{}, forall.Optimal)
	near(t, "X", 1e-6, res.X, 1, 0, 1, 1)
	f, _ := lmi.NewFunction(p.PSD, 4, dense.NewWorkspace(1))
	slack := f.NewMatrix()
	f.Eval(slack, res.X)
	for k := range slack {
		if least := f.MinEigenvalue(slack[k]); least < -res.Violation-1e-15 || res.Violation > 1e-7 {
			t.Errorf("slack %d has the eigenvalue %g, and the violation is %g", k, least, res.Violation)
		}
	}
	if !f.NewFactor().Factorize(res.PSD) {
		t.Error("the dual matrices are not positive definite")
	}
}

func TestFault19StarvedStepsGiveAStatus(t *testing.T) {
	p := logDetProblem()
	rows(&p, conic.NonNegative, []float64{-1, 0, -1, 0, 4})
	cut, value := cycleCut(5)
	for want, p := range map[float64]conic.Problem{-2: p, value: cut} {
		// No step can reach this tolerance.
		objective(t, solve(t, p, withTol(1e-30), forall.Inaccurate), 1e-10, want)
	}
}

func TestFault20MatricesAreNotScaledOrReordered(t *testing.T) {
	constant := dense.FromRows([][]float64{{-2, 0, -3}, {0, -1, 0}, {-3, 0, -2}})
	unit := dense.New(3, 3)
	unit.SetIdentity()
	common := []entry{{0, 0, 0, 1}, {0, 1, 1, 1}, {0, 2, 2, 1}, {-1, 0, 0, -2}, {-1, 1, 1, -1}, {-1, 2, 2, -2}}
	for _, b := range []lmi.Block{
		{Size: 3, Dense: []dense.Matrix{constant, unit}},
		block(3, append(common, entry{-1, 2, 0, -3})...),
		block(3, append(common, entry{-1, 0, 2, -1}, entry{-1, 2, 0, -2})...),
	} {
		res, err := conic.Solve(context.Background(), conic.Problem{Linear: []float64{1}, PSD: []lmi.Block{b}}, conic.Settings{})
		if err != nil || res.Status != forall.Optimal {
			t.Fatal(res, err)
		}
		objective(t, res, 1e-6, 5)
		near(t, "Z", 1e-6, res.PSD[0].Data, 0.5, 0, 0.5, 0, 0, 0, 0.5, 0, 0.5)
	}
}

func TestFault29ZeroCostAndTheTipOfACone(t *testing.T) {
	p := conic.Problem{Linear: []float64{0}}
	rows(&p, conic.SecondOrder, []float64{0, 0.25}, []float64{1, -0.7})
	if x := solve(t, p, conic.Settings{}, forall.Optimal).X[0]; x < 0.45 || x > 0.95 {
		t.Errorf("x = %g", x)
	}
	p = conic.Problem{Linear: []float64{0, 0, 1}}
	rows(&p, conic.SecondOrder, []float64{0, 0, 1, 0}, []float64{1, 0, 0, -1}, []float64{0, 1, 0, 2})
	near(t, "x", 1e-7, solve(t, p, conic.Settings{}, forall.Optimal).X, 1, -2, 0)
}
