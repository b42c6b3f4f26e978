package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/model"
)

// formula is one function of x, y and t, both as text and as Go.
type formula struct {
	text string
	at   func(x, y, t float64) float64
}

// drawConvex returns a convex function of x and y that is full of kinks, and is nowhere negative.
func drawConvex(random *rand.Rand, depth int, indexed bool) formula {
	affine := func() formula {
		var k [4]float64
		for i := range k {
			k[i] = float64(random.IntN(17)-8) / 4
		}
		if !indexed || random.IntN(3) == 0 {
			return formula{fmt.Sprintf("(%g*x + %g*y + %g)", k[0], k[1], k[2]), func(x, y, _ float64) float64 { return k[0]*x + k[1]*y + k[2] }}
		}
		return formula{fmt.Sprintf("(%g*x + %g*y*t + %g + %g*t)", k[0], k[1], k[2], k[3]), func(x, y, t float64) float64 { return k[0]*x + k[1]*y*t + k[2] + k[3]*t }}
	}
	forms := []struct {
		text string
		of   func(a, b float64) float64
	}{
		{"(abs(%s) + 0*%s)", func(a, _ float64) float64 { return math.Abs(a) }},
		{"norm(%s, %s)", math.Hypot},
		{"max(%s, %s, 0)", func(a, b float64) float64 { return max(a, b, 0) }},
		{"(%s^2/4 - min(%s, 0))", func(a, b float64) float64 { return a*a/4 - min(b, 0) }},
		// The rest take operands that are convex and not negative.
		{"(%s + %s/2)", func(a, b float64) float64 { return a + b/2 }},
		{"max(%s, 3*%s)", func(a, b float64) float64 { return max(a, 3*b) }},
		{"(-min(-%s, 1 - %s))", func(a, b float64) float64 { return -min(-a, 1-b) }},
		{"(%s^2/8 + %s)", func(a, b float64) float64 { return a*a/8 + b }},
		{"(exp(%s/16) + %s)", func(a, b float64) float64 { return math.Exp(a/16) + b }},
	}
	form, a, b := forms[random.IntN(4)], affine(), affine()
	if depth > 0 {
		form, a, b = forms[4+random.IntN(5)], drawConvex(random, depth-1, indexed), drawConvex(random, random.IntN(depth), indexed)
	}
	return formula{fmt.Sprintf(form.text, a.text, b.text), func(x, y, t float64) float64 { return form.of(a.at(x, y, t), b.at(x, y, t)) }}
}

// least returns the minimum of a convex function on [-2, 2], by golden sections.
func least(f func(float64) float64) float64 {
	const golden = 0.6180339887498949
	lo, hi := -2.0, 2.0
	a, b := hi-golden*4, lo+golden*4
	fa, fb := f(a), f(b)
	for range 44 {
		if fa < fb {
			hi, b, fb = b, a, fa
			a = hi - golden*(hi-lo)
			fa = f(a)
		} else {
			lo, a, fa = a, b, fb
			b = lo + golden*(hi-lo)
			fb = f(b)
		}
	}
	return min(fa, fb)
}

// Whatever restatement a convex model gets, its optimum must be the one that
// brute force finds. The formulas are convex in t too, so their worst t is an end.
func TestRandomKinkedModelsAgainstBruteForce(t *testing.T) {
	count, solved := 60, 0
	if testenv.Long() {
		count = 1500
	} else if testing.Short() {
		count = 6
	}
	for seed := range count {
		random := rand.New(rand.NewPCG(uint64(seed), 7))
		f := drawConvex(random, seed/3%3, seed%3 == 2)
		source := "var x, y in [-2, 2]\n" + []string{
			"minimize %s", "var r\nmaximize -r\n%s <= r", "var r\nminimize r\nforall t in [0, 1]: r >= %s",
		}[seed%3]
		source = fmt.Sprintf(source, f.text)
		want := least(func(x float64) float64 {
			return least(func(y float64) float64 { return max(f.at(x, y, 0), f.at(x, y, 1)) })
		})
		res, err := parse(t, source).Solve(t.Context(), model.Settings{})
		switch {
		case err != nil:
			t.Errorf("%v\n%s", err, source)
		case res.Status == forall.Infeasible, res.Status == forall.Unbounded,
			res.Status == forall.Optimal && math.Abs(math.Abs(res.Objective)-want) > 1e-6*(1+want):
			t.Errorf("%s: %v at %.9g, want %.9g\n%s", res.Solver, res.Status, res.Objective, want, source)
		case res.Status == forall.Optimal:
			solved++
		default:
			t.Logf("%s: %v (%s) at %.9g, want %.9g\n%s", res.Solver, res.Status, res.Reason, res.Objective, want, source)
		}
	}
	if t.Logf("%d of %d solved", solved, count); solved < count*97/100 {
		t.Error("too few")
	}
}

// The tent is too narrow for the solver's grids, and stands on a point of the second search's.
func TestASolverIsSentBackToWhatItMissed(t *testing.T) {
	for _, constraint := range []string{"x >= %s", "norm(%s, y) <= x"} {
		m := parse(t, "var x, y\nminimize x\nforall t in [0, 1]: "+fmt.Sprintf(constraint, "max(t/10, 1 - 1e6*abs(t - 0.317))"))
		near(t, "x", solve(t, m, forall.Optimal).Objective, 1, 1e-7)
	}
}
