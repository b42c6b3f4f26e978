package soc_test

import (
	"math"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/soc"
)

var (
	unit      = index.Interval(0, 1)
	symmetric = index.Interval(-1, 1)
	point     = index.Interval(0, 0)
	defaults  = soc.Settings{}
)

func function(f func(x []float64) float64) forall.Function { return forall.Function{Value: f} }

func functions(count int, f func(dst, x []float64)) forall.Functions {
	return forall.Functions{Len: count, Value: f}
}

// atLeast is x[variable] >= f(t).
func atLeast(set index.Set, variable int, f func(float64) float64) soc.Constraint {
	return scalar(set, func(a []float64, t float64) float64 { a[variable] = 1; return f(t) })
}

func TestFault22ErrorNearRounding(t *testing.T) {
	sixth := func(t float64) float64 { return math.Pow(t, 6) }
	res := optimum(t, polynomialFit(symmetric, 5, sixth), defaults, 1.0/32, 1e-12)
	near(t, "the fit", res.X[1:], []float64{0.03125, 0, -0.5625, 0, 1.5, 0}, 1e-9)
	res = optimum(t, polynomialFit(symmetric, 10, sixth), defaults, 0, 1e-13)
	near(t, "the fit", res.X[1:], []float64{6: 1, 10: 0}, 1e-9)
}

func TestFault23NarrowBands(t *testing.T) {
	for _, hi := range []float64{0.3, math.Nextafter(0.3, 1), 0.3 + 1e-9} {
		p := soc.Problem{N: 1, Objective: linear(1), ForAll: []soc.Constraint{atLeast(index.Interval(0.3, hi), 0, math.Sin)}}
		optimum(t, p, defaults, math.Sin(hi), 1e-14)
	}
	// Sampling can miss a spike, so the result says how finely it looked, and a seed finds one.
	spike := atLeast(unit, 0, func(t float64) float64 { return math.Exp(-math.Pow((t-0.3137)/1e-6, 2)) })
	spike.Set.Seeds = [][]float64{{0.313701}}
	res := optimum(t, soc.Problem{N: 1, Objective: linear(1), ForAll: []soc.Constraint{spike}}, defaults, 1, 1e-10)
	if r := res.Resolution[0]; r.Points < 1000 || !(r.Spacing > 1e-6 && r.Spacing < 2e-3) {
		t.Errorf("the resolution is %+v", r)
	}
}

func TestFault24ErrorBetweenBands(t *testing.T) {
	bands := index.Union(index.Range{Lo: -1, Hi: -0.5}, index.Range{Lo: 0.5, Hi: 1})
	res := optimum(t, minimax(2, fit(bands, 2, 1, func(a [][]float64, b, t []float64) {
		a[0][0], a[0][1], b[0] = 1, t[0]*t[0], math.Abs(t[0])
	})), defaults, 1.0/48, 1e-13)
	near(t, "the fit", res.X[1:], []float64{17.0 / 48, 2.0 / 3}, 1e-10)
	for _, a := range res.Active {
		if quarters := 4 * math.Abs(a.T[0]); math.Abs(quarters-math.Round(quarters)) > 1e-6 {
			t.Errorf("t = %g is active", a.T[0])
		}
	}
}

func TestFault25SeveralConstraints(t *testing.T) {
	res := optimum(t, soc.Problem{N: 2, Objective: linear(1, 1), ForAll: []soc.Constraint{
		atLeast(unit, 0, func(t float64) float64 { return t * (1 - t) }),
		atLeast(unit, 1, func(t float64) float64 { return math.Sin(math.Pi * t) }),
	}}, defaults, 1.25, 1e-13)
	if len(res.Active) != 2 {
		t.Fatalf("the active indices are %v", res.Active)
	}
	for i, a := range res.Active {
		near(t, "constraint, index and multiplier", []float64{float64(a.Constraint), a.T[0], a.Multiplier[0]}, []float64{float64(i), 0.5, 1}, 1e-7)
	}
}

// enclose is the smallest circle around a curve, in x = (radius, centre).
func enclose(set index.Set, curve func(t float64) (u, v float64)) soc.Problem {
	return minimax(2, fit(set, 2, 2, func(a [][]float64, b, t []float64) {
		a[0][0], a[1][1] = 1, 1
		b[0], b[1] = curve(t[0])
	}))
}

