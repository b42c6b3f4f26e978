package soc_test

import (
	"math"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/soc"
)

// bump lies between the points of a grid of 9, and is exactly zero on them.
func bump(t float64) float64 { return math.Pow(max(0, 1-math.Pow((t-0.4)/0.02, 2)), 3) }

func TestUnboundedIsConfirmedOnAFinerGrid(t *testing.T) {
	coarse := unit
	coarse.Samples = 9
	// The bump closes the ray.
	closed := soc.Problem{N: 1, Objective: linear(-1), ForAll: []soc.Constraint{
		scalar(coarse, func(a []float64, t float64) float64 { a[0] = -bump(t); return t - 2 }),
	}}
	if res := solve(t, closed, defaults); res.Status != forall.Optimal || math.Abs(res.X[0]-1.6) > 1e-3 {
		t.Errorf("a hidden limit: %v at %g", res.Status, res.X)
	}

	// The bump moves the feasible set, or empties it.
	open := soc.Problem{N: 2, Objective: linear(-1, 0), ForAll: []soc.Constraint{
		atLeast(coarse, 1, func(t float64) float64 { return 3*bump(t) + t - 2 }),
	}}
	if res := solve(t, open, defaults); res.Status != forall.Unbounded || res.X[1] < 1.4 {
		t.Errorf("a hidden floor: %v at %g", res.Status, res.X)
	}
	open.Upper = []float64{math.Inf(1), 1}
	if res := solve(t, open, defaults); res.Status != forall.Infeasible {
		t.Errorf("a hidden clash: %v at %g", res.Status, res.X)
	}
}

func TestRayKeepsToTheBounds(t *testing.T) {
	p := soc.Problem{N: 2, Objective: linear(-1, -1), Upper: []float64{math.Inf(1), 1}, ForAll: []soc.Constraint{atLeast(unit, 0, math.Sin)}}
	if res := solve(t, p, defaults); res.Status != forall.Unbounded || res.Ray[1] > 0 {
		t.Errorf("%v with the ray %g", res.Status, res.Ray)
	}
}

func TestLargeOffsetsGiveNoWrongStatus(t *testing.T) {
	for _, offset := range []float64{1e6, 1e9, 1e10} {
		p := polynomialFit(unit, 1, func(t float64) float64 { return offset + t*t })
		p.Upper = []float64{0.1, math.Inf(1), math.Inf(1)} // the least error is 0.125
		for _, start := range [][]float64{nil, {0.1, offset, 1}} {
			p.Start = start
			if res := solve(t, p, defaults); res.Status == forall.Optimal {
				t.Errorf("offset %g from %g: optimal with the violation %g", offset, start, res.Violation)
			}
		}
		// A free variable adds a ray, and still no feasible point.
		ray := minimax(3, fit(unit, 3, 1, func(a [][]float64, b, t []float64) { a[0][0], a[0][1], b[0] = 1, t[0], offset+t[0]*t[0] }))
		ray.Objective, ray.Upper = linear(0, 0, 0, -1), append(p.Upper, math.Inf(1))
		if res := solve(t, ray, defaults); res.Status == forall.Unbounded {
			t.Errorf("offset %g: unbounded with the violation %g", offset, res.Violation)
		}
	}
}

// The best error of each fit is 1, in a basis that is nearly dependent.
func TestIllConditionedFitsGiveNoWrongStatus(t *testing.T) {
	degrees := []int{3, 5, 7, 9}
	if testing.Short() {
		degrees = []int{5}
	}
	for _, centre := range []float64{3, 20, 200, 2000} {
		for _, degree := range degrees {
			p := polynomialFit(index.Interval(centre-1, centre+1), degree, func(t float64) float64 {
				s := math.Acos(min(1, max(-1, t-centre)))
				return math.Cos(float64(degree+1)*s) + 10*math.Cos(float64(degree)*s)
			})
			if res := solve(t, p, defaults); res.Status == forall.Optimal && math.Abs(res.Objective-1) > 1e-3 || res.Status == forall.Infeasible || res.Status == forall.Unbounded {
				t.Errorf("degree %d about %g: %v at %g", degree, centre, res.Status, res.Objective)
			}
			p.Inequalities = forall.Functions{Len: 1, Linear: true, Value: func(dst, x []float64) { dst[0] = x[0] - 2 }}
			if res := solve(t, p, defaults); res.Status == forall.Infeasible || res.Status == forall.Unbounded || res.Status == forall.Optimal && math.Abs(res.Objective-1) > 1e-3 {
				t.Errorf("degree %d about %g, with an error of at most 2: %v at %g", degree, centre, res.Status, res.Objective)
			}
		}
	}
}

