package soc_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/cases"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/soc"
)

func newSolver(t *testing.T, p soc.Problem, settings soc.Settings) func(start *soc.Point) *soc.Result {
	s, err := soc.NewSolver(p, settings)
	if err != nil {
		t.Fatal(err)
	}
	return func(start *soc.Point) *soc.Result {
		res, err := s.Solve(context.Background(), start)
		if err != nil {
			t.Fatal(err)
		}
		return res
	}
}

func TestRepeatedSolveAllocatesNothing(t *testing.T) {
	general, _ := generalProblem()
	infeasible := polynomialFit(unit, 1, math.Sqrt)
	infeasible.Upper = []float64{0.1, 9, 9}
	problems := []soc.Problem{cases.ChebyshevSISOCP(5), general, circle(2, 3), infeasible, cases.RandomQuadraticSISOCP([]int{4, 3}, 1)}
	all := []soc.Settings{{}, {AsPrinted: true}, {Method: soc.QPBased}, {Method: soc.Exchange}}
	if testing.Short() {
		problems, all = problems[:2], all[:1]
	}
	for i, p := range problems {
		for _, settings := range all[:1+(len(all)-1)*max(1-i, 0)] {
			solve := newSolver(t, p, settings)
			first := slices.Clone(solve(nil).X)
			testenv.NoAllocations(t, func() { solve(nil) })
			last := solve(nil)
			near(t, "the repeated answer", last.X, first, 0)
			testenv.NoAllocations(t, func() { solve(&last.Point) })
		}
	}
}

func TestWarmStartFollowsChangedData(t *testing.T) {
	pole := 2.0
	p := polynomialFit(index.Interval(-1, 1), 5, func(t float64) float64 { return 1 / (t - pole) })
	solve := newSolver(t, p, defaults)
	res := solve(nil)
	if res = solve(&res.Point); res.Status != forall.Optimal || res.Iterations != 1 {
		t.Errorf("from the solution: %v in %d iterations", res.Status, res.Iterations)
	}
	for _, pole = range []float64{2.01, 1.2, 7} {
		want := math.Pow(pole-math.Sqrt(pole*pole-1), 5) / (pole*pole - 1)
		if res = solve(&res.Point); res.Status != forall.Optimal || math.Abs(res.Objective/want-1) > 1e-8 {
			t.Errorf("pole %g: %v at %g, want %g", pole, res.Status, res.Objective, want)
		}
	}
	// Indices that have left the set are let go.
	p.ForAll[0].Set.Boxes[0][0].Hi = 0
	warm := solve(&res.Point).Objective
	near(t, "on a smaller set", []float64{warm}, []float64{solve(nil).Objective}, 1e-15)
}

func TestWorkersGiveTheSameBits(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	two := soc.Settings{Settings: forall.Settings{Workers: 2}}
	near(t, "x", solve(t, lowDelay(), two).X, solve(t, lowDelay(), defaults).X, 0)
}