func TestFault29SmallCones(t *testing.T) {
	interval := soc.Constraint{Set: point, Size: 2, Affine: func(a, b, _ []float64) { a[1], b[0], b[1] = 1, -0.25, 0.7 }}
	res := optimum(t, soc.Problem{N: 1, ForAll: []soc.Constraint{interval}}, defaults, 0, 0)
	near(t, "x", res.X, []float64{0.7}, 0.25+1e-12)

	res = optimum(t, enclose(point, func(float64) (u, v float64) { return 1, -2 }), defaults, 0, 1e-13)
	near(t, "the tip", res.X, []float64{0, 1, -2}, 1e-13)

	res = optimum(t, enclose(index.Interval(0, 2*math.Pi), func(t float64) (u, v float64) { return 3 * math.Cos(t), math.Sin(t) }), defaults, 3, 1e-12)
	near(t, "the circle", res.X, []float64{3, 0, 0}, 1e-7)
}

func TestDegenerateMinimisers(t *testing.T) {
	for _, degree := range []int{1, 6, 12} {
		want := 1 / (math.Pow(1.5, float64(degree)) * 1.25)
		optimum(t, circle(1.5, degree), defaults, want, 1e-8*want)
	}
	quartic := scalar(symmetric, func(a []float64, t float64) float64 { a[0], a[1] = 1, t; return 1 - t*t*t*t })
	optimum(t, soc.Problem{N: 2, Objective: linear(1), ForAll: []soc.Constraint{quartic}, Start: []float64{10, 10}}, defaults, 1, 1e-9)
}

// Near the apex, lambda = x + u^2 + tilt u - slope |u| has two minimisers in one grid cell.
func TestTwinMinimisersNearTheApex(t *testing.T) {
	const c, slope = 0.3137, 4e-4
	for _, tilt := range []float64{-1e-4, 1e-4} {
		cone := soc.Constraint{Set: unit, Size: 2, Affine: func(a, b, t []float64) {
			u := t[0] - c
			a[0], b[0], b[1] = 1, -u*u-tilt*u, slope*u
		}}
		want := math.Pow(slope+math.Abs(tilt), 2) / 4
		optimum(t, soc.Problem{N: 1, Objective: linear(1), ForAll: []soc.Constraint{cone}}, defaults, want, 1e-8*want)
	}
}

func TestErrorIsRightRelativeToItself(t *testing.T) {
	// The best error for 1/(t - a) on [-1, 1] is (a - sqrt(a^2 - 1))^degree / (a^2 - 1).
	for _, degree := range []int{4, 9, 14} {
		want := math.Pow(2-math.Sqrt(3), float64(degree)) / 3
		optimum(t, polynomialFit(symmetric, degree, func(t float64) float64 { return 1 / (t - 2) }), defaults, want, 1e-8*want+1e-14)
	}
}

func TestThreeIndicesInABall(t *testing.T) {
	side := index.Range{Lo: -1, Hi: 1}
	ball := index.Product(side, side, side)
	ball.Where = functions(1, func(dst, t []float64) { dst[0] = 1 - vec.Dot(t, t) })
	ball.Samples = 9
	// t'x <= 1 over the unit ball says that |x| <= 1.
	support := soc.Constraint{Set: ball, Size: 1, Affine: func(a, b, t []float64) { vec.ScaleTo(a, -1, t); b[0] = -1 }}
	res := optimum(t, soc.Problem{N: 3, Objective: linear(1, -2, 2), ForAll: []soc.Constraint{support}}, defaults, -3, 1e-10)
	near(t, "x", res.X, []float64{-1.0 / 3, 2.0 / 3, -2.0 / 3}, 1e-6)
}

// generalProblem has every kind of part, none linear. The circle of radius e^x0 about
// (x1, x2) holds the unit circle, and its centre is on a parabola, at x1 >= 1.
func generalProblem() (p soc.Problem, optimum float64) {
	return soc.Problem{
		N:         4,
		Objective: function(func(x []float64) float64 { return math.Exp(x[0]) + math.Pow(x[3]-3, 2) }),
		ForAll: []soc.Constraint{{Set: index.Interval(0, 2*math.Pi), Size: 3, Value: func(g, x, t []float64) {
			g[0], g[1], g[2] = math.Exp(x[0]), x[1]-math.Cos(t[0]), x[2]-math.Sin(t[0])
		}}},
		Equalities:   functions(1, func(dst, x []float64) { dst[0] = x[2] - x[1]*x[1] }),
		Inequalities: functions(1, func(dst, x []float64) { dst[0] = 1 - x[1]*x[1]*x[1] }),
		Upper:        []float64{10, 10, 10, 2},
		Start:        []float64{1, 2, 0, 0},
	}, 2 + math.Sqrt2
}

