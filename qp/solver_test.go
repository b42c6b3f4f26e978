package qp_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/qp"
)

// ranks are those of a definite, a singular and a zero Hessian of order 12.
var ranks = []int{20, 5, 0}

func TestMultipliersBalanceTheGradient(t *testing.T) {
	for _, rank := range ranks {
		p := random(1, 12, 10, rank)
		res := solve(t, p, forall.Optimal)
		left := slices.Clone(p.Linear)
		dense.MulVec(left, 1, p.Quadratic, dense.Plain, res.X, 1)
		dense.MulVec(left, -1, p.A, dense.Transposed, res.Y, 1)
		vec.Axpy(left, 1, res.Bound)
		near(t, "gradient of the Lagrangian", left, make(vector, 12))
		for j, z := range res.Bound {
			if z != 0 && res.X[j] != math.Copysign(1, z) {
				t.Errorf("x[%d] = %v with multiplier %v", j, res.X[j], z)
			}
		}
		if slices.Max(res.Y) > 0 || slices.Min(res.Y) == 0 {
			t.Errorf("y = %v, want some negative and none positive", res.Y)
		}
	}
}

func TestWarmStartSeesEveryChange(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, rank := range ranks {
		p := random(2, 12, 15, rank)
		p.RowLower = slices.Repeat(vector{-inf}, 15)
		s := newSolver(t, p, qp.Settings{})
		res := resolve(t, s, nil, forall.Optimal)
		for step := range 48 {
			i, j := rng.IntN(15), rng.IntN(12)
			switch step % 6 {
			case 0:
				p.Linear[j] += 5 * rng.NormFloat64()
			case 1:
				p.A.Row(i)[j] += rng.NormFloat64()
			case 2:
				p.Quadratic.Row(j)[j] += rng.Float64()
			case 3:
				p.RowLower[i], p.RowUpper[i] = 0, 0
			case 4:
				p.RowLower[i], p.RowUpper[i] = -inf, []float64{1, inf}[j%2]
			case 5:
				p.Upper[j] = rng.Float64()
			}
			res = resolve(t, s, &res.Point, forall.Optimal)
			near(t, "objective", vector{res.Objective}, vector{solve(t, p, forall.Optimal).Objective})
		}
	}
}

func TestWarmStartFromAnotherSolverTakesNoSteps(t *testing.T) {
	p := random(3, 30, 40, 40)
	cold := solve(t, p, forall.Optimal)
	warm := resolve(t, newSolver(t, p, qp.Settings{}), &cold.Point, forall.Optimal)
	near(t, "x", warm.X, cold.X)
	if cold.Iterations < 10 || warm.Iterations != 0 {
		t.Errorf("%d steps cold and %d warm, want many and none", cold.Iterations, warm.Iterations)
	}
}

func TestAddedRowsGiveTheAnswerOfTheWholeProblem(t *testing.T) {
	for _, rank := range ranks {
		whole := random(4, 12, 20, rank)
		part := whole
		part.A, part.RowUpper = whole.A.View(0, 0, 5, 12), whole.RowUpper[:5]
		s := newSolver(t, part, qp.Settings{ExtraRows: 15})
		res := resolve(t, s, nil, forall.Optimal)
		for i := 5; i < 20; i++ {
			if err := s.AddRow(whole.A.Row(i), -inf, whole.RowUpper[i]); err != nil {
				t.Fatal(err)
			}
			res = resolve(t, s, &res.Point, forall.Optimal)
		}
		want := solve(t, whole, forall.Optimal)
		near(t, "x", res.X, want.X)
		near(t, "y", res.Y, want.Y)
		if err := s.AddRow(whole.A.Row(0), 0, 1); err == nil || !strings.Contains(err.Error(), "ExtraRows is 15") {
			t.Errorf("error %v, want one that names ExtraRows", err)
		}
	}
}

func TestRepeatedSolveAllocatesNothing(t *testing.T) {
	for _, rank := range ranks {
		p := random(5, 12, 20, rank)
		s := newSolver(t, p, qp.Settings{ExtraRows: 5, Settings: forall.Settings{Progress: func(forall.Progress) {}}})
		testenv.NoAllocations(t, func() {
			res, _ := s.Solve(context.Background(), nil)
			p.Linear[0]++
			if err := s.AddRow(p.Linear, -1, 1); err != nil {
				t.Fatal(err)
			}
			if res, _ = s.Solve(context.Background(), &res.Point); res.Status != forall.Optimal {
				t.Fatal(res.Status)
			}
		})
	}
}

