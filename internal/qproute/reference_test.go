package qproute

import (
	"context"
	"errors"
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/format"
	"github.com/forall/forall/format/qps"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/qp"
)

func TestMarosMeszaros(t *testing.T) {
	largest := 400
	if testenv.Long() {
		largest = math.MaxInt
	} else if testing.Short() {
		largest = 100
	}
	for _, row := range testenv.Table(t, "qp", "optima.tsv") {
		number := func(column string) float64 {
			v, err := strconv.ParseFloat(row[column], 64)
			if err != nil {
				t.Fatal(err)
			}
			return v
		}
		if int(number("n")) > largest {
			continue
		}
		t.Run(row["name"], func(t *testing.T) {
			p := readProblem(t, row["name"])
			if len(p.Linear) != int(number("n")) || p.A.Rows != int(number("m")) {
				t.Errorf("read %d rows and %d columns", p.A.Rows, len(p.Linear))
			}
			res, solver, err := Solve(context.Background(), p, forall.Settings{})
			if number("lambda_min") < -1e-9*number("lambda_max") {
				if !errors.Is(err, qp.ErrIndefinite) {
					t.Errorf("error %v, want ErrIndefinite", err)
				}
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			// The published values come from an interior-point method, and are
			// too high by about 1e-9 where the optimum is small, or by 6e-7 where it is 0.
			want := number("optimum")
			if math.Abs(want) < 1e-6 {
				want = 0
			}
			relative := math.Abs(res.Objective-want) / max(math.Abs(want), 1e-3)
			t.Logf("%s, %d iterations, error %.0e, residual %.0e, violation %.0e", solver, res.Iterations, relative, res.Residuals.Max(), res.Violation)
			if res.Status != forall.Optimal || !(relative <= 1e-6) || res.Violation > 1e-8 || row["hessian_pd"] == "yes" && solver != "qp" {
				t.Errorf("%s gave %+v, want %v", solver, res.Summary, want)
			}
		})
	}
}

func readProblem(t *testing.T, name string) qp.Problem {
	t.Helper()
	r, err := os.Open(testenv.Data(t, "qp", name+".QPS"))
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	f, err := qps.Read(r, name, format.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	return f.Problem
}