func TestGeneralForm(t *testing.T) {
	p, want := generalProblem()
	for method := range methodNames {
		res := optimum(t, p, soc.Settings{Method: soc.Method(method)}, want, 1e-8)
		near(t, "x", res.X[1:], []float64{1, 1, 2}, 1e-8)
		near(t, "the bounds' multipliers", res.Bound, []float64{0, 0, 0, 2}, 1e-7)
	}
	if res := solve(t, p, soc.Settings{AsPrinted: true}); math.Abs(res.Objective-want) > 1e-6 {
		t.Errorf("as printed: %v, %g", res.Status, res.Objective)
	}
}

func TestNonconvexProblems(t *testing.T) {
	// A fit by a square, whose valley is curved (Oettershagen's fifth problem).
	valley := soc.Constraint{Set: index.Interval(0.25, 1), Size: 2, Value: func(g, x, t []float64) {
		g[0], g[1] = x[0], math.Sqrt(t[0])-x[4]+math.Pow(x[1]*t[0]*t[0]+x[2]*t[0]+x[3], 2)
	}}
	optimum(t, soc.Problem{N: 5, Objective: linear(1), ForAll: []soc.Constraint{valley}, Start: []float64{1, 1, 1, 1, 1}}, defaults, 0.002650088253, 1e-10)

	// At the start, the linearised constraint is 0 >= 1.
	outside := functions(1, func(dst, x []float64) { dst[0] = 1 - vec.Dot(x, x) })
	optimum(t, soc.Problem{N: 2, Objective: function(func(x []float64) float64 { return x[0]*x[0] + 2*x[1]*x[1] }), Inequalities: outside}, defaults, 1, 1e-9)

	// Most derivatives are nearly zero on the way, which must not mislead the scaling.
	chain := soc.Problem{N: 12, Start: make([]float64, 12), Objective: function(func(x []float64) (f float64) {
		for i := range len(x) - 1 {
			f += 100*math.Pow(x[i+1]-x[i]*x[i], 2) + math.Pow(1-x[i], 2)
		}
		return f
	})}
	if res := solve(t, chain, defaults); res.Objective > 1e-10 {
		t.Errorf("the chained Rosenbrock function: %v at %g", res.Status, res.Objective)
	}
}

func TestSaddlesAreLeft(t *testing.T) {
	disc := soc.Constraint{Set: unit, Size: 3, Affine: func(a, b, t []float64) { b[0], a[2], a[5] = -1, t[0], 1 }}
	p := soc.Problem{N: 2, Objective: function(func(x []float64) float64 { return x[0] * x[1] }), ForAll: []soc.Constraint{disc}}
	optimum(t, p, defaults, -0.5, 1e-9)
	p.Objective, p.Start = function(func(x []float64) float64 { return -x[0]*x[0] - 2*x[1]*x[1] }), []float64{1, 0}
	optimum(t, p, defaults, -2, 1e-9)
}

func TestNaNAtATrialPointShortensTheStep(t *testing.T) {
	p := soc.Problem{N: 1, Objective: linear(1), Start: []float64{50}, ForAll: []soc.Constraint{{Set: unit, Size: 2, Value: func(g, x, t []float64) {
		g[0], g[1] = math.Log(x[0]), t[0]
	}}}}
	optimum(t, p, defaults, math.E, 1e-9)
}

func TestLooseDataDoNotLoosenTheAnswer(t *testing.T) {
	for _, big := range []float64{1e8, 1e20} {
		p := polynomialFit(unit, 1, math.Sqrt)
		p.ForAll = append(p.ForAll, atLeast(unit, 1, func(t float64) float64 { return t - big }))
		p.Lower, p.Upper = []float64{-big, -big, -big}, []float64{big, big, big}
		optimum(t, p, defaults, 0.125, 1e-12)

		// Nor is a distant bound taken for none.
		far := soc.Problem{N: 2, Objective: linear(-1, 0), Upper: []float64{big, big}, ForAll: []soc.Constraint{atLeast(unit, 1, math.Sin)}}
		if res := solve(t, far, defaults); res.Status != forall.Optimal || res.X[0] != big || res.Violation > 1e-9 {
			t.Errorf("%v at %g with the bound %g", res.Status, res.X, big)
		}
	}
}

