package sip_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/cases"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sip"
)

func newSolver(t *testing.T, p sip.Problem, settings sip.Settings) func(*sip.Point) *sip.Result {
	s, err := sip.NewSolver(p, settings)
	if err != nil {
		t.Fatal(err)
	}
	return func(start *sip.Point) *sip.Result {
		res, err := s.Solve(context.Background(), start)
		if err != nil {
			t.Fatal(err)
		}
		return res
	}
}

func TestRepeatedSolveAllocatesNothing(t *testing.T) {
	infeasible := lowPass(7, 0.3, 0.4)
	infeasible.Upper = vector{9, 9, 9, 9, 0.01}
	for name, p := range map[string]sip.Problem{
		"path":       cases.RandomLinearSIPLOG(4, 0, 1).Problem(0),
		"nonconvex":  cases.RandomNonconvexSIPLOG(3, 1e-3, 1),
		"phase I":    eOptimal(2),
		"nonlinear":  ellipse(),
		"filter":     lowPass(11, 0.3, 0.5),
		"infeasible": infeasible,
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "path" {
				t.Skip("too slow for -short")
			}
			run := newSolver(t, p, sip.Settings{})
			first := *run(nil)
			testenv.NoAllocations(t, func() { run(&run(nil).Point) })
			if again := run(nil); again.Summary != first.Summary {
				t.Errorf("a repeat gives %+v, and the first solve %+v", again.Summary, first.Summary)
			}
		})
	}
}

func TestWarmStartFollowsChangedData(t *testing.T) {
	for name, p := range map[string]sip.Problem{
		"path": cases.RandomLinearSIPLOG(5, 0, 2).Problem(0), "logdet": dOptimal(3), "phase I": eOptimal(3), "filter": lowPass(15, 0.3, 0.5),
	} {
		t.Run(name, func(t *testing.T) {
			margin, g := 0.0, p.ForAll[0]
			p.ForAll[0] = sip.Constraint{Set: g.Set, Affine: func(a, t vector) float64 { return g.Affine(a, t) - margin }}
			run := newSolver(t, p, sip.Settings{})
			res := run(nil)
			if res = run(&res.Point); res.Status != forall.Optimal || res.Iterations > 1 {
				t.Errorf("from its own answer: %v after %d iterations", res.Status, res.Iterations)
			}
			for _, margin = range []float64{1e-6, 1e-4, -0.1} {
				cold := solve(t, p, sip.Settings{})
				res = run(&res.Point)
				requireOptimum(t, res, cold.Objective, 1e-7)
				if margin > 0 && res.Iterations > cold.Iterations {
					t.Errorf("after a change of %g: %d iterations warm, %d cold", margin, res.Iterations, cold.Iterations)
				}
			}
			requireOptimum(t, run(&sip.Point{X: slices.Clone(res.X)}), res.Objective, 1e-7)
		})
	}
}

func TestUnbounded(t *testing.T) {
	halfPlane := affine(plain(vector{0, 0}, nil, index.Interval(0, 1), func(x, t vector) float64 { return t[0]*x[0] - x[1] - 1 }))
	halfPlane.Objective = linear(-2, 1)
	for name, p := range map[string]sip.Problem{
		"forall": halfPlane,
		"free":   {N: 1, Objective: linear(3)},
		"psd":    {N: 3, Objective: linear(1, -3, 1), PSD: []lmi.Block{symmetric(2)}},
		"logdet": {N: 3, Inequalities: rows(vector{1, 0, 0, 1}), LogDet: []sip.LogDet{{Weight: 1, Block: symmetric(2)}}},
		"concave": plain(vector{1, 0}, func(x vector) float64 { return -x[0] * x[0] }, index.Interval(0, 1),
			func(x, t vector) float64 { return t[0] - x[0] + x[1]*x[1] }),
	} {
		res := solve(t, p, sip.Settings{})
		if res.Status != forall.Unbounded || res.Violation > 1e-8 {
			t.Errorf("%s: %v (%s) with violation %g", name, res.Status, res.Reason, res.Violation)
		} else if r := res.Ray; name == "forall" && (r[1] < max(r[0], 0)-1e-8 || r[1] >= 2*r[0]) {
			t.Errorf("the ray is %v", r)
		}
	}
	// A far bound is still a bound.
	halfPlane.Upper = vector{1e15, math.Inf(1)}
	optimum(t, halfPlane, -1e15, 1e-8)
	halfPlane.Upper, halfPlane.Inequalities = nil, rows(vector{1e-12, 0, 1})
	optimum(t, halfPlane, -1e12, 1e-8)
}

