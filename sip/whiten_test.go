package sip_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sip"
)

// shiftedFit is the best fit of 2^(n-1) s^n, where s runs over [-1, 1], by the n
// lowest powers of t = centre + half s. By Chebyshev's theorem it errs by 1.
func shiftedFit(n int, centre, half float64) sip.Problem {
	return minimax(index.Interval(centre-half, centre+half), n, func(a, t vector) float64 {
		powers(a, t[0])
		return math.Pow(2*(t[0]-centre)/half, float64(n)) / 2
	})
}

// requireNear accepts Inaccurate, but wants the value either way.
func requireNear(t *testing.T, res *sip.Result, want, tol float64) {
	t.Helper()
	t.Logf("%v in %d iterations, error %.1e", res.Status, res.Iterations, res.Objective/want-1)
	if res.Status == forall.Optimal {
		tol = min(tol, 1e-6)
	}
	if res.Status != forall.Optimal && res.Status != forall.Inaccurate || !(math.Abs(res.Objective/want-1) <= tol) {
		t.Errorf("%v (%s) at %.10g, want %.10g", res.Status, res.Reason, res.Objective, want)
	}
}

func TestIllConditionedFits(t *testing.T) {
	// None of these changes the optimum.
	variants := map[string]func(p *sip.Problem){
		"plain": func(*sip.Problem) {},
		"bounds": func(p *sip.Problem) {
			p.Lower, p.Upper = slices.Repeat(vector{-1e18}, p.N), slices.Repeat(vector{1e18}, p.N)
			p.Lower[p.N-1] = 0
		},
		"row": func(p *sip.Problem) {
			row := make(vector, p.N+1)
			row[0], row[p.N] = 1, 1e18
			p.Inequalities = rows(row)
		},
		"block": func(p *sip.Problem) { // e >= 1/2
			p.PSD = []lmi.Block{{Size: 2, Entries: []lmi.Entry{
				{Var: p.N - 1, Value: 1}, {Var: p.N - 1, Row: 1, Col: 1, Value: 1}, {Var: lmi.Constant, Row: 1, Value: 0.5},
			}}}
		},
		"square": func(p *sip.Problem) {
			e := p.N - 1
			p.Objective = forall.Function{
				Value:    func(x vector) float64 { return x[e] * x[e] },
				Gradient: func(dst, x vector) { dst[e] = 2 * x[e] },
			}
		},
	}
	for _, c := range []struct {
		n                 int
		centre, half, tol float64
	}{{4, 2010, 10, 1e-5}, {5, 2010, 10, 1e-5}, {6, 10.5, 0.5, 1e-6}, {8, 10.5, 0.5, 1e-2}, {10, 0.5, 0.5, 1e-7}, {15, 0.5, 0.5, 1e-2}} {
		for name, change := range variants {
			t.Run(fmt.Sprint(name, c), func(t *testing.T) {
				p := shiftedFit(c.n, c.centre, c.half)
				change(&p)
				requireNear(t, solve(t, p, sip.Settings{}), 1, c.tol)
			})
		}
		if testing.Short() {
			break
		}
	}
}

// A nearly dependent direction is neither a ray nor a proof of infeasibility.
func TestIllConditionedVerdicts(t *testing.T) {
	for _, n := range []int{5, 7} {
		// The largest leading coefficient of a polynomial within [-1, 1] on [10, 11].
		p := minimax(index.Interval(10, 11), n+1, func(a, t vector) float64 { powers(a, t[0]); return 0 })
		cost := make(vector, p.N)
		cost[n] = -1
		p.Objective, p.Upper = linear(cost...), slices.Repeat(vector{math.Inf(1)}, p.N)
		p.Upper[n+1] = 1
		requireNear(t, solve(t, p, sip.Settings{}), -math.Pow(2, float64(2*n-1)), 1e-2)

		p.Upper = nil
		if res := solve(t, p, sip.Settings{}); res.Status == forall.Optimal || res.Status == forall.Infeasible {
			t.Errorf("degree %d with no bound is %v", n, res.Status)
		}
	}
	for _, limit := range []float64{0.5, 1.5} {
		p := shiftedFit(5, 2010, 10)
		p.Upper = slices.Repeat(vector{math.Inf(1)}, p.N)
		p.Upper[p.N-1] = limit
		if res := solve(t, p, sip.Settings{}); limit > 1 {
			requireNear(t, res, 1, 1e-5)
		} else if res.Status != forall.Infeasible {
			t.Errorf("an error of %g is %v (%s)", limit, res.Status, res.Reason)
		}
	}
}

