package sdp_test

import (
	"context"
	"math"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/nsdp"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sdp"
)

func TestBadInput(t *testing.T) {
	for want, spoil := range map[string]func(*sdp.Problem, *sdp.Settings){
		"N, is 0":               func(p *sdp.Problem, _ *sdp.Settings) { p.N = 0 },
		"Start[1] is NaN":       func(p *sdp.Problem, _ *sdp.Settings) { p.Start[1] = math.NaN() },
		"Lower[0] = 0 is above": func(p *sdp.Problem, _ *sdp.Settings) { p.Upper = []float64{-1, 1} },
		"Dense[1]": func(p *sdp.Problem, _ *sdp.Settings) {
			p.PSD = affine(2, make([]float64, 4), []float64{0, 1, 0, 0}, make([]float64, 4))
		},
		"NonlinearPSD[0].Size":       func(p *sdp.Problem, _ *sdp.Settings) { p.NonlinearPSD[0].Size = 0 },
		"NonlinearPSD[0].Pattern[1]": func(p *sdp.Problem, _ *sdp.Settings) { p.NonlinearPSD[0].Pattern[1].Row = 2 },
		"Equalities.Value is nil":    func(p *sdp.Problem, _ *sdp.Settings) { p.Equalities.Len = 1 },
		"Objective.Value is NaN": func(p *sdp.Problem, _ *sdp.Settings) {
			p.Objective = value(func([]float64) float64 { return math.NaN() })
		},
		"Inequalities.Value is +Inf": func(p *sdp.Problem, _ *sdp.Settings) { p.Inequalities = one(func([]float64) float64 { return inf }) },
		"Direction is AHO":           func(_ *sdp.Problem, s *sdp.Settings) { s.Direction = lmi.AHO },
		"Tol is -1":                  func(_ *sdp.Problem, s *sdp.Settings) { s.Tol = -1 },
		"not symmetric: [0,1] is 0 but [1,0] is 2": func(p *sdp.Problem, _ *sdp.Settings) {
			p.NonlinearPSD[0].Value = func(dst dense.Matrix, _ []float64) { dst.Set(1, 0, 2) }
		},
		"the derivative of entry [0,0] in x[1] is NaN": func(p *sdp.Problem, _ *sdp.Settings) {
			p.NonlinearPSD[0].Derivatives = func(dst, _ []float64) { dst[1] = math.NaN() }
		},
	} {
		p, settings := bilinear(5, 1), sdp.Settings{}
		spoil(&p, &settings)
		if _, err := sdp.Solve(context.Background(), p, settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}

func TestMemoryGuard(t *testing.T) {
	for _, p := range []sdp.Problem{
		{N: 1e9},
		{N: 2, PSD: []lmi.Block{{Size: 1e9}}},
		{N: 2, NonlinearPSD: []sdp.Block{{Size: 1e9, Value: func(dense.Matrix, []float64) {}}}},
		{N: 2, Inequalities: forall.Functions{Len: 1e9, Value: func(_, _ []float64) {}}},
	} {
		if _, err := sdp.NewSolver(p, sdp.Settings{}); err == nil || !strings.Contains(err.Error(), "the problem needs") {
			t.Errorf("the error is %v", err)
		}
	}
}

func TestMemoryGuardCoversWhatIsAllocated(t *testing.T) {
	if testing.Short() {
		t.Skip("the problems must outweigh the fixed buffers")
	}
	values := func(size int) []sdp.Block {
		return []sdp.Block{{Size: size, Value: func(dst dense.Matrix, _ []float64) { dst.SetIdentity() }}}
	}
	many := forall.Functions{Len: 3000, Value: func(dst, _ []float64) { vec.Fill(dst, -1) }}
	for i, p := range []sdp.Problem{
		nsdp.Families()[0].Random(200, 1), nsdp.Families()[1].Random(25, 1), {N: 2, NonlinearPSD: values(150)},
		{N: 30, NonlinearPSD: values(30)}, {N: 10, Inequalities: many}, {N: 10, Equalities: many},
	} {
		settings := sdp.Settings{Settings: forall.Settings{MaxIterations: 1}, Direction: lmi.NT, BFGS: true}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if _, err := sdp.Solve(context.Background(), p, settings); err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		used := int64(after.TotalAlloc - before.TotalAlloc)
		for limit, fits := range map[int64]bool{used - 1: false, 4*used + 2<<20: true} {
			settings.MaxMemory = limit
			if _, err := sdp.NewSolver(p, settings); (err == nil) != fits {
				t.Errorf("problem %d used %d bytes; under a limit of %d the error is %v", i, used, limit, err)
			}
		}
	}
}

func TestCheckDerivativesFindsSlips(t *testing.T) {
	for want, spoil := range map[string]func(*sdp.Block){
		"entry [0,0]": func(b *sdp.Block) { b.Derivatives = func(dst, x []float64) { copy(dst, x) } },
		"in x[1]":     func(b *sdp.Block) { b.Derivatives, b.Pattern = nil, b.Pattern[:1] },
		"Hessian":     func(b *sdp.Block) { b.Hessian = func(_, _ []float64, _ dense.Matrix) {} },
	} {
		p := bilinear()
		spoil(&p.NonlinearPSD[0])
		if err := sdp.CheckDerivatives(p, []float64{1.5, 3}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	p := bilinear(5, 1)
	if res := solve(t, p, sdp.Settings{Settings: forall.Settings{MaxIterations: 3}}, forall.IterationLimit); res.Iterations != 3 || res.Objective >= 6 {
		t.Errorf("%d iterations reached %g", res.Iterations, res.Objective)
	}
	slow := func(forall.Progress) { time.Sleep(5 * time.Millisecond) }
	solve(t, p, sdp.Settings{Settings: forall.Settings{TimeLimit: time.Millisecond, Progress: slow}}, forall.TimeLimit)

	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	s, err := sdp.NewSolver(p, sdp.Settings{Settings: forall.Settings{Progress: func(p forall.Progress) {
		if p.Iteration == 2 {
			cancel()
		}
	}}})
	if err != nil {
		t.Fatal(err)
	}
	if res, err := s.Solve(ctx, nil); err != nil || res.Status != forall.Cancelled || res.Iterations != 2 || res.Violation > 0 {
		t.Errorf("%+v, %v", res, err)
	}
	if _, err := s.Solve(context.Background(), &sdp.Point{X: []float64{1}}); err == nil {
		t.Error("a short start was taken")
	}
	if res, err := s.Solve(context.Background(), nil); err != nil || res.Status != forall.Optimal {
		t.Errorf("after a cancellation and an error: %+v, %v", res, err)
	}
}

func TestWarmStart(t *testing.T) {
	const order = 8
	p := nsdp.Families()[2].Random(order, 1)
	target, weights := make([]float64, p.N), make([]float64, p.N)
	p.Objective.Gradient(target, make([]float64, p.N))
	vec.Fill(weights, 1)
	p.Objective = nsdp.Distance(target, weights)
	s, err := sdp.NewSolver(p, sdp.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	res, _ := s.Solve(context.Background(), nil)
	for _, change := range []float64{0, 1e-6, 1e-3, 0.1, 3} {
		target[1] += change
		cold := solve(t, p, sdp.Settings{}, forall.Optimal)
		if res, err = s.Solve(context.Background(), &res.Point); err != nil || res.Status != forall.Optimal {
			t.Fatalf("%+v, %v", res, err)
		}
		near(t, "x", res.X, 1e-5, cold.X...)
		t.Logf("change %g: %d iterations warm, %d cold", change, res.Iterations, cold.Iterations)
		if change <= 1e-3 && 2*res.Iterations > cold.Iterations || res.Iterations > 2*cold.Iterations {
			t.Error("that is too many")
		}
	}
	if res, err = s.Solve(context.Background(), &sdp.Point{X: res.X}); err != nil || res.Status != forall.Optimal || res.Iterations > 30 {
		t.Errorf("from x alone: %+v, %v", res, err)
	}
}

func TestRepeatAllocatesNothing(t *testing.T) {
	differenced := bilinear(0, 0)
	differenced.NonlinearPSD[0] = sdp.Block{Size: 2, Value: differenced.NonlinearPSD[0].Value}
	differenced.Equalities = one(func(x []float64) float64 { return x[0]*x[0] - x[1] - 3 })
	problems := []sdp.Problem{bilinear(5, 1), differenced, {N: 1, Equalities: rows([]float64{0, 1})}}
	for _, family := range nsdp.Families() {
		problems = append(problems, family.Random(4, 1))
	}
	for _, p := range problems {
		for _, settings := range []sdp.Settings{{}, {Direction: lmi.NT, SDPIP: true, BFGS: true}} {
			s, err := sdp.NewSolver(p, settings)
			if err != nil {
				t.Fatal(err)
			}
			first, _ := s.Solve(context.Background(), nil)
			want := first.Summary
			testenv.NoAllocations(t, func() {
				res, _ := s.Solve(context.Background(), nil)
				if res.Summary != want {
					t.Errorf("%+v, and at first %+v", res.Summary, want)
				}
				s.Solve(context.Background(), &res.Point)
			})
		}
	}
}

func TestWorkersAndParallelSolversAgree(t *testing.T) {
	order := 24
	if testing.Short() {
		order = 6
	}
	var results [3]*sdp.Result
	var group sync.WaitGroup
	for i := range results {
		group.Add(1)
		go func() {
			defer group.Done()
			results[i], _ = sdp.Solve(context.Background(), nsdp.Families()[2].Random(order, 1), sdp.Settings{Settings: forall.Settings{Workers: i + 1}})
		}()
	}
	group.Wait()
	for _, res := range results[1:] {
		if diff := cmp.Diff(results[0], res); diff != "" || res.Status != forall.Optimal {
			t.Error(res.Status, diff)
		}
	}
}
