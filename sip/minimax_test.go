package sip_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sip"
)

// cosines writes cos(k w) for each k.
func cosines(a vector, w float64) {
	sin, cos := math.Sincos(w)
	for k, c, s := 0, 1.0, 0.0; k < len(a); k++ {
		a[k], c, s = c, c*cos-s*sin, s*cos+c*sin
	}
}

// lowPass is a linear-phase filter with an odd number of taps.
func lowPass(taps int, pass, stop float64) sip.Problem {
	bands := index.Union(index.Range{Lo: 0, Hi: pass}, index.Range{Lo: stop, Hi: 1})
	return minimax(bands, taps/2+1, func(a, t vector) float64 {
		if cosines(a, math.Pi*t[0]); t[0] <= pass {
			return 1
		}
		return 0
	})
}

// By de la Vallée Poussin, an error that alternates at N points bounds the optimum from below.
func requireEquiripple(t *testing.T, p sip.Problem, res *sip.Result, tol float64) {
	t.Helper()
	requireOptimum(t, res, res.DualObjective, tol)
	active := slices.Clone(res.Active)
	slices.SortFunc(active, func(a, b sip.Active) int { return slices.Compare(a.T, b.T) })
	alternations, row := 0, make(vector, p.N)
	for i, a := range active {
		clear(row)
		g := -p.ForAll[a.Constraint].Affine(row, a.T)
		for j, v := range row {
			g += v * res.X[j]
		}
		if g >= -tol*res.Objective && (i == 0 || a.Constraint != active[i-1].Constraint) {
			alternations++
		}
	}
	if worst := worstOnFineGrid(p, res.X); alternations < p.N || worst > tol*res.Objective {
		t.Errorf("the error %g alternates %d times of %d, and is exceeded by %g", res.Objective, alternations, p.N, worst)
	}
}

func TestFilters(t *testing.T) {
	for _, c := range []struct {
		taps       int
		pass, stop float64
	}{{3, 0.2, 0.6}, {31, 0.3, 0.4}, {51, 0.2, 0.5}, {151, 0.3, 0.34}, {151, 0.3, 0.4}, {151, 0.1, 0.23}, {301, 0.7, 0.75}, {501, 0.4, 0.43}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			if c.taps > 151 || c.taps > 51 && testing.Short() {
				testenv.NeedLong(t)
			}
			p := lowPass(c.taps, c.pass, c.stop)
			res := solve(t, p, sip.Settings{})
			t.Logf("the error is %g", res.Objective)
			requireEquiripple(t, p, res, max(1e-7, 1e-13/res.Objective))
		})
	}
}

func TestPolynomialFits(t *testing.T) {
	for name, c := range map[string]struct {
		n      int
		lo     float64
		target func(float64) float64
	}{
		"exp": {9, -1, math.Exp}, "abs": {20, -1, math.Abs}, "sqrt": {9, 0, math.Sqrt},
		"runge": {21, -1, func(t float64) float64 { return 1 / (1 + 25*square(t-0.1)) }},
	} {
		t.Run(name, func(t *testing.T) {
			p := minimax(index.Interval(c.lo, 1), c.n, func(a, t vector) float64 {
				powers(a, t[0])
				return c.target(t[0])
			})
			requireEquiripple(t, p, solve(t, p, sip.Settings{}), 1e-6)
		})
	}
}

// The coefficients span thirty decades.
func TestFitOnAWideInterval(t *testing.T) {
	p := minimax(index.Interval(0, 1000), 11, func(a, t vector) float64 {
		powers(a, t[0])
		return math.Sqrt(1 + t[0])
	})
	requireEquiripple(t, p, solve(t, p, sip.Settings{}), 1e-6)
}

// On the unit ball of any dimension, the best affine fit of |t|^2 is the constant 1/2.
// The error peaks on the whole sphere.
func TestFitOnABall(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		if dim == 3 && testing.Short() {
			break
		}
		set := index.Product(slices.Repeat([]index.Range{{Lo: -1.1, Hi: 1.2}}, dim)...)
		radius := func(t vector) (sum float64) {
			for _, v := range t {
				sum += v * v
			}
			return sum
		}
		set.Where = forall.Functions{Len: 1, Value: func(dst, t vector) { dst[0] = 1 - radius(t) }}
		p := minimax(set, dim+1, func(a, t vector) float64 {
			a[0] = 1
			copy(a[1:], t)
			return radius(t)
		})
		if worst := worstOnFineGrid(p, optimum(t, p, 0.5, 1e-8).X); worst > 1e-9 {
			t.Errorf("in dimension %d the violation is %g", dim, worst)
		}
	}
}

// distance is |(x[0], x[1]) - point(t)| <= x[r], which has a kink where the two meet.
func distance(r int, point func(t float64) (u, v float64)) sip.Constraint {
	return sip.Constraint{
		Set: index.Interval(0, 2*math.Pi),
		Value: func(x, t vector) float64 {
			u, v := point(t[0])
			return math.Hypot(x[0]-u, x[1]-v) - x[r]
		},
		Gradient: func(dst, x, t vector) {
			u, v := point(t[0])
			if d := math.Hypot(x[0]-u, x[1]-v); d > 0 {
				dst[0], dst[1] = (x[0]-u)/d, (x[1]-v)/d
			}
			dst[r] = -1
		},
	}
}

func TestNormBesideAMatrix(t *testing.T) {
	// [x3 1; 1 x3] is semidefinite from x3 = 1 on.
	block := lmi.Block{Size: 2, Entries: []lmi.Entry{{Var: 3, Value: 1}, {Var: 3, Row: 1, Col: 1, Value: 1}, {Var: lmi.Constant, Row: 1, Value: 1}}}
	p := sip.Problem{N: 4, Convex: true, Objective: linear(0, 0, 1, 1), PSD: []lmi.Block{block}}
	p.ForAll = []sip.Constraint{distance(2, func(t float64) (u, v float64) { return 3 * math.Cos(t), math.Sin(t) })}
	optimum(t, p, 4, 1e-8)
	p.ForAll = []sip.Constraint{distance(2, func(t float64) (u, v float64) { return math.Cos(t) + 1, math.Sin(t) })}
	optimum(t, p, 2, 1e-8)

	// The optimum is at the apex, with and without a pull away from it.
	p.ForAll = []sip.Constraint{distance(2, func(float64) (u, v float64) { return 1, -2 })}
	requireClose(t, "x", optimum(t, p, 1, 1e-8).X, vector{1, -2, 0, 1}, 1e-7)
	p.Objective = linear(0.5, 0.7, 1, 1)
	requireClose(t, "x", optimum(t, p, 0.1, 1e-7).X, vector{1, -2, 0, 1}, 1e-7)
}
