package audit

import (
	"math"
	"testing"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/qp"
)

// hyperbola is: minimise x1 + x2 with [x1 2; 2 x2] semidefinite.
func hyperbola() conic.Problem {
	return conic.Problem{Linear: []float64{1, 1}, PSD: []lmi.Block{{Size: 2, Entries: []lmi.Entry{
		{Var: lmi.Constant, Row: 1, Value: 2}, {Var: 0, Value: 1}, {Var: 1, Row: 1, Col: 1, Value: 1},
	}}}}
}

func dual(diagonal, off float64) []dense.Matrix {
	return []dense.Matrix{dense.FromRows([][]float64{{diagonal, off}, {off, diagonal}})}
}

func TestEachErrorSeesItsFault(t *testing.T) {
	if r := Solution(hyperbola(), conic.Point{X: []float64{2, 2}, PSD: dual(1, -1)}); r.Objective != 4 || r.Worst() > 1e-15 {
		t.Errorf("the solution gives %+v", r)
	}
	for _, c := range []struct {
		x, diagonal, off float64
		which            int
		want             float64
	}{
		{2, 1.5, -1, 0, math.Sqrt(0.5) / 2},
		{2, 1, -1.5, 1, 0.5 / 2},
		{1.5, 1, -1, 3, 0.5 / 3},
		{3, 1, -1, 4, 2.0 / 11},
		{3, 1, -1, 5, 2.0 / 11},
	} {
		e := Solution(hyperbola(), conic.Point{X: []float64{c.x, c.x}, PSD: dual(c.diagonal, c.off)}).Errors[c.which]
		if math.Abs(e.Value/c.want-1) > 2e-3 {
			t.Errorf("%s is %v, want %v", e.Name, e.Value, c.want)
		}
	}
	if r := Solution(hyperbola(), conic.Point{X: []float64{2, math.NaN()}, PSD: dual(1, -1)}); r.Worst() < 1 {
		t.Errorf("a NaN gives %+v", r)
	}
}

func TestCertificates(t *testing.T) {
	// [x 2; 2 1-x] is never semidefinite.
	p := conic.Problem{Linear: []float64{0}, PSD: []lmi.Block{{Size: 2, Entries: []lmi.Entry{
		{Var: lmi.Constant, Row: 1, Value: 2}, {Var: lmi.Constant, Row: 1, Col: 1, Value: 1}, {Value: 1}, {Row: 1, Col: 1, Value: -1},
	}}}}
	for off, valid := range map[float64]bool{-1: true, -2: false, 1: false} {
		if r := Infeasible(p, conic.Point{PSD: dual(1, off)}); (r.Worst() < 1e-14) != valid {
			t.Errorf("off-diagonal %v gives %+v", off, r)
		}
	}
	p = hyperbola()
	p.Linear[0] = -1
	for ray, valid := range map[[2]float64]bool{{1, 0}: true, {1, -0.01}: false, {0, 1}: false} {
		if r := Unbounded(p, ray[:]); (r.Worst() < 1e-14) != valid {
			t.Errorf("ray %v gives %+v", ray, r)
		}
	}
}

func TestHugeBoundHidesNothing(t *testing.T) {
	p := qp.Problem{Quadratic: dense.FromRows([][]float64{{1, 0}, {0, 1}}), Linear: []float64{-1, -1}, Upper: []float64{0.5, 1e20}}
	if r := Solution(FromQP(p, qp.Point{X: []float64{0.5, 1}, Bound: []float64{0.5, 0}})); r.Objective != -0.875 || r.Worst() != 0 {
		t.Errorf("the solution gives %+v", r)
	}
	if r := Solution(FromQP(p, qp.Point{X: []float64{1, 1}, Bound: []float64{0, 0}})); r.Worst() < 0.3 {
		t.Errorf("the unconstrained minimum gives %+v", r)
	}
}

func TestSecondOrderCones(t *testing.T) {
	p := conic.Problem{Cones: []conic.Cone{{Kind: conic.SecondOrder, Size: 3}, {Kind: conic.Rotated, Size: 3}}}
	for rows, want := range map[[6]float64]float64{{5, 3, 4, 1, 2, 2}: 0, {4, 3, 4, 1, 2, 2}: 1, {5, 3, 4, 0, 0, 2}: 2} {
		if _, got := (vector{rows: rows[:]}).violation(p, unscaled); math.Abs(got-want) > 1e-15 {
			t.Errorf("%v is outside by %v, want %v", rows, got, want)
		}
	}
}
