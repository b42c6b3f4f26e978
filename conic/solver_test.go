package conic_test

import (
	"context"
	"math"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/lmi"
)

func TestSparseBlocksOfEverySize(t *testing.T) {
	sizes := []int{3, 31, 75, 161}
	if testing.Short() {
		sizes = sizes[:2]
	}
	for _, n := range sizes {
		p, want := cycleCut(n)
		objective(t, solve(t, p, conic.Settings{}, forall.Optimal), 3e-7, want)
	}
}

// Each limit is far below what the larger side's matrix would take.
func TestPrimalFormCostsTheSmallerSide(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under emulation")
	}
	small := conic.Settings{Settings: forall.Settings{MaxMemory: 16 << 20}}
	p, want := cycleTheta(81) // 3,321 variables
	objective(t, solve(t, p, small, forall.Optimal), 3e-7, want)

	// The least norm on a plane, with the variables in one cone or in many.
	const n = 4000
	for _, size := range []int{n, 4} {
		p = conic.Problem{Linear: make([]float64, n), Offset: make([]float64, n+1)}
		p.Offset[0], p.Cones = -1, []conic.Cone{{Kind: conic.Zero, Size: 1}}
		for j := range n {
			p.A = append(p.A, conic.Entry{Row: j + 1, Col: j, Value: 1})
			if j%size == 0 {
				p.Linear[j], p.Cones = 1, append(p.Cones, conic.Cone{Kind: conic.SecondOrder, Size: size})
			} else {
				p.A = append(p.A, conic.Entry{Col: j, Value: 1})
			}
		}
		objective(t, solve(t, p, small, forall.Optimal), 3e-7, 1/math.Sqrt(float64(size-1)))
	}
}

func TestBlockDiagonalBlockIsSplit(t *testing.T) {
	const n = 600 // whole, it would take over 30 MB
	p, b := conic.Problem{Linear: []float64{1}}, lmi.Block{Size: n}
	for i := range n {
		b.Entries = append(b.Entries, lmi.Entry{Row: i, Col: i, Value: 1})
		if i < n/3 {
			b.Entries = append(b.Entries, lmi.Entry{Var: lmi.Constant, Row: i, Col: n - 1 - i, Value: float64(i + 1)})
		}
	}
	p.PSD = []lmi.Block{b}
	res, err := conic.Solve(context.Background(), p, conic.Settings{Settings: forall.Settings{MaxMemory: 8 << 20}})
	if err != nil || res.Status != forall.Optimal {
		t.Fatal(res, err)
	}
	objective(t, res, 3e-7, n/3)
	near(t, "Z", 1e-4, []float64{res.PSD[0].At(n/3-1, n/3-1), res.PSD[0].At(n-n/3, n/3-1)}, 0.5, -0.5)
}

func TestTinyEntriesDoNotSetTheScale(t *testing.T) {
	for _, tiny := range []float64{1e-9, 1e-14, 1e-40, 1e-300} {
		p := conic.Problem{Linear: []float64{1, 1}, PSD: []lmi.Block{
			block(2, entry{0, 0, 0, 1}, entry{1, 1, 1, 1}, entry{-1, 1, 0, 2}, entry{-1, 0, 0, -tiny}, entry{-1, 1, 1, -tiny}),
		}}
		objective(t, solve(t, p, conic.Settings{}, forall.Optimal), 1e-6, 4)
		p = conic.Problem{Linear: []float64{1, 1, tiny}}
		rows(&p, conic.NonNegative, []float64{1, tiny, tiny, -1}, []float64{tiny, 1, 0, -3}, []float64{0, 0, 1, tiny}, []float64{1, 0, 0, tiny})
		objective(t, solve(t, p, conic.Settings{}, forall.Optimal), 1e-6, 4)
	}
}

func TestHugeSolutionIsNoCertificate(t *testing.T) {
	const n = 16 // x0 >= 1, and each next one is ten times as large
	p := conic.Problem{Linear: make([]float64, n), Offset: make([]float64, n), Cones: []conic.Cone{{Kind: conic.NonNegative, Size: n}}}
	p.Linear[n-1], p.Offset[0] = 1e-15, -1
	for j := range n {
		if p.A = append(p.A, conic.Entry{Row: j, Col: j, Value: 1}); j > 0 {
			p.A = append(p.A, conic.Entry{Row: j, Col: j - 1, Value: -10})
		}
	}
	objective(t, solve(t, p, conic.Settings{}, forall.Optimal), 1e-6, 1)
}