func TestLimitsReturnTheBestPoint(t *testing.T) {
	p := cases.ChebyshevSISOCP(7)
	res := solve(t, p, soc.Settings{Settings: forall.Settings{MaxIterations: 3}})
	if res.Status != forall.IterationLimit || res.Iterations != 3 || math.Abs(res.Objective-0.1985) > 1e-3 {
		t.Errorf("%+v", res.Summary)
	}
	if res := solve(t, p, soc.Settings{Settings: forall.Settings{TimeLimit: time.Nanosecond, Progress: func(forall.Progress) { time.Sleep(20 * time.Millisecond) }}}); res.Status != forall.TimeLimit {
		t.Errorf("with no time: %v", res.Status)
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	s, _ := soc.NewSolver(p, soc.Settings{Settings: forall.Settings{Progress: func(at forall.Progress) {
		if at.Iteration == 2 {
			cancel()
		}
	}}})
	if res, err := s.Solve(ctx, nil); err != nil || res.Status != forall.Cancelled || res.Iterations != 2 {
		t.Errorf("cancelled: %+v, %v", res, err)
	}
	if res, err := s.Solve(context.Background(), nil); err != nil || res.Status != forall.Optimal {
		t.Errorf("afterwards: %+v, %v", res, err)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	for want, spoil := range map[string]func(*soc.Problem, *soc.Settings){
		"N, is 0":                         func(p *soc.Problem, _ *soc.Settings) { p.N = 0 },
		"ForAll[0]: its Size is 0":        func(p *soc.Problem, _ *soc.Settings) { p.ForAll[0].Size = 0 },
		"neither Affine nor Value":        func(p *soc.Problem, _ *soc.Settings) { p.ForAll[0].Affine = nil },
		"the interval [1, 0] is reversed": func(p *soc.Problem, _ *soc.Settings) { p.ForAll[0].Set = index.Interval(1, 0) },
		"Start[1] is NaN":                 func(p *soc.Problem, _ *soc.Settings) { p.Start = []float64{0, math.NaN(), 0} },
		"Lower":                           func(p *soc.Problem, _ *soc.Settings) { p.Lower = []float64{0} },
		"Equalities.Value is nil":         func(p *soc.Problem, _ *soc.Settings) { p.Equalities.Len = 1 },
		"at the start: Objective.Value is": func(p *soc.Problem, _ *soc.Settings) {
			p.Objective = function(func(x []float64) float64 { return math.Log(x[0]) })
		},
		"names no method":        func(_ *soc.Problem, s *soc.Settings) { s.Method = 9 },
		"Settings.Tol":           func(_ *soc.Problem, s *soc.Settings) { s.Tol = -1 },
		"and the limit is 1 KiB": func(_ *soc.Problem, s *soc.Settings) { s.MaxMemory = 1024 },
		"EiB of workspace":       func(p *soc.Problem, _ *soc.Settings) { p.N = 1 << 30 },
		"GiB of workspace":       func(p *soc.Problem, _ *soc.Settings) { p.ForAll[0].Set.Samples = 1 << 28 },
		"TiB of workspace":       func(p *soc.Problem, _ *soc.Settings) { p.ForAll[0].Size = 1 << 30 },
	} {
		p, settings := polynomialFit(unit, 1, math.Sqrt), soc.Settings{}
		spoil(&p, &settings)
		if _, err := soc.Solve(context.Background(), p, settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}

func TestNaNNamesItsIndexAndTheSolverRecovers(t *testing.T) {
	shift := 0.5
	s, _ := soc.NewSolver(polynomialFit(unit, 1, func(t float64) float64 { return math.Sqrt(t - shift) }), defaults)
	var bad *index.ValueError
	if _, err := s.Solve(context.Background(), nil); !errors.As(err, &bad) || bad.T[0] >= shift {
		t.Errorf("the error is %v", err)
	}
	shift = 0
	if _, err := s.Solve(context.Background(), &soc.Point{X: make([]float64, 3), Active: []soc.Active{{Constraint: 1}}}); err == nil {
		t.Error("a start with an unknown constraint was taken")
	}
	if res, err := s.Solve(context.Background(), nil); err != nil || res.Status != forall.Optimal {
		t.Errorf("afterwards: %+v, %v", res, err)
	}
}

func TestCheckDerivatives(t *testing.T) {
	slip := map[string]float64{}
	value := func(g, x, t []float64) { g[0], g[1] = x[0]*x[1], math.Sin(x[0]*t[0]) }
	p := soc.Problem{N: 2, ForAll: []soc.Constraint{{
		Set: unit, Size: 2, Value: value,
		Values: func(g, x, points []float64) {
			for i := range points {
				value(g[2*i:], x, points[i:])
			}
			g[0] += slip["Values"]
		},
		Jacobian: func(j, x, t []float64) {
			j[0], j[1], j[2] = x[1], x[0], t[0]*math.Cos(x[0]*t[0])+slip["function 1 in x[0]"]
		},
		Hessian: func(h, x, t, w []float64) {
			h[0], h[1], h[2] = -w[1]*t[0]*t[0]*math.Sin(x[0]*t[0])+slip["Hessian[0,0]"], w[0], w[0]
		},
		IndexDerivatives: func(g, first, second, x, t []float64) {
			value(g, x, t)
			first[1], second[1] = x[0]*math.Cos(x[0]*t[0]), -x[0]*x[0]*g[1]+slip["IndexDerivatives"]
		},
	}}}
	x := []float64{0.7, -1.3}
	if err := soc.CheckDerivatives(p, x); err != nil {
		t.Fatal(err)
	}
	for _, place := range []string{"Values", "function 1 in x[0]", "Hessian[0,0]", "IndexDerivatives"} {
		slip = map[string]float64{place: 0.01}
		if err := soc.CheckDerivatives(p, x); err == nil || !strings.Contains(err.Error(), place) {
			t.Errorf("the error is %v, want one about %s", err, place)
		}
	}
}