func TestUnboundedRay(t *testing.T) {
	// The cost is (x0 - x1)^2/2 - x0 - x2, and x2 is bounded.
	p := qp.Problem{
		Quadratic: matrix(vector{1, -1, 0}, vector{-1, 1, 0}, vector{0, 0, 0}), Linear: vector{-1, 0, -1},
		A: matrix(vector{1, 1, 1}), RowLower: vector{7}, Upper: vector{inf, inf, 2},
	}
	res := solve(t, p, forall.Unbounded)
	near(t, "ray", res.Ray, vector{1, 1, 0})
	if res.Violation > 0 {
		t.Errorf("violation %v, want a feasible point", res.Violation)
	}
	// A ray of descent does not make an empty set unbounded.
	p.A, p.RowLower = matrix(vector{0, 0, 1}), vector{3}
	res = solve(t, p, forall.Infeasible)
	near(t, "y", res.Y, vector{1})
	near(t, "bound", res.Bound, vector{0, 0, 1})
}

func TestFarSolutionIsNotUnbounded(t *testing.T) {
	for _, far := range []float64{1e6, 1e12, 1e18} {
		p := qp.Problem{Linear: vector{-1, 1}, Lower: vector{0, 1}, Upper: vector{far, 2}}
		optimum(t, p, vector{far, 1}, 1-far)
		p = qp.Problem{Quadratic: diagonal(1/far, 0, 1), Linear: vector{-1, 1, 0}, Lower: vector{0, 1, 1}}
		optimum(t, p, vector{far, 1, 1}, 1.5-far/2)
	}
}

func TestSolutionAtTheApexOfACone(t *testing.T) {
	for seed := range uint64(30) {
		p := random(seed, 6, 40, ranks[seed%3])
		clear(p.RowUpper)
		optimum(t, p, make(vector, 6), 0)
	}
}

func TestFeasibilityProblem(t *testing.T) {
	for seed := range uint64(30) {
		p := random(seed, 12, 8, ranks[seed%3])
		clear(p.Linear)
		vec.Fill(p.RowUpper, -0.1)
		p.Lower, p.Upper = nil, nil
		if res := solve(t, p, forall.Optimal); res.Violation > 1e-10 {
			t.Errorf("seed %d: violation %v", seed, res.Violation)
		}
	}
}

func TestHessianThatIsAPoorMetric(t *testing.T) {
	for _, tiny := range []float64{1e-10, 1e-20, 1e-30, 1e-60} {
		p := distance(vector{1, 1}, nil, vector{1, 1}, vector{1, -1})
		p.Quadratic, p.Linear = diagonal(1, tiny), vector{0, 0.5}
		optimum(t, p, vector{1, 0}, 0.5)
	}
}

func TestConvexityIsJudgedToRounding(t *testing.T) {
	box := func(q dense.Matrix) qp.Problem {
		return qp.Problem{Quadratic: q, Linear: vector{1, 1}, Lower: vector{0, 0}, Upper: vector{1, 1}}
	}
	for _, q := range []dense.Matrix{matrix(vector{1, 1}, vector{1, 1 - 1e-14}), diagonal(1, -1e-17)} {
		optimum(t, box(q), vector{0, 0}, 0)
	}
	for _, q := range []dense.Matrix{
		matrix(vector{1, 2}, vector{2, 1}), matrix(vector{0, 1}, vector{1, 0}), diagonal(0, -1e-30),
		matrix(vector{1, 1}, vector{1, 1 - 1e-7}), diagonal(1, -1e-12),
	} {
		if _, err := qp.Solve(context.Background(), box(q), qp.Settings{}); !errors.Is(err, qp.ErrIndefinite) {
			t.Errorf("%v: error %v, want ErrIndefinite", q.Data, err)
		}
	}
}

