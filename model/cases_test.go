package model_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/model"
)

func loadCase(t *testing.T, name, param string, value int) *model.Model {
	t.Helper()
	m := load(t, filepath.Join("..", "cases", name+".forall"))
	if err := m.SetScalar(param, float64(value)); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestMinimaxLineHasItsClosedForm(t *testing.T) {
	res := solve(t, loadCase(t, "minimax", "n", 2), forall.Optimal)
	slope := math.Sinh(1)
	touch := math.Log(slope)
	err := (math.Cosh(1) - slope + slope*touch) / 2
	near(t, "err", res.Objective, err, 1e-8)
	nearAll(t, "c", res.Variable("c").Values, []float64{math.Cosh(1) - err, slope}, 1e-7)
	points, _ := support(res.Constraints[0])
	nearAll(t, "an active index", points, []float64{-1, touch, 1}, 1e-5)
}

// By Chebyshev's theorem, n+1 alternations prove that a fit is the best.
func TestMinimaxErrorAlternates(t *testing.T) {
	for _, n := range []int{1, 4, 6} {
		res := solve(t, loadCase(t, "minimax", "n", n), forall.Optimal)
		points, _ := support(res.Constraints[0])
		if len(points) != n+1 {
			t.Fatalf("n = %d: active at %v", n, points)
		}
		for i, at := range points {
			e := math.Exp(at)
			for k, c := range res.Variable("c").Values {
				e -= c * math.Pow(at, float64(k))
			}
			near(t, "the error at an active index", e, res.Objective*math.Pow(-1, float64(n-i)), 1e-8)
		}
	}
}

// lobatto returns -1, 1 and the extrema of the Legendre polynomial of degree d.
func lobatto(d int) []float64 {
	points := make([]float64, d+1)
	for i := range points {
		x := -math.Cos(math.Pi * float64(i) / float64(d))
		for range 100 {
			below, p := 1.0, x
			for k := 2.0; k <= float64(d); k++ {
				below, p = p, ((2*k-1)*x*p-(k-1)*below)/k
			}
			x -= (x*p - below) / (float64(d+1) * p)
		}
		points[i] = x
	}
	return points
}

func TestDOptimalDesignSitsOnLobattoPoints(t *testing.T) {
	degrees := []int{1, 2, 3, 5, 8, 10}
	if testing.Short() {
		degrees = []int{3}
	}
	for _, d := range degrees {
		t.Run(fmt.Sprint(d), func(t *testing.T) {
			res := solve(t, loadCase(t, "d_optimal", "d", d), forall.Optimal)
			want, n := lobatto(d), float64(d+1)
			value := n * math.Log(n) // less twice the log of Vandermonde's determinant
			for i, a := range want {
				for _, b := range want[:i] {
					value -= 2 * math.Log(a-b)
				}
			}
			near(t, "logdet", res.Objective, value, 1e-7)
			points, weights := support(res.Constraints[0])
			nearAll(t, "a point", points, want, 1e-5)
			nearAll(t, "a weight", weights, slices.Repeat([]float64{1 / n}, d+1), 1e-5)
		})
	}
}

// The value is the sum of the squared coefficients of Chebyshev's polynomial.
func TestEOptimalDesign(t *testing.T) {
	for d, want := range map[int]float64{2: 5, 3: 25, 5: 681, 7: 19825} {
		if d > 3 && testing.Short() {
			continue
		}
		res := solve(t, loadCase(t, "e_optimal", "d", d), forall.Optimal)
		near(t, "the variance", res.Objective, want, 1e-7)
		near(t, "the total multiplier", res.Constraints[1].Multiplier, want, 1e-6)
	}
}

func TestEllipseRoundATrefoil(t *testing.T) {
	res := solve(t, load(t, "../cases/ellipse.forall"), forall.Optimal)
	near(t, "logdet", res.Objective, -math.Log(18), 1e-7)
	a, b := res.Variable("A").Values, res.Variable("b").Values
	nearAll(t, "A*m + b", []float64{a[0] - 2*a[1] + b[0], a[2] - 2*a[3] + b[1]}, []float64{0, 0}, 1e-5)
	points, _ := support(res.Constraints[0])
	nearAll(t, "a point of contact", points, []float64{math.Pi / 3, math.Pi, 5 * math.Pi / 3}, 1e-4)
}

// classical returns the optimum that each file of testdata/classical states.
func classical(t *testing.T) map[string]float64 {
	paths, _ := filepath.Glob("testdata/classical/*.forall")
	if len(paths) == 0 {
		t.Fatal("no models in testdata/classical")
	}
	optima := map[string]float64{}
	for _, path := range paths {
		source, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		_, rest, _ := strings.Cut(string(source), "# optimum:")
		if optima[strings.TrimSuffix(filepath.Base(path), ".forall")], err = strconv.ParseFloat(strings.Fields(rest)[0], 64); err != nil {
			t.Fatal(err)
		}
	}
	return optima
}

func TestClassicalProblems(t *testing.T) {
	for name, want := range classical(t) {
		if testing.Short() && !strings.HasPrefix(name, "price") {
			continue
		}
		t.Run(name, func(t *testing.T) {
			m := load(t, filepath.Join("testdata", "classical", name+".forall"))
			res, err := m.Solve(t.Context(), model.Settings{})
			if err != nil {
				t.Fatal(err)
			}
			report, err := m.Check(t.Context(), res.Variables)
			if err != nil {
				t.Fatal(err)
			}
			t.Logf("%v in %d iterations, error %.1e, violation %.1e", res.Status, res.Iterations, res.Objective-want, report.Violation)
			tol := 1e-6
			if name == "watson1" { // no interior and no multipliers: a violation of v buys sqrt(v)/2
				tol = math.Sqrt(1e-8) / 2
			} else if res.Status != forall.Optimal {
				t.Errorf("status %v: %s", res.Status, res.Reason)
			}
			near(t, "the objective", report.Objective, want, tol)
			near(t, "the violation on a dense grid", report.Violation, 0, 1e-8)
		})
	}
}

func TestClassicalProblemsCoverTheReferenceSet(t *testing.T) {
	optima := classical(t)
	for _, row := range testenv.Table(t, "sip", "optima.tsv") {
		want, _ := strconv.ParseFloat(row["computed_optimum"], 64)
		if got, ok := optima[row["name"]]; !ok || got != want {
			t.Errorf("%s: testdata has %v, the reference %v", row["name"], got, want)
		}
	}
}
