package sdp_test

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/nsdp"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/sdp"
)

// instance reads one of the nine reference problems, and the values of its local minima.
func instance(t *testing.T, row map[string]string) (p sdp.Problem, minima []float64) {
	content, err := os.ReadFile(testenv.Data(t, "nsdp", row["name"]+".json"))
	if err != nil {
		t.Fatal(err)
	}
	var channel struct {
		P    float64
		A, R []float64
	}
	var d struct {
		Epsilon       float64
		A, M1, M2, M3 [][]float64
	}
	values := row["optimum"]
	switch family, _, _ := strings.Cut(row["name"], "_"); family {
	case "channel":
		err = json.Unmarshal(content, &channel)
		p, values = nsdp.Channel(channel.A, channel.R, channel.P), "-"+values
	case "mineig":
		err = json.Unmarshal(content, &d)
		p, values = nsdp.MinEigenvalue(dense.FromRows(d.M1), dense.FromRows(d.M2), dense.FromRows(d.M3)), row["local_minima"]
	default:
		err = json.Unmarshal(content, &d)
		p = nsdp.Correlation(dense.FromRows(d.A), d.Epsilon)
	}
	for _, field := range strings.Split(values, ",") {
		v, parseErr := strconv.ParseFloat(field, 64)
		if err != nil || parseErr != nil {
			t.Fatal(err, parseErr)
		}
		minima = append(minima, v)
	}
	return p, minima
}

// scaled multiplies the objective by cost, and the affine equalities by row.
func scaled(p sdp.Problem, cost, row float64) sdp.Problem {
	times := func(factor float64, f func(dst, x []float64)) func(dst, x []float64) {
		return func(dst, x []float64) { f(dst, x); vec.Scale(dst, factor) }
	}
	f, g := p.Objective, &p.Equalities
	p.Objective = forall.Function{Value: func(x []float64) float64 { return cost * f.Value(x) }, Gradient: times(cost, f.Gradient), Hessian: times(cost, f.Hessian)}
	if g.Len == 0 {
		g = &p.Inequalities
	}
	g.Value, g.Jacobian = times(row, g.Value), times(row, g.Jacobian)
	return p
}

func TestReferenceInstances(t *testing.T) {
	for _, row := range testenv.Table(t, "nsdp", "optima.tsv") {
		t.Run(row["name"], func(t *testing.T) {
			if row["n"] == "40" || row["n"] == "20" && testing.Short() {
				testenv.NeedLong(t)
			}
			p, minima := instance(t, row)
			miss := func(objective float64) float64 {
				least := inf
				for _, v := range minima {
					least = min(least, math.Abs(objective-v))
				}
				return least
			}
			run := func(name string, settings sdp.Settings, cost, row float64, most int) int {
				res := solve(t, scaled(p, cost, row), settings, forall.Optimal)
				t.Logf("%-10s %2d iterations, error %.1e", name, res.Iterations, miss(res.Objective/cost))
				if res.Iterations > most || miss(res.Objective/cost) > 1e-7 {
					t.Errorf("%s: want at most %d iterations and 1e-7", name, most)
				}
				return res.Iterations
			}
			plain := run("default", sdp.Settings{}, 1, 1, 30)
			run("NT", variants["NT"], 1, 1, 30)
			run("SDPIP", variants["SDPIP"], 1, 1, 30)
			run("f * 1e-3", sdp.Settings{}, 1e-3, 1, 2*plain)
			run("f * 1e3", sdp.Settings{}, 1e3, 1, 2*plain)
			run("g * 1e-3", sdp.Settings{}, 1, 1e-3, 2*plain)
			run("g * 1e3", sdp.Settings{}, 1, 1e3, 2*plain)
			if row["n"] == "5" {
				run("BFGS", variants["BFGS"], 1, 1, 100)
			}
			for _, sdpip := range []bool{false, true} {
				res, err := sdp.Solve(context.Background(), p, sdp.Settings{AsPrinted: true, SDPIP: sdpip})
				if err != nil || res.KKT > 1e-8 || miss(res.Objective) > 1e-6 {
					t.Errorf("as printed, SDPIP %v: %+v, %v", sdpip, res.Summary, err)
				}
			}
		})
	}
}

func TestFamiliesHaveRightDerivatives(t *testing.T) {
	m := dense.FromRows
	plant := nsdp.Plant{
		A: m([][]float64{{-1, 2}, {0.5, -3}}), B1: m([][]float64{{1}, {2}}), B: m([][]float64{{1, 0}, {0.3, 2}}),
		C1: m([][]float64{{1, 2}}), C: m([][]float64{{1, 0}, {2, 1}, {0.5, -1}}), D12: m([][]float64{{0.7, -0.2}}),
	}
	problems := []sdp.Problem{plant.Feedback(dense.New(2, 3))}
	for _, family := range nsdp.Families() {
		problems = append(problems, family.Random(3, 1))
	}
	for i, p := range problems {
		x := make([]float64, p.N)
		for j := range x {
			x[j] = 0.5 + 0.4*math.Sin(float64(j))
		}
		if err := sdp.CheckDerivatives(p, x); err != nil {
			t.Errorf("problem %d: %v", i, err)
		}
	}
}