func TestBadInputIsNamed(t *testing.T) {
	for want, spoil := range map[string]func(*qp.Problem, *qp.Settings){
		"no variables":   func(p *qp.Problem, _ *qp.Settings) { p.Linear = nil },
		"Quadratic is 2": func(p *qp.Problem, _ *qp.Settings) { p.Quadratic = diagonal(1, 1) },
		"A is 1 by 2":    func(p *qp.Problem, _ *qp.Settings) { p.A = matrix(vector{1, 1}) },
		"A[1,2]":         func(p *qp.Problem, _ *qp.Settings) { p.A.Set(1, 2, inf) },
		"A ":             func(p *qp.Problem, _ *qp.Settings) { p.A.Data = p.A.Data[:2] },
		"Lower[1]":       func(p *qp.Problem, _ *qp.Settings) { p.Lower[1] = 5 },
		"RowUpper":       func(p *qp.Problem, _ *qp.Settings) { p.RowUpper = vector{1} },
		"Constant":       func(p *qp.Problem, _ *qp.Settings) { p.Constant = math.NaN() },
		"ExtraRows":      func(_ *qp.Problem, s *qp.Settings) { s.ExtraRows = -1 },
		"GiB":            func(_ *qp.Problem, s *qp.Settings) { s.ExtraRows = 1e9 },
		"TiB":            func(p *qp.Problem, _ *qp.Settings) { *p = qp.Problem{Linear: make(vector, 300000)} },
	} {
		p, settings := random(6, 3, 2, 3), qp.Settings{}
		spoil(&p, &settings)
		if _, err := qp.NewSolver(p, settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}

func TestSolverSurvivesErrors(t *testing.T) {
	p := random(7, 6, 8, 9)
	s := newSolver(t, p, qp.Settings{ExtraRows: 1})
	res := resolve(t, s, nil, forall.Optimal)
	want := slices.Clone(res.X)
	for _, c := range []struct {
		at  *float64
		bad float64
	}{{&p.Linear[1], inf}, {&p.A.Data[7], math.NaN()}, {&p.Quadratic.Data[1], 99}, {&p.Quadratic.Data[0], -1}, {&res.Y[0], math.NaN()}} {
		good := *c.at
		*c.at = c.bad
		for range 2 {
			if _, err := s.Solve(context.Background(), &res.Point); err == nil {
				t.Errorf("no error for %v", c.bad)
			}
		}
		*c.at = good
		near(t, "x", resolve(t, s, &res.Point, forall.Optimal).X, want)
	}
	if s.AddRow(vector{1}, 0, 1) == nil || s.AddRow(want, 1, 0) == nil || s.AddRow(want, math.NaN(), 0) == nil {
		t.Error("a bad row was added")
	}
}

func TestStoppedSolveCanBeResumed(t *testing.T) {
	for _, rank := range ranks {
		p := random(8, 12, 30, rank)
		want := solve(t, p, forall.Optimal)
		limited := resolve(t, newSolver(t, p, qp.Settings{Settings: forall.Settings{MaxIterations: 3}}), nil, forall.IterationLimit)
		if limited.Violation <= 0 || limited.Reason == "" {
			t.Errorf("got %+v, want a violation and a reason", limited.Summary)
		}
		ctx, cancel := context.WithCancel(context.Background())
		s := newSolver(t, p, qp.Settings{Settings: forall.Settings{Progress: func(at forall.Progress) {
			if at.Iteration >= 4 {
				cancel()
			}
		}}})
		res, err := s.Solve(ctx, nil)
		if err != nil || res.Status != forall.Cancelled || res.Iterations >= want.Iterations {
			t.Fatalf("got %+v, %v; want an early Cancelled", res, err)
		}
		near(t, "x", resolve(t, s, &res.Point, forall.Optimal).X, want.X)
	}
}

func TestSolversShareAProblemAndAgreeBitForBit(t *testing.T) {
	p := random(9, 40, 30, 30)
	var results [3]*qp.Result
	var group sync.WaitGroup
	for k := range results {
		group.Add(1)
		go func() {
			defer group.Done()
			results[k], _ = qp.Solve(context.Background(), p, qp.Settings{Settings: forall.Settings{Workers: k + 1}})
		}()
	}
	group.Wait()
	for _, res := range results {
		if res.Status != forall.Optimal || !slices.Equal(res.X, results[0].X) {
			t.Errorf("%v with x = %v, want %v", res.Status, res.X, results[0].X)
		}
	}
}