// The working grid sees at most the far tail of the one bump that bounds x.
func TestNarrowBoundIsNotARay(t *testing.T) {
	for _, width := range []float64{2e-3, 3e-4, 1e-4, 7e-5, 6e-5, 5.4e-5, 5e-5} {
		p := sip.Problem{N: 1, Objective: linear(-1), ForAll: []sip.Constraint{{Set: index.Interval(0, 1), Affine: func(a, t vector) float64 {
			a[0] = math.Exp(-square((t[0] - 0.4986) / width))
			return 2
		}}}}
		optimum(t, p, -2, 1e-8)
	}
}

// Terms of 1e8 that cancel do not excuse a violation of 0.025.
func TestLargeOffsetHidesNoViolation(t *testing.T) {
	p := minimax(index.Interval(0, 1), 2, func(a, t vector) float64 {
		powers(a, t[0])
		return 1e8 + t[0]*t[0]
	})
	p.Objective, p.Upper = forall.Function{}, vector{math.Inf(1), math.Inf(1), 0.1}
	if res := solve(t, p, sip.Settings{}); res.Status == forall.Optimal {
		t.Errorf("optimal with violation %g", res.Violation)
	}
}

// The smallest ellipse round one with axes 1e4 and 1e-4 is itself.
func TestThinEllipseIsBounded(t *testing.T) {
	optimum(t, sip.Problem{N: 3, LogDet: []sip.LogDet{{Weight: 1, Block: symmetric(2)}}, ForAll: []sip.Constraint{{
		Set: index.Interval(0, math.Pi),
		Affine: func(a, t vector) float64 {
			u, v := 1e4*math.Cos(t[0]), 1e-4*math.Sin(t[0])
			a[0], a[1], a[2] = u*u, 2*u*v, v*v
			return 1
		},
	}}}, 0, 1e-7)
}

func TestInfeasibleNeedsConvexity(t *testing.T) {
	p := plain(vector{2}, func(x vector) float64 { return x[0] }, index.Interval(0, 1), func(x, t vector) float64 { return square(x[0]-t[0]) - 0.2 })
	if res := solve(t, p, sip.Settings{}); res.Status != forall.Stalled || res.Reason == "" {
		t.Errorf("with no promise: %v (%s)", res.Status, res.Reason)
	}
	p.Convex = true
	res := solve(t, p, sip.Settings{})
	if res.Status != forall.Infeasible {
		t.Fatalf("%v (%s)", res.Status, res.Reason)
	}
	requireClose(t, "the certificate's support", support(res), vector{0, 1}, 0)
}

func TestConeWithNoInterior(t *testing.T) {
	// X11 = 0 forces the first row of X to vanish.
	p := sip.Problem{N: 3, Objective: linear(0, 0, 1), Equalities: rows(vector{1, 0, 0, 0}), PSD: []lmi.Block{symmetric(2)}}
	p.ForAll = affine(plain(vector{0, 0, 0}, nil, index.Interval(0, 3), func(x, t vector) float64 { return math.Sin(t[0]) - x[2] })).ForAll
	if res := optimum(t, p, 1, 1e-7); res.Violation > 1e-8 {
		t.Errorf("the violation is %g", res.Violation)
	}
}

func TestNonlinearFiniteConstraints(t *testing.T) {
	// Problem 71 of Hock and Schittkowski.
	p := sip.Problem{
		N: 4, Start: vector{1, 5, 5, 1}, Lower: vector{1, 1, 1, 1}, Upper: vector{5, 5, 5, 5},
		Objective:    forall.Function{Value: func(x vector) float64 { return x[0]*x[3]*(x[0]+x[1]+x[2]) + x[2] }},
		Equalities:   forall.Functions{Len: 1, Value: func(dst, x vector) { dst[0] = square(x[0]) + square(x[1]) + square(x[2]) + square(x[3]) - 40 }},
		Inequalities: forall.Functions{Len: 1, Value: func(dst, x vector) { dst[0] = 25 - x[0]*x[1]*x[2]*x[3] }},
	}
	res := optimum(t, p, 17.0140173, 1e-8)
	requireClose(t, "the multipliers", vector{res.Equality[0], res.Inequality[0], res.Bound[0]}, vector{0.1614686, 0.5522937, -1.0878712}, 1e-6)
}

func TestNaNAtATrialPointShortensTheStep(t *testing.T) {
	p := plain(vector{9, 9}, func(x vector) float64 { return x[0] - math.Log(x[0]) + x[1] }, index.Interval(0, 1),
		func(x, t vector) float64 { return t[0]/10 - math.Sqrt(x[1]) })
	optimum(t, p, 1.01, 1e-8)
	p.Start = nil // zero is outside the domain
	optimum(t, p, 1.01, 1e-8)
}

