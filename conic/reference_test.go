package conic_test

import (
	"context"
	"math"
	"os"
	"runtime"
	"strconv"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/format"
	"github.com/forall/forall/format/cbf"
	"github.com/forall/forall/format/sdpa"
	"github.com/forall/forall/internal/audit"
	"github.com/forall/forall/internal/testenv"
)

// open opens a reference file. It skips those above quickSize bytes unless the long run is asked for.
func open(t *testing.T, quickSize int64, elem ...string) *os.File {
	f, err := os.Open(testenv.Data(t, elem...))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	if testing.Short() {
		quickSize /= 10
	}
	if info, err := f.Stat(); err != nil || info.Size() > quickSize {
		testenv.NeedLong(t)
	}
	return f
}

func readSDPA(t *testing.T, set, name string) conic.Problem {
	file, err := sdpa.Read(open(t, 20e3, set, name), name, format.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	return file.Problem
}

// number reads a cell of a table. It is NaN where there is no figure.
func number(cell string) float64 {
	if v, err := strconv.ParseFloat(cell, 64); err == nil {
		return v
	}
	return math.NaN()
}

func relative(t *testing.T, got, want, tol float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol*math.Abs(want)) {
		t.Errorf("objective %.9g, want %.9g to %g", got, want, tol)
	}
}

func TestSDPLIB(t *testing.T) {
	var count, iterations, theirs float64
	for _, row := range testenv.Table(t, "sdplib", "optima.tsv") {
		name, value, reached := row["name"], number(row["csdp_objective"]), number(row["csdp_worst_dimacs_error"])
		t.Run(name, func(t *testing.T) {
			p := readSDPA(t, "sdplib", name+".dat-s")
			res, err := conic.Solve(context.Background(), p, conic.Settings{Settings: forall.Settings{Workers: runtime.NumCPU()}})
			if err != nil {
				t.Fatal(err)
			}
			// The audit's eigenvalues are by bisection, which is too slow for large blocks.
			worst := res.Residuals.Max()
			if p.PSD[0].Size <= 300 {
				mustPassAudit(t, p, res, 0)
				worst = audit.Solution(p, res.Point).Worst()
			}
			t.Logf("%v at %.8e, error %.1e, %d iterations", res.Status, res.Objective, worst, res.Iterations)
			want := forall.Optimal
			switch published := row["published"]; {
			case published == "primal infeasible":
				want = forall.Infeasible
			case published == "dual infeasible":
				want = forall.Unbounded
			case reached >= 1e-6: // ill-posed
				if !(worst <= 10*reached) {
					t.Errorf("the error is %.1e, and CSDP's is %.1e", worst, reached)
				}
				if res.Status == forall.Inaccurate || res.Status == forall.Stalled {
					return
				}
			case math.IsNaN(reached):
				relative(t, res.Objective, map[string]float64{"maxG32": 1567.640, "thetaG51": 349, "qpG51": 11818}[name], 1e-6)
			default:
				// CSDP's value is itself off by a few times its error.
				relative(t, res.Objective, value, max(1e-6, 3*reached))
				count, iterations, theirs = count+1, iterations+float64(res.Iterations), theirs+number(row["csdp_iterations"])
			}
			if res.Status != want {
				t.Errorf("%v, want %v", res.Status, want)
			}
		})
	}
	if t.Logf("mean iterations on %g problems: %.1f, against CSDP's %.1f", count, iterations/count, theirs/count); count > 20 && iterations > theirs {
		t.Error("more iterations than CSDP")
	}
}

func TestSDPAFilesFromTheWild(t *testing.T) {
	for _, row := range testenv.Table(t, "sdpa_wild", "optima.tsv") {
		if want := number(row["optimum"]); !math.IsNaN(want) {
			t.Run(row["name"], func(t *testing.T) {
				objective(t, solve(t, readSDPA(t, "sdpa_wild", row["name"]), conic.Settings{}, forall.Optimal), 1e-6, want)
			})
		}
	}
}

func TestCBF(t *testing.T) {
	statuses := map[string]forall.Status{"optimal": forall.Optimal, "primal infeasible": forall.Infeasible, "unbounded": forall.Unbounded}
	for _, row := range testenv.Table(t, "cbf", "optima.tsv") {
		t.Run(row["name"], func(t *testing.T) {
			file, err := cbf.Read(open(t, 30e3, "cbf", row["name"]), row["name"], format.Limits{})
			if err != nil {
				t.Fatal(err)
			}
			res, want := solve(t, file.Problem, conic.Settings{}, statuses[row["status"]]), number(row["primal_value"])
			if file.Maximize {
				want = -want
			}
			if math.Abs(want) > 1e-9 {
				relative(t, res.Objective, want, 1e-6)
			} else if res.Status == forall.Optimal {
				objective(t, res, 1e-7, 0)
			}
		})
	}
}

func TestLargeSchurMatrixIsHeldOnce(t *testing.T) {
	p := readSDPA(t, "sdplib", "theta6.dat-s")
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	res, err := conic.Solve(context.Background(), p, conic.Settings{Settings: forall.Settings{Workers: 2, MaxMemory: 250e6}})
	runtime.ReadMemStats(&after)
	if err != nil || res.Status != forall.Optimal {
		t.Fatal(res, err)
	}
	taken := after.TotalAlloc - before.TotalAlloc
	if t.Logf("%d MB allocated in all", taken/1e6); taken > 250e6 {
		t.Error("that is more than MaxMemory")
	}
}