func TestRayOnAnInfeasibleProblemIsNotUnbounded(t *testing.T) {
	p := conic.Problem{Linear: []float64{-100, 0}}
	rows(&p, conic.NonNegative, []float64{0, 1, -1.01}, []float64{0, -1, 1})
	solve(t, p, conic.Settings{}, forall.Infeasible)
	p.Offset[0] = 0
	res := solve(t, p, conic.Settings{}, forall.Unbounded)
	if near(t, "ray", 1e-9, res.Ray, 0.01, 0); res.Violation > 0 {
		t.Errorf("x = %v is not feasible", res.X)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	for want, spoil := range map[string]func(*conic.Problem){
		"Linear[1] is NaN":               func(p *conic.Problem) { p.Linear[1] = math.NaN() },
		"Offset[2] is +Inf":              func(p *conic.Problem) { p.Offset[2] = math.Inf(1) },
		"Constant is NaN":                func(p *conic.Problem) { p.Constant = math.NaN() },
		"A[3] is at [0,9]":               func(p *conic.Problem) { p.A[3].Col = 9 },
		"Quadratic[0], at [0,0], is":     func(p *conic.Problem) { p.Quadratic[0].Value = math.NaN() },
		"not positive semidefinite":      func(p *conic.Problem) { p.Quadratic = append(p.Quadratic, conic.Entry{Row: 1, Value: 0.1001}) },
		"unknown kind 7":                 func(p *conic.Problem) { p.Cones[0].Kind = 7 },
		"Cones[0] cannot have size":      func(p *conic.Problem) { p.Cones[0].Kind = conic.Rotated },
		"Cones[2] goes past":             func(p *conic.Problem) { p.Cones[2].Size = math.MaxInt },
		"cover 3 of the 6 rows":          func(p *conic.Problem) { p.Cones = p.Cones[:2] },
		"PSD[0]: entry Entries[0] is at": func(p *conic.Problem) { p.PSD[0].Entries[0].Row = 3 },
	} {
		p := mixed(1, 4, 1)
		spoil(&p)
		if _, err := conic.NewSolver(p, conic.Settings{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
	s, _ := conic.NewSolver(mixed(1, 4, 1), conic.Settings{})
	for want, start := range map[string]conic.Point{
		"start.X has 1 entries":  {X: []float64{1}},
		"start.PSD[0] is 2 by 2": {PSD: []dense.Matrix{dense.New(2, 2)}},
	} {
		if _, err := s.Solve(context.Background(), &start); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
	if res, err := s.Solve(context.Background(), nil); err != nil || res.Status != forall.Optimal {
		t.Errorf("after the errors: %v, %v", res, err)
	}
}

func TestExtremeNumbersGiveAStatus(t *testing.T) {
	for _, v := range []float64{1e308, -1e308, 1e200, 1e-200, 5e-324} {
		for place := range 5 {
			p := mixed(2, 3, 2)
			*[]*float64{&p.Linear[0], &p.Offset[4], &p.A[10].Value, &p.PSD[0].Entries[3].Value, &p.Offset[0]}[place] = v
			res, err := conic.Solve(context.Background(), p, conic.Settings{})
			if err != nil || res.Status == forall.Unsolved {
				t.Fatalf("%g in place %d: %v, %v", v, place, res, err)
			}
			if res.Status == forall.Optimal {
				mustPassAudit(t, p, res, 0)
			}
		}
	}
}

func TestMemoryIsRefusedBeforeItIsTaken(t *testing.T) {
	const n = 20000
	joined, _ := cycleCut(4001)
	crowded := conic.Problem{Linear: make([]float64, n), PSD: []lmi.Block{{Size: 2}}}
	for j := range n {
		crowded.PSD[0].Entries = append(crowded.PSD[0].Entries, lmi.Entry{Var: j, Row: 1, Value: 1})
	}
	for _, p := range []conic.Problem{{PSD: []lmi.Block{{Size: 1e9}}}, {PSD: []lmi.Block{{Size: 1e9, Diagonal: true}}}, joined, crowded} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := conic.NewSolver(p, conic.Settings{Settings: forall.Settings{MaxMemory: 500 << 20}})
		runtime.ReadMemStats(&after)
		if taken := after.TotalAlloc - before.TotalAlloc; err == nil || !strings.Contains(err.Error(), "iB of workspace") || taken > 20<<20 {
			t.Errorf("took %d bytes, and the error is %v", taken, err)
		}
	}
}

func TestMemoryGuardCoversWhatIsKept(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under emulation")
	}
	cut, _ := cycleCut(401)
	theta, _ := cycleTheta(151)
	for k, p := range []conic.Problem{cut, theta, mixed(8, 200, 300)} {
		var before, after runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		s, err := conic.NewSolver(p, conic.Settings{})
		runtime.GC()
		runtime.ReadMemStats(&after)
		runtime.KeepAlive(s)
		kept := int64(after.HeapAlloc - before.HeapAlloc)
		_, tight := conic.NewSolver(p, conic.Settings{Settings: forall.Settings{MaxMemory: kept}})
		_, ample := conic.NewSolver(p, conic.Settings{Settings: forall.Settings{MaxMemory: 3 * kept}})
		if err != nil || tight == nil || ample != nil {
			t.Errorf("problem %d keeps %d bytes; with that limit the error is %v, and with three times it, %v", k, kept, tight, ample)
		}
	}
}

func TestLimitsReturnTheBestPoint(t *testing.T) {
	p, want := cycleCut(9)
	cancelled, cancel := context.WithCancel(context.Background())
	defer cancel()
	var last forall.Progress
	res, _ := conic.Solve(cancelled, p, conic.Settings{Settings: forall.Settings{Progress: func(now forall.Progress) {
		if last = now; now.Residuals.Max() < 1e-3 {
			cancel()
		}
	}}})
	if res.Status != forall.Cancelled || res.Iterations != last.Iteration {
		t.Errorf("%v after %d iterations, want a cancellation after %d", res.Status, res.Iterations, last.Iteration)
	}
	objective(t, res, 3e-3, want)
	objective(t, res, 1e-12, last.Objective)

	if res := solve(t, p, conic.Settings{Settings: forall.Settings{MaxIterations: 2}}, forall.IterationLimit); res.Iterations != 2 {
		t.Errorf("%d iterations, want 2", res.Iterations)
	}
	expired, stop := context.WithDeadline(context.Background(), time.Unix(0, 0))
	defer stop()
	large, _ := cycleCut(201)
	if res, err := conic.Solve(expired, large, conic.Settings{}); err != nil || res.Status != forall.TimeLimit || res.Iterations != 0 {
		t.Errorf("past the deadline: %+v, %v", res.Summary, err)
	}
}

func TestWarmStartRereadsTheProblemAndSavesIterations(t *testing.T) {
	cut, _ := cycleCut(11)
	theta, _ := cycleTheta(7)
	for k, p := range []conic.Problem{mixed(3, 8, 6), cut, theta} {
		s, _ := conic.NewSolver(p, conic.Settings{})
		res, _ := s.Solve(context.Background(), nil)
		p.Linear[0] *= 1.001
		cold := solve(t, p, conic.Settings{}, forall.Optimal)
		if res, _ = s.Solve(context.Background(), &res.Point); res.Status != forall.Optimal || res.Iterations >= cold.Iterations {
			t.Errorf("problem %d: %v in %d iterations, against %d from cold", k, res.Status, res.Iterations, cold.Iterations)
		}
		objective(t, res, 5e-7, cold.Objective)
		res.X[0] = 1e30
		res, _ = s.Solve(context.Background(), &conic.Point{X: res.X})
		objective(t, res, 5e-7, cold.Objective)
	}
}

func TestRepeatedSolvesAllocateNothing(t *testing.T) {
	cut, _ := cycleCut(71)
	if testing.Short() {
		cut, _ = cycleCut(7)
	}
	theta, _ := cycleTheta(7)
	infeasible, unbounded := mixed(4, 3, 1), conic.Problem{Linear: []float64{1}}
	rows(&infeasible, conic.NonNegative, []float64{-1})
	problems := []conic.Problem{mixed(5, 6, 2), cut, theta, infeasible, mixed(6, 12, 9), unbounded}
	want := make([]*conic.Result, len(problems))
	for k, p := range problems {
		want[k], _ = conic.Solve(context.Background(), p, conic.Settings{})
	}
	s, _ := conic.NewSolver(conic.Problem{}, conic.Settings{})
	testenv.NoAllocations(t, func() {
		for k, p := range problems {
			s.SetProblem(p)
			res, err := s.Solve(context.Background(), nil)
			if err != nil || res.Summary != want[k].Summary {
				t.Fatalf("problem %d on a used solver: %+v, %v; want %+v", k, res.Summary, err, want[k].Summary)
			}
			if res, _ = s.Solve(context.Background(), &res.Point); res.Status != want[k].Status {
				t.Fatalf("problem %d from its own result: %v", k, res.Status)
			}
		}
	})
}

func TestWorkersGiveIdenticalResults(t *testing.T) {
	cut, _ := cycleCut(151)
	if testing.Short() {
		cut, _ = cycleCut(51)
	}
	for _, p := range []conic.Problem{cut, mixed(7, 20, 30)} {
		one, _ := conic.Solve(context.Background(), p, conic.Settings{})
		three, _ := conic.Solve(context.Background(), p, conic.Settings{Settings: forall.Settings{Workers: 3}})
		if one.Status != forall.Optimal || !reflect.DeepEqual(one, three) {
			t.Errorf("%+v on one worker, %+v on three", one.Summary, three.Summary)
		}
	}
}