func TestLimitsReturnTheBestPoint(t *testing.T) {
	p := cases.RandomLinearSIPLOG(5, 0, 1).Problem(0)
	best := solve(t, p, sip.Settings{})
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	s, err := sip.NewSolver(p, sip.Settings{Settings: forall.Settings{Progress: func(at forall.Progress) {
		if at.Residuals.Max() < 1e-4 {
			cancel()
		}
	}}})
	if err != nil {
		t.Fatal(err)
	}
	res, err := s.Solve(ctx, nil)
	if err != nil || res.Status != forall.Cancelled || math.Abs(res.Objective-best.Objective) > 1e-3 {
		t.Fatalf("a cancelled solve gives %+v, %v", res, err)
	}
	if res, err = s.Solve(context.Background(), &res.Point); err != nil {
		t.Fatal(err)
	}
	requireOptimum(t, res, best.Objective, 1e-8)

	for _, p := range []sip.Problem{p, eOptimal(3), ellipse(), lowPass(11, 0.3, 0.5)} {
		if res, err := sip.Solve(ctx, p, sip.Settings{}); err != nil || res.Status != forall.Cancelled || len(res.X) != p.N {
			t.Errorf("a cancelled context gives %+v, %v", res, err)
		}
		if res := solve(t, p, sip.Settings{Settings: forall.Settings{MaxIterations: 1}}); res.Status != forall.IterationLimit || res.Iterations != 1 {
			t.Errorf("one iteration gives %+v", res.Summary)
		}
	}
	ctx, cancel = context.WithDeadline(context.Background(), time.Unix(0, 0))
	defer cancel()
	if res, err := sip.Solve(ctx, p, sip.Settings{}); err != nil || res.Status != forall.TimeLimit {
		t.Errorf("a past deadline gives %+v, %v", res, err)
	}
}

// countdown is a context that is cancelled after so many looks at it.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationAtEveryMoment(t *testing.T) {
	for _, p := range []sip.Problem{eOptimal(2), ellipse()} {
		s, err := sip.NewSolver(p, sip.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		want := solve(t, p, sip.Settings{}).Objective
		for looks := 0; looks < 1e5; looks += 1 + looks/8 {
			res, err := s.Solve(&countdown{context.Background(), looks}, nil)
			if err != nil {
				t.Fatalf("after %d looks: %v", looks, err)
			}
			if res.Status != forall.Cancelled {
				requireOptimum(t, res, want, 1e-8)
				break
			}
			if testing.Short() {
				looks *= 3
			}
		}
	}
}

func TestWorkersChangeNoBit(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	p := cases.RandomLinearSIPLOG(16, 1, 1).Problem(1)
	if one, three := solve(t, p, sip.Settings{}), solve(t, p, sip.Settings{Settings: forall.Settings{Workers: 3}}); !slices.Equal(one.X, three.X) {
		t.Error("the answers differ")
	}
}

