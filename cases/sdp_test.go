package cases_test

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/cases"
	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/mattest"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/model"
	"github.com/forall/forall/sdp"
)

func sdpRead(t *testing.T, path string) dense.Matrix {
	t.Helper()
	m, err := cases.ReadCSV(path)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// sdpModel solves a commented model, with some params replaced, and returns its objective.
func sdpModel(t *testing.T, name string, params map[string]dense.Matrix) float64 {
	t.Helper()
	m, err := model.Load(name, format.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	for param, value := range params {
		if err := m.SetMatrix(param, value); err != nil {
			t.Fatal(err)
		}
	}
	res, err := m.Solve(context.Background(), model.Settings{})
	if err != nil || res.Status != forall.Optimal {
		t.Fatalf("%s: %+v, %v", name, res, err)
	}
	return res.Objective
}

func sdpSmallest(m dense.Matrix) float64 { return eig.New(m.Rows, dense.NewWorkspace(1)).Smallest(m) }

// waterFilling finds the capacity by bisection on the common slope of the channels in use.
func waterFilling(a, r []float64, power float64) (capacity float64) {
	low, high := 0.0, 1/slices.Min(r)
	for range 200 {
		level, total := (low+high)/2, 0.0
		capacity = 0
		for i := range a {
			// The slope is r/(2 (r + a p)(r + (a+1) p)).
			linear, constant := r[i]*(2*a[i]+1), r[i]*r[i]-r[i]/(2*level)
			p := max(0, -2*constant/(linear+math.Sqrt(linear*linear-4*a[i]*(a[i]+1)*constant)))
			total, capacity = total+p, capacity+math.Log1p(p/(a[i]*p+r[i]))/2
		}
		if total > power*float64(len(a)) {
			low = level
		} else {
			high = level
		}
	}
	return capacity
}

func TestChannelCapacity(t *testing.T) {
	table := sdpRead(t, "channel.csv")
	var a, r []float64
	for i := range table.Rows {
		a, r = append(a, table.At(i, 0)), append(r, table.At(i, 1))
	}
	if got, want := sdpModel(t, "channel.forall", nil), waterFilling(a, r, 1); math.Abs(got-want) > 1e-7 {
		t.Errorf("the model gives %.10g, want %.10g", got, want)
	}
	a[2] = 0
	for _, power := range []float64{1e-3, 0.2, 1, 1e4} {
		res, err := cases.ChannelCapacity(context.Background(), a, r, power, sdp.Settings{})
		if want := waterFilling(a, r, power); err != nil || res.Status != forall.Optimal || math.Abs(res.Objective-want) > 1e-7*want {
			t.Errorf("power %g: %+v, %v; want %.10g", power, res, err, want)
		}
	}
}

func TestMinEigenvalue(t *testing.T) {
	m := dense.FromRows
	m1, m2, m3 := m([][]float64{{1, 0.3}, {0.3, -0.2}}), m([][]float64{{-0.5, 0.8}, {0.8, 0.1}}), m([][]float64{{0.2, -0.4}, {-0.4, 0.9}})
	at := func(q1, q2 float64) float64 {
		sum := dense.New(2, 2)
		sum.AddScaled(q1*q2, m1)
		sum.AddScaled(q1, m2)
		sum.AddScaled(q2, m3)
		return sdpSmallest(sum)
	}
	res, err := cases.MinEigenvalue(context.Background(), m1, m2, m3, sdp.Settings{})
	if err != nil || res.Status != forall.Optimal || math.Abs(res.Objective-at(math.Round(res.Q[0]), math.Round(res.Q[1]))) > 1e-7 {
		t.Errorf("%+v, %v", res, err)
	}
	got := sdpModel(t, "mineig.forall", map[string]dense.Matrix{"M1": m1, "M2": m2, "M3": m3})
	if corners := []float64{at(1, 1), at(1, -1), at(-1, 1), at(-1, -1)}; !slices.ContainsFunc(corners, func(v float64) bool { return math.Abs(got-v) < 1e-7 }) {
		t.Errorf("the model gives %.10g, want one of %.10g", got, corners)
	}
}

func TestNearestCorrelation(t *testing.T) {
	a, keep := sdpRead(t, "correlation.csv"), sdpRead(t, "correlation_keep.csv")
	for _, fixed := range []dense.Matrix{dense.New(5, 5), keep} {
		res, err := cases.NearestCorrelation(context.Background(), a, 1e-3, fixed, sdp.Settings{})
		if err != nil || res.Status != forall.Optimal || sdpSmallest(res.Matrix) < 1e-3 {
			t.Fatalf("%+v, %v", res, err)
		}
		// The model goes to another solver.
		if want := math.Sqrt(2 * sdpModel(t, "correlation.forall", map[string]dense.Matrix{"keep": fixed})); math.Abs(res.Objective-want) > 1e-6 {
			t.Errorf("the distance is %.10g, and the model's %.10g", res.Objective, want)
		}
		again, err := cases.NearestCorrelation(context.Background(), res.Matrix, 0, fixed, sdp.Settings{})
		if err != nil || again.Objective != 0 {
			t.Errorf("a valid matrix was moved: %+v, %v", again, err)
		}
	}
	if res, err := cases.NearestCorrelation(context.Background(), a, 0, a, sdp.Settings{}); err != nil || res.Status != forall.Infeasible {
		t.Errorf("with every entry fixed: %+v, %v", res, err)
	}
	// Two variables that are one leave no interior; their other correlations must agree.
	twins := dense.FromRows([][]float64{{1, 1, 0.2}, {1, 1, 0.6}, {0.2, 0.6, 1}})
	res, err := cases.NearestCorrelation(context.Background(), twins, 0, dense.FromRows([][]float64{{0, 1, 0}, {0, 0, 0}, {0, 0, 0}}), sdp.Settings{})
	if err != nil || math.Abs(res.Objective-0.4) > 1e-4 || res.Violation > 1e-8 {
		t.Errorf("with a fixed 1: %+v, %v", res, err)
	}
}

func TestNearestCorrelationReferences(t *testing.T) {
	for _, row := range testenv.Table(t, "ncm", "optima.tsv") {
		t.Run(row["name"]+"/"+row["variant"], func(t *testing.T) {
			a, fixed := sdpRead(t, testenv.Data(t, "ncm", row["name"]+".csv")), dense.Matrix{}
			if a.Rows > 50 {
				testenv.NeedLong(t)
			}
			if row["variant"] == "fixed" {
				fixed = sdpRead(t, testenv.Data(t, "ncm", row["name"]+".pattern.csv"))
			}
			res, err := cases.NearestCorrelation(context.Background(), a, 0, fixed, sdp.Settings{})
			if err != nil {
				t.Fatal(err)
			}
			want, _ := strconv.ParseFloat(row["distance_F"], 64)
			t.Logf("%d iterations, error %.1e", res.Iterations, res.Objective-want)
			if res.Status != forall.Optimal || math.Abs(res.Objective-want) > 1e-7 || sdpSmallest(res.Matrix) < -1e-14 {
				t.Errorf("%+v, want %.10g", res.Summary, want)
			}
			for i, mark := range fixed.Data {
				if mark != 0 && res.Matrix.Data[i] != a.Data[i] {
					t.Fatalf("fixed entry %d has moved", i)
				}
			}
		})
	}
}

// h2 solves two Lyapunov equations as plain linear systems, with none of the
// design's code. The loop is stable just if unit noise gives a definite Gramian.
func h2(p cases.Plant, gain dense.Matrix) (cost float64, stable bool) {
	n, ws := p.A.Rows, dense.NewWorkspace(1)
	kc, noise := mattest.Mul(gain, p.C), dense.New(n, n)
	ws.Mul(noise, 1, p.B1, dense.Plain, p.B1, dense.Transposed, 0)
	f, g := mattest.Mul(p.B, kc), mattest.Mul(p.D12, kc)
	f.AddScaled(1, p.A)
	g.AddScaled(1, p.C1)
	system := dense.New(n*n, n*n)
	for i := range n * n {
		for k := range n {
			system.Row(i)[k*n+i%n] -= f.At(i/n, k)
			system.Row(i)[i/n*n+k] -= f.At(i%n, k)
		}
	}
	qr, gramian, identity := dense.NewQR(n*n, n*n, ws), dense.New(n, n), dense.New(n, n)
	identity.SetIdentity()
	qr.Factorize(system)
	qr.SolveVec(gramian.Data, dense.Plain, identity.Data)
	stable = chol.New(n, ws).Factorize(gramian)
	qr.SolveVec(gramian.Data, dense.Plain, noise.Data)
	return dense.Dot(g, mattest.Mul(g, gramian)), stable
}

func TestOutputFeedback(t *testing.T) {
	m := dense.FromRows
	// With the whole state of dx/dt = x + w + u measured, the cost is the root 1 + sqrt 2 of a Riccati equation.
	p := cases.Plant{A: m([][]float64{{1}}), B1: m([][]float64{{1}}), B: m([][]float64{{1}}), C: m([][]float64{{1}}), C1: m([][]float64{{1}, {0}}), D12: m([][]float64{{0}, {1}})}
	res, err := cases.OutputFeedback(context.Background(), p, sdp.Settings{})
	if want := 1 + math.Sqrt2; err != nil || res.Status != forall.Optimal || math.Abs(res.Objective-want) > 1e-8 || math.Abs(res.Gain.At(0, 0)+want) > 1e-4 {
		t.Errorf("%+v, %v", res, err)
	}
	p.B = dense.New(1, 1)
	if res, err := cases.OutputFeedback(context.Background(), p, sdp.Settings{}); err != nil || res.Status != forall.Stalled {
		t.Errorf("with no control: %+v, %v", res, err)
	}

	p = cases.Plant{
		A: m([][]float64{{0, 1, 0}, {2, -0.1, 1}, {0, 0, -5}}), B: m([][]float64{{0}, {0}, {5}}), C: m([][]float64{{1, 0, 0}, {0, 1, 0}}),
		B1: m([][]float64{{0.1, 0, 0}, {0, 1, 0}, {0, 0, 0.1}}), C1: m([][]float64{{1, 0, 0}, {0, 0, 0}}), D12: m([][]float64{{0}, {0.2}}),
	}
	if res, err = cases.OutputFeedback(context.Background(), p, sdp.Settings{}); err != nil {
		t.Fatal(err)
	}
	if cost, stable := h2(p, res.Gain); !stable || math.Abs(cost-sdpModel(t, "feedback.forall", nil)) > 1e-7 {
		t.Errorf("the cost %.10g (stable: %v) is not the model's", cost, stable)
	}
}

func TestOutputFeedbackReferences(t *testing.T) {
	const paper = 19 // the first rows are the plants of its Table 4
	var iterations []int
	others := 0
	for i, row := range testenv.Table(t, "compleib", "optima.tsv") {
		name := row["name"]
		if !testenv.Long() && (testing.Short() || !slices.Contains([]string{"AC1", "AC3", "AC17", "HE1", "REA1", "DIS2", "MFP", "NN15"}, name)) {
			continue
		}
		content, err := os.ReadFile(testenv.Data(t, "compleib", name+".json"))
		var d struct{ A, B1, B, C1, C, D12 [][]float64 }
		if err != nil || json.Unmarshal(content, &d) != nil {
			t.Fatal(name, err)
		}
		m := dense.FromRows
		p := cases.Plant{A: m(d.A), B1: m(d.B1), B: m(d.B), C1: m(d.C1), C: m(d.C), D12: m(d.D12)}
		res, err := cases.OutputFeedback(context.Background(), p, sdp.Settings{})
		if err != nil {
			t.Fatal(name, err)
		}
		want, _ := strconv.ParseFloat(row["h2_squared"], 64)
		cost, stable := h2(p, res.Gain)
		excess := cost - want
		if want != 0 && name != "AC2" {
			excess /= want
		}
		t.Logf("%-5s %v, %3d iterations, stable: %v, excess %8.1e", name, res.Status, res.Iterations, stable, excess)
		switch solved := res.Status == forall.Optimal && stable && excess <= 1e-5; {
		case i < paper:
			if iterations = append(iterations, res.Iterations); !solved {
				t.Errorf("%s is not solved", name)
			}
		case solved:
			others++
		}
	}
	if testenv.Long() {
		slices.Sort(iterations)
		t.Logf("a median of %d iterations on Table 4; %d of the others solved", iterations[paper/2], others)
		if iterations[paper/2] > 45 || others < 15 {
			t.Error("want at most 45, and at least 15")
		}
	}
}

func TestSDPCasesRefuseBadData(t *testing.T) {
	ctx, one, lopsided := context.Background(), dense.FromRows([][]float64{{1}}), dense.FromRows([][]float64{{1, 0.5}, {0.4, 1}})
	check := func(want string, err error) {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
	_, err := cases.ChannelCapacity(ctx, []float64{1, 1}, []float64{1, 0}, 1, sdp.Settings{})
	check("channel 1", err)
	_, err = cases.MinEigenvalue(ctx, one, one, lopsided, sdp.Settings{})
	check("m3 is 2 by 2", err)
	_, err = cases.NearestCorrelation(ctx, lopsided, 0, dense.Matrix{}, sdp.Settings{})
	check("not symmetric", err)
	_, err = cases.NearestCorrelation(ctx, one, 1, dense.Matrix{}, sdp.Settings{})
	check("floor", err)
	_, err = cases.OutputFeedback(ctx, cases.Plant{A: one, B1: one, B: one, C1: one, C: one}, sdp.Settings{})
	check("D12 is empty", err)
}