// Exact dependence is harmless, even far from the origin.
func TestRepeatedAndUnusedColumns(t *testing.T) {
	p := minimax(index.Interval(-1, 1), 6, func(a, t vector) float64 {
		powers(a[:4], t[0])
		a[4] = 1 + t[0]/3
		return 8*math.Pow(t[0], 4) + 2e4*(1+t[0])
	})
	optimum(t, p, 1, 1e-8)
	optimum(t, byValue(p), 1, 1e-7)
}

// byValue hides from the solver that the constraints are affine.
func byValue(p sip.Problem) sip.Problem {
	p.ForAll = slices.Clone(p.ForAll)
	for i, c := range p.ForAll {
		a := make(vector, p.N)
		p.ForAll[i] = sip.Constraint{Set: c.Set, Value: func(x, t vector) float64 {
			b := c.Affine(a, t)
			return vec.Dot(a, x) - b
		}}
	}
	return p
}

func TestIllConditionedNonlinearConstraint(t *testing.T) {
	affine := shiftedFit(6, 10.5, 0.5)
	p := byValue(affine)
	if !testing.Short() {
		optimum(t, byValue(shiftedFit(8, 0.5, 0.5)), 1, 1e-7)
		// Differences cannot resolve this basis, and the solver must know that.
		if res := solve(t, p, sip.Settings{Settings: forall.Settings{MaxIterations: 40}}); res.Status == forall.Optimal {
			requireNear(t, res, 1, 1e-6)
		}
	}
	for i, c := range affine.ForAll {
		p.ForAll[i].Gradient = func(dst, _, t vector) { c.Affine(dst, t) }
		p.ForAll[i].Hessian = func(_, _, _ vector) {}
	}
	requireNear(t, solve(t, p, sip.Settings{}), 1, 1e-6)
}

// The gradients of |x - c(t)|^2 are nearly dependent, but its curvature pins x.
// The least ball round c(t) = (t, t^2, ...) on [0, 1] is the one on the end points.
func TestCurvatureOutweighsDependence(t *testing.T) {
	const n = 24
	c := make(vector, n+1)
	distance := func(x, t vector) (sum float64) {
		powers(c, t[0])
		for j, v := range x[:n] {
			sum += (v - c[j+1]) * (v - c[j+1])
		}
		return sum - x[n]
	}
	gradient := func(dst, x, t vector) {
		powers(c, t[0])
		for j, v := range x[:n] {
			dst[j] = 2 * (v - c[j+1])
		}
		dst[n] = -1
	}
	ball := sip.Constraint{Set: index.Interval(0, 1), Value: distance, Gradient: gradient}
	optimum(t, sip.Problem{N: n + 1, Objective: last(n + 1), ForAll: []sip.Constraint{ball}}, n/4.0, 1e-8)
}

// Any feasible point solves a problem with no objective, whatever the basis.
func TestFeasibilityInAnIllConditionedBasis(t *testing.T) {
	p := minimax(index.Interval(0, 1), 30, func(a, t vector) float64 { powers(a, t[0]); return math.Exp(t[0]) })
	p.Objective, p.Upper = forall.Function{}, slices.Repeat(vector{math.Inf(1)}, p.N)
	p.Upper[p.N-1] = 0.01
	optimum(t, p, 0, 0)
}

func TestWhitenedRepeatDoesNotAllocate(t *testing.T) {
	s, err := sip.NewSolver(shiftedFit(5, 2010, 10), sip.Settings{Settings: forall.Settings{Workers: 1}})
	if err != nil {
		t.Fatal(err)
	}
	res, _ := s.Solve(context.Background(), nil)
	res, _ = s.Solve(context.Background(), &res.Point)
	requireNear(t, res, 1, 1e-5)
	testenv.NoAllocations(t, func() { s.Solve(context.Background(), nil) })
}
