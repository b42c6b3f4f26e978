package sdp_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sdp"
)

func TestBoundedIsNotUnbounded(t *testing.T) {
	steep := value(func(x []float64) float64 { return -math.Exp(x[0]) })
	for name, p := range map[string]sdp.Problem{
		"an equality stops the ray": {N: 1, Objective: steep, Equalities: rows([]float64{1, -150}), Start: []float64{1}},
		"so does one of a pair":     {N: 2, Objective: steep, Equalities: rows([]float64{1, -1, 0}, []float64{0, 1, -130}), Start: []float64{1, 1}},
		"f levels off":              {N: 1, Objective: value(func(x []float64) float64 { return -1e20 * math.Tanh(x[0]/1e20) })},
		"a slowly closing wedge":    {N: 2, Objective: linear(-1, 0), Inequalities: rows([]float64{1, -1, -1}, []float64{-0.99999, 1, 0})},
	} {
		for _, tol := range []float64{0, 1e-3} {
			res, err := sdp.Solve(context.Background(), p, sdp.Settings{Settings: forall.Settings{Tol: tol}})
			if err != nil || res.Status == forall.Unbounded {
				t.Errorf("%s, Tol %g: %+v, %v", name, tol, res, err)
			}
		}
	}
}

// The feasible points begin at x = y = 1e4.
func TestLooseToleranceDoesNotWeakenInfeasible(t *testing.T) {
	p := sdp.Problem{N: 2, Objective: linear(1, 1), Inequalities: rows([]float64{-1, 1, 1}, []float64{1, -1.0001, 0})}
	for _, tol := range []float64{1e-2, 1e-3, 1e-4} {
		res, err := sdp.Solve(context.Background(), p, sdp.Settings{Settings: forall.Settings{Tol: tol}})
		if err != nil || res.Status == forall.Infeasible {
			t.Errorf("Tol %g: %+v, %v", tol, res, err)
		}
	}
}

func TestPhaseOneLeavesTheDomain(t *testing.T) {
	p := sdp.Problem{
		N: 2, Objective: value(func(x []float64) float64 { return -math.Log(x[0]) - math.Log(x[1]) }), Start: []float64{1, 1},
		PSD: affine(2, []float64{0.01, 0, 0, 0.01}, []float64{-1, 0, 0, 0}, []float64{0, 1, 1, 0}),
	}
	near(t, "x", solve(t, p, sdp.Settings{}, forall.Optimal).X, 1e-6, 0.02/3, 0.01/math.Sqrt(3))

	p.PSD[0].Dense[0].Set(0, 0, -0.01) // now no feasible point is in the domain
	if res := solve(t, p, sdp.Settings{}, forall.Stalled); !strings.Contains(res.Reason, "Objective.Value is NaN") {
		t.Errorf("the reason is %q", res.Reason)
	}
}

// The factorisations of a large block can be cut short, which must not pass for
// an error, or for a constraint that holds.
func TestCancellingKeepsTheResultTrue(t *testing.T) {
	const size = 140
	block := lmi.Block{Size: size}
	for i := range size {
		block.Entries = append(block.Entries,
			lmi.Entry{Var: 0, Row: i, Col: i, Value: 1}, lmi.Entry{Var: lmi.Constant, Row: i, Col: (i + 1) % size, Value: 1})
	}
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	for _, start := range []float64{0, 5} {
		res, err := sdp.Solve(ctx, sdp.Problem{N: 1, Objective: linear(1), PSD: []lmi.Block{block}, Start: []float64{start}}, sdp.Settings{})
		if err != nil || res.Status != forall.Cancelled || !strings.Contains(res.Reason, "cancelled") {
			t.Errorf("from %g: %v", start, err)
			continue
		}
		near(t, "the least eigenvalue and the violation", []float64{res.MinEigenvalue[0], res.Violation}, 1e-9, start-2, max(2-start, 0))
	}
}