func TestInfeasible(t *testing.T) {
	// No circle of radius 2.9 holds the ellipse.
	p := enclose(index.Interval(0, 2*math.Pi), func(t float64) (u, v float64) { return 3 * math.Cos(t), math.Sin(t) })
	p.Upper = []float64{2.9, math.Inf(1), math.Inf(1)}
	for method := range methodNames {
		res := solve(t, p, soc.Settings{Method: soc.Method(method)})
		if res.Status != forall.Infeasible {
			t.Fatalf("%s: %v", methodNames[method], res.Status)
		}
		// The weighted sum of the constraints is the same positive number at any x.
		free := p
		free.Objective = forall.Function{}
		sum := func(x ...float64) float64 { return lagrangian(free, res.Point, x) - 2.9*res.Bound[0] }
		if at := sum(0, 0, 0); !(at > 0) || math.Abs(sum(5, -7, 11)-at) > 1e-8*at {
			t.Errorf("%s: the certificate gives %g and %g", methodNames[method], at, sum(5, -7, 11))
		}
	}

	curved := soc.Problem{N: 1, Objective: linear(1), Start: []float64{3}, ForAll: []soc.Constraint{{Set: unit, Size: 2, Value: func(g, x, t []float64) {
		g[0], g[1] = 0.5-x[0]*x[0], t[0]
	}}}}
	if res := solve(t, curved, defaults); res.Status != forall.Stalled || res.Reason == "" || math.Abs(res.Violation-0.5) > 1e-6 {
		t.Errorf("without a promise of convexity: %+v", res.Summary)
	}
	curved.Convex = true
	if res := solve(t, curved, defaults); res.Status != forall.Infeasible {
		t.Errorf("with one: %v", res.Status)
	}
}

func TestUnbounded(t *testing.T) {
	p := enclose(unit, math.Sincos)
	p.Objective = linear(1, -1.5, 0)
	res := solve(t, p, defaults)
	if ray := res.Ray; res.Status != forall.Unbounded || res.Violation > 1e-8 || ray[0] < math.Hypot(ray[1], ray[2])-1e-9 || ray[0]-1.5*ray[1] > -1e-3 {
		t.Errorf("%v with the violation %g and the ray %g", res.Status, res.Violation, res.Ray)
	}

	// A ray is not enough if no point is feasible.
	p.Lower, p.ForAll = []float64{0, 0, 5}, append(p.ForAll, scalar(unit, func(a []float64, t float64) float64 { a[2] = -1; return t }))
	if res := solve(t, p, defaults); res.Status != forall.Infeasible {
		t.Errorf("with clashing constraints: %v", res.Status)
	}

	// An infimum that is not attained is not minus infinity.
	decay := soc.Problem{N: 1, Objective: function(func(x []float64) float64 { return 1 / x[0] }), Start: []float64{2}, ForAll: []soc.Constraint{atLeast(unit, 0, math.Exp)}}
	if res := solve(t, decay, defaults); res.Status == forall.Unbounded || res.Objective > 1e-6 {
		t.Errorf("min 1/x: %v at %g", res.Status, res.Objective)
	}
}

func TestDistantOptimumIsNotUnbounded(t *testing.T) {
	log := soc.Problem{N: 1, Objective: linear(-1), Start: []float64{1}, Inequalities: functions(1, func(dst, x []float64) { dst[0] = math.Log(x[0]) - 40 })}
	if res := solve(t, log, defaults); res.Status != forall.Optimal || math.Abs(res.X[0]/math.Exp(40)-1) > 1e-7 {
		t.Errorf("log x <= 40: %v at %g", res.Status, res.X)
	}
	exp := soc.Problem{N: 1, Objective: linear(1), Inequalities: functions(1, func(dst, x []float64) { dst[0] = 1e15 - math.Exp(x[0]) }), Start: []float64{500}}
	if res := solve(t, exp, defaults); res.Status == forall.Unbounded || res.Status == forall.Optimal && math.Abs(res.X[0]-math.Log(1e15)) > 1e-7 {
		t.Errorf("exp x >= 1e15: %v at %g", res.Status, res.X)
	}
}

func TestLargeOffsetDoesNotHideInfeasibility(t *testing.T) {
	p := polynomialFit(unit, 1, func(t float64) float64 { return 1e8 + t*t })
	p.Upper = []float64{0.1, math.Inf(1), math.Inf(1)} // the least error is 0.125
	if res := solve(t, p, defaults); res.Status != forall.Infeasible {
		t.Errorf("%v with the violation %g", res.Status, res.Violation)
	}
}

func TestFinerGridCorrectsACoarseOne(t *testing.T) {
	ripple := atLeast(unit, 0, func(t float64) float64 { return t/2 + math.Exp(-math.Pow((t-0.4)/0.02, 2)) })
	ripple.Set.Samples = 9
	res := solve(t, soc.Problem{N: 1, Objective: linear(1), ForAll: []soc.Constraint{ripple}}, defaults)
	if res.Status != forall.Optimal || math.Abs(res.Objective-1.200025) > 1e-6 {
		t.Errorf("%v at %g", res.Status, res.Objective)
	}
}