func TestAsPrinted(t *testing.T) {
	for _, direction := range directions {
		p := cases.RandomLinearSIPLOG(6, 1, 1).Problem(1)
		res := solve(t, p, sip.Settings{AsPrinted: true, Direction: direction})
		if requireOptimum(t, res, solve(t, p, sip.Settings{}).Objective, 1e-6); res.KKT >= 1e-6 {
			t.Errorf("R is %g", res.KKT)
		}
	}
	// The paper's search refines one peak where several tie, and so may stop at a
	// point that is not feasible.
	for d := 3; d <= 6; d++ {
		p := dOptimal(d)
		res := solve(t, p, sip.Settings{AsPrinted: true})
		if worst := worstOnFineGrid(p, res.X); res.Violation < worst-1e-9 || res.Status == forall.Optimal && res.Residuals.Max() > 1e-6 {
			t.Errorf("degree %d: %v with violation %g, where a fine grid shows %g", d, res.Status, res.Violation, worst)
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	unit := index.Interval(0, 1)
	g := func(x, t vector) float64 { return t[0] - x[0] }
	empty, fine := unit, index.Product(index.Range{Hi: 1}, index.Range{Hi: 1}, index.Range{Hi: 1})
	empty.Where = forall.Functions{Len: 1, Value: func(dst, t vector) { dst[0] = t[0] - 2 }}
	fine.Samples = 1e6
	skew := lmi.Block{Size: 2, Dense: []dense.Matrix{{}, dense.FromRows([][]float64{{1, 2}, {0, 1}})}}
	for want, p := range map[string]sip.Problem{
		"N, is 0":                     {},
		"Start":                       {N: 2, Start: vector{1}},
		"Lower[0]":                    {N: 1, Lower: vector{2}, Upper: vector{1}},
		"ForAll[0] has neither":       {N: 1, ForAll: []sip.Constraint{{Set: unit}}},
		"ForAll[1]: the index set is": {N: 1, ForAll: []sip.Constraint{{Set: unit, Value: g}, {Set: empty, Value: g}}},
		"LogDet[0].Weight":            {N: 3, LogDet: []sip.LogDet{{Block: symmetric(2)}}},
		"PSD[0]":                      {N: 1, PSD: []lmi.Block{skew}},
		"Equalities.Value is nil":     {N: 1, Equalities: forall.Functions{Len: 1}},
		"EiB of workspace":            {N: 1e9},
		"iB of workspace":             {N: 1, ForAll: []sip.Constraint{{Set: fine, Value: g}}},
		"of workspace":                {N: 1, PSD: []lmi.Block{{Size: 1e6}}},
		"the limit is":                {N: 9, Inequalities: forall.Functions{Len: 1e9, Value: func(_, _ vector) {}}},
	} {
		if _, err := sip.NewSolver(p, sip.Settings{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	s, err := sip.NewSolver(dOptimal(1), sip.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	x := vector{1, 0, 1}
	for want, start := range map[string]sip.Point{
		"start.X":         {X: vector{1, math.NaN(), 1}},
		"start.Active[0]": {X: x, Active: []sip.Active{{Constraint: 1, T: vector{0}}}},
		"start.LogDet[0]": {X: x, LogDet: []dense.Matrix{dense.New(3, 3)}},
	} {
		if _, err := s.Solve(context.Background(), &start); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if res, err := s.Solve(context.Background(), nil); err != nil || res.Status != forall.Optimal {
		t.Errorf("after errors, the solver gives %+v, %v", res, err)
	}
}

func TestCheckDerivatives(t *testing.T) {
	build := func() sip.Problem {
		return sip.Problem{N: 2, Objective: linear(1, 2), ForAll: []sip.Constraint{{
			Set:      index.Interval(0, 1),
			Value:    func(x, t vector) float64 { return x[0]*x[0]*t[0] + x[1]*t[0]*t[0] },
			Gradient: func(dst, x, t vector) { dst[0], dst[1] = 2*x[0]*t[0], t[0]*t[0] },
			Hessian:  func(dst, _, t vector) { dst[0] = 2 * t[0] },
			Mixed:    func(dst, x, t vector) { dst[0], dst[1] = 2*x[0], 2*t[0] },
			IndexDerivatives: func(gradient, hessian, x, t vector) float64 {
				gradient[0], hessian[0] = x[0]*x[0]+2*x[1]*t[0], 2*x[1]
				return x[0]*x[0]*t[0] + x[1]*t[0]*t[0]
			},
		}}}
	}
	x := vector{0.7, -1.3}
	if err := sip.CheckDerivatives(build(), x); err != nil {
		t.Error(err)
	}
	for want, spoil := range map[string]func(c *sip.Constraint){
		"in x[1]":          func(c *sip.Constraint) { c.Gradient = func(dst, x, t vector) { dst[0] = 2 * x[0] * t[0] } },
		"Hessian[0,0]":     func(c *sip.Constraint) { c.Hessian = func(_, _, _ vector) {} },
		"Mixed":            func(c *sip.Constraint) { c.Mixed = func(_, _, _ vector) {} },
		"Values":           func(c *sip.Constraint) { c.Values = func(_, _, _ vector) {} },
		"IndexDerivatives": func(c *sip.Constraint) { c.IndexDerivatives = func(_, _, _, _ vector) float64 { return 0 } },
		"Affine":           func(c *sip.Constraint) { c.Affine = func(_, _ vector) float64 { return 0 } },
	} {
		p := build()
		spoil(&p.ForAll[0])
		if err := sip.CheckDerivatives(p, x); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

// The first step is 1e15 long, and overflows the constraint.
func TestStepThatOverflows(t *testing.T) {
	optimum(t, sip.Problem{N: 1, Objective: last(1), ForAll: []sip.Constraint{{
		Set:      index.Interval(0, 1),
		Value:    func(x, t vector) float64 { return 1e15*t[0] - math.Exp(x[0]) },
		Gradient: func(dst, x, _ vector) { dst[0] = -math.Exp(x[0]) },
		Hessian:  func(dst, x, _ vector) { dst[0] = -math.Exp(x[0]) },
	}}}, math.Log(1e15), 1e-8)
}