// Powers of t hide directions that still lower the error. A Chebyshev basis shows how far.
func TestIllConditionedFitIsNotCalledOptimal(t *testing.T) {
	for _, c := range []struct {
		from    float64
		f       func(s float64) float64
		degrees []int
	}{
		{0, func(s float64) float64 { return 1 / (1 + 25*s*s) }, []int{22, 26, 27}},
		{10, func(s float64) float64 { return math.Sin(20 * s) }, []int{5, 6, 7, 8}},
	} {
		set, f := index.Interval(c.from, c.from+1), func(t float64) float64 { return c.f(t - c.from) }
		if testing.Short() {
			c.degrees = c.degrees[:1]
		}
		for _, degree := range c.degrees {
			want := solve(t, minimax(degree+1, fit(set, degree+1, 1, func(a [][]float64, b, t []float64) {
				for k := range a[0] {
					a[0][k] = math.Cos(float64(k) * math.Acos(2*(t[0]-c.from)-1))
				}
				b[0] = f(t[0])
			})), defaults).Objective
			if res := solve(t, polynomialFit(set, degree, f), defaults); res.Status == forall.Optimal && math.Abs(res.Objective-want) > 1e-8 {
				t.Errorf("degree %d from %g: %g is called optimal, but a better basis gives %g", degree, c.from, res.Objective, want)
			}
		}
	}
}

// Powers of t on [0, 100] differ by 1e28, and yet the small ones are no rounded zeros.
func TestWideBasisIsScaled(t *testing.T) {
	const degree = 14
	root := func(width float64) soc.Problem {
		return polynomialFit(index.Interval(0, width), degree, func(t float64) float64 { return math.Sqrt(t/width + 0.01) })
	}
	got, want := solve(t, root(100), defaults), solve(t, root(1), defaults).Objective
	if got.Status != forall.Optimal || math.Abs(got.Objective-want) > 1e-8 {
		t.Errorf("%v at %g, want %g", got.Status, got.Objective, want)
	}
}

// Repeated squaring puts the nearest feasible point as far away as 2^64.
func TestDistantFeasibleSetIsNotEmpty(t *testing.T) {
	if testing.Short() {
		t.Skip("the longer chain runs to the iteration limit")
	}
	for _, n := range []int{4, 7} {
		cost := make([]float64, n)
		cost[n-1] = 1
		p := soc.Problem{N: n, Convex: true, Objective: linear(cost...), ForAll: []soc.Constraint{atLeast(unit, 0, func(t float64) float64 { return 2 * t })}}
		for i := 1; i < n; i++ { // x[i] >= x[i-1]^2
			p.ForAll = append(p.ForAll, soc.Constraint{Set: point, Size: 3, Affine: func(a, b, _ []float64) {
				a[i], a[n+i], a[2*n+i-1], b[0], b[1] = 1, 1, 2, -1, 1
			}})
		}
		want := math.Pow(2, math.Pow(2, float64(n-1)))
		res := solve(t, p, defaults)
		if res.Status == forall.Infeasible || res.Status == forall.Optimal && math.Abs(res.Objective/want-1) > 1e-5 {
			t.Errorf("%d variables: %v at %g, want %g", n, res.Status, res.Objective, want)
		}
	}
}
