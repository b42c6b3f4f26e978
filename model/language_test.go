package model_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/format"
	"github.com/forall/forall/model"
)

const prelude = `
param n = 3
param A = [[1, 2], [3, 4]]
var x
var c[0..n-1]
var K[1..2, 1..3]
var X symmetric 2
let p(t) = sum(k in 0..n-1, c[k]*t^k)
let T(k, t) = if(k < 2, t^k, 2*t*T(k - 1, t) - T(k - 2, t))
let H = matrix(i in 1..2, j in 1..2, 1/(i + j))
`

var preludePoint = []model.Variable{
	{Name: "x", Values: []float64{2}},
	{Name: "c", Values: []float64{1, -2, 3}},
	{Name: "K", Values: []float64{1, 2, 3, 4, 5, 6}},
	{Name: "X", Values: []float64{2, 1, 1, 3}},
}

func TestExpressionsHaveTheirValues(t *testing.T) {
	for source, want := range map[string]float64{
		"-x^2": -4, "x^-1": 0.5, "x^3^2": 512, "0^0": 1, "(x - 2)^0": 1, "8/x/2": 2, "1 - x - 1": -2, "x**3": 8, "- -x": 2, "2*-x": -4,
		".5 + 1. + 1e1 + 2E-1": 11.7, "1 +\n x # comment\n": 3, "(1\n + x)": 3,
		"exp(x) + log(x) + sqrt(x)":  math.Exp(2) + math.Ln2 + math.Sqrt2,
		"sin(x) + cos(x) + tan(x)":   math.Sin(2) + math.Cos(2) + math.Tan(2),
		"atan(x) + tanh(x)":          math.Atan(2) + math.Tanh(2),
		"sinh(x) - 2*cosh(x)":        math.Sinh(2) - 2*math.Cosh(2),
		"asin(x/2) + 2*acos(-x/4)":   math.Pi/2 + 4*math.Pi/3,
		"log10(50*x)":                2,
		"abs(-x) + min(x, 1, 3)":     3,
		"max(c) + min(c)":            1,
		"max(i in 0..2, -c[i])":      2,
		"sum(abs(c))":                6,
		"prod(i in 1..4, i)*prod(c)": -144,
		"p(x)":                       9, "p(p(0))": 2, "T(40, cos(x))": math.Cos(80),
		"sum(i in 1..3, sum(j in i..3, i*j))":                      25,
		"sum(i in 1..3, j in 1..i, 1)":                             6,
		"sum(i in 1..3, j in 1..3 where i != j and j < 3, j)":      6,
		"sum(i in 1..0, x) + sum(v in {1, x}, v) + sum(v in c, v)": 5,
		"sum(x in 1..2, x) + x":                                    5,
		"K[2, 1] + X[2, 1] + A[1, 2] + H[2, 2]":                    7.25,
		"sum(K[1, :]) + sum(K[:, 3]) + sum(c[1..2])":               16,
		"c'*c": 14, "sum(c^2) + sum(6/c) + sum(c/c) + sum(2^c)": 32.25, "dot(c, c')": 14, "norm(c)^2": 14, "norm(c[1..2], x, 8)": 9, "norm(-x)": 2, "norm(A)^2": 30,
		"(K*c)[2]": 12, "(K')[3, 1]": 3, "(2*c)[0]": 2, "(c + 1)[2]": 4, "(A^2)[2, 1]": 15,
		"trace(A*X)": 19, "trace(X*A*X')": 70, "trace(2*X)": 10, "trace(X*2)": 10, "dot(A, X)": 19, "trace(A - x*eye(2))": 1,
		"sum(i in 1..2, i*A)[2, 2]": 12, "vector(k in 0..2, x^k)[2]": 4, "sum(diag(X)) + diag(c)[2, 2]": 3,
		"[[X, K], [K', 0]][5, 2]": 6, "[c, x][4]": 2, "sum(ones(2, 3) + zeros(2, 3))": 6,
		"len(c) + rows(K)*cols(K)": 9, "floor(n/2) + ceil(n/2) + mod(-1, n)": 5,
		"logdet(X)": math.Log(5), "x - logdet(X)/2 + 3*logdet(X + eye(2))": 2 - math.Log(5)/2 + 3*math.Log(11),
		"sum(k in 1..2, k*logdet(k*X))": math.Log(5) + 2*math.Log(20), "logdet(0.001*eye(200))": -1381.5510557964274,
		"x² − x⁻¹ × 4 + 2·π ÷ π": 4, "cᵀ∗c + c’⋅c": 28, "1e−1\u00a0+\u2009x": 2.1,
	} {
		t.Run(source, func(t *testing.T) {
			report, err := parse(t, prelude+"maximize "+source).Check(t.Context(), preludePoint)
			if err != nil {
				t.Fatal(err)
			}
			near(t, "the value", report.Objective, want, 1e-13)
		})
	}
}

func TestCheckDescribesEachConstraint(t *testing.T) {
	if testing.Short() {
		t.Skip("scans dense grids in two dimensions")
	}
	m := parse(t, `var x[1..2] in [0, [1, 5]]
var X symmetric 2
0 <= x[1] <=   # a chain
   1.5
for i in 1..2, j in 1..2 where i < j: X[i,j] == 3
X == 2*eye(2)
psd X - 2*eye(2)
x[1] <= inf
for k in 1..2: forall t in [0, 1] union [2, 3]: k*t*(3 - t) <= x[2]
forall s in [-1, 1], t in [-1, 1] where s^2 + t^2 <= 1 and s <= 0.6: 4*s + 3*t <= 0
forall s in [0, 1], t in [0, s^2]: t - s/2 <= 0
∀ θ ∈ {1, 4}: θ ≥ x[1]`)
	report, err := m.Check(t.Context(), []model.Variable{{Name: "X", Values: []float64{2, 1, 1, 2}}, {Name: "x", Values: []float64{2, 3}}})
	if err != nil {
		t.Fatal(err)
	}
	type row struct {
		Line           int
		Kind           model.Kind
		Text, Instance string
		Slack          float64
	}
	var got []row
	for _, c := range report.Constraints {
		got = append(got, row{c.Line, c.Kind, c.Text[max(len(c.Text)-20, 0):], c.Instance, math.Round(c.Slack*1e7) / 1e7})
	}
	want := []row{
		{3, model.Inequality, "0 <= x[1]", "", 2},
		{3, model.Inequality, "x[1] <= 1.5", "", -0.5},
		{5, model.Equality, "e i < j: X[i,j] == 3", "i = 1, j = 2", -2},
		{6, model.Equality, "X == 2*eye(2)", "entry [1,1]", 0},
		{6, model.Equality, "X == 2*eye(2)", "entry [1,2]", -1},
		{6, model.Equality, "X == 2*eye(2)", "entry [2,2]", 0},
		{7, model.PSD, "psd X - 2*eye(2)", "", -1},
		{8, model.Inequality, "x[1] <= inf", "", math.Inf(1)},
		{9, model.ForAll, " k*t*(3 - t) <= x[2]", "k = 1", 1},
		{9, model.ForAll, " k*t*(3 - t) <= x[2]", "k = 2", -1},
		{10, model.ForAll, " 0.6: 4*s + 3*t <= 0", "", -4.8},
		{11, model.ForAll, ", s^2]: t - s/2 <= 0", "", -0.5},
		{12, model.ForAll, " {1, 4}: θ ≥ x[1]", "", -1},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	near(t, "the violation of the bounds", report.BoundViolation, 1, 0)
	near(t, "the violation", report.Violation, 4.8, 1e-7)
	nearAll(t, "the worst index", report.Constraints[10].Worst, []float64{0.6, 0.8}, 1e-6)
}

func TestSlackIsNaNOutsideTheSet(t *testing.T) {
	m := parse(t, "var x\nx >= 0\nforall t in [0, 1] ∪ [2, 4] where t <= 3: t <= x")
	at := []model.Variable{{Name: "x", Values: []float64{5}}}
	slack, err := m.Slack(at, 1)
	if err != nil {
		t.Fatal(err)
	}
	nearAll(t, "the box", append(slack.Lower, slack.Upper...), []float64{0, 4}, 0)
	near(t, "the slack", slack.At([]float64{2.5}), 2.5, 0)
	for _, outside := range []float64{-1, 1.5, 3.5} {
		if v := slack.At([]float64{outside}); !math.IsNaN(v) {
			t.Errorf("the slack at %v is %v", outside, v)
		}
	}
	if _, err := m.Slack(at, 0); err == nil {
		t.Error("a finite constraint has a slack function")
	}
}

func TestCheckRefusesAPointOfTheWrongShape(t *testing.T) {
	m := parse(t, "var X symmetric 2")
	for want, vars := range map[string][]model.Variable{
		"no value is given for variable X": nil,
		"has 4 entries, but 3":             {{Name: "X", Values: []float64{1, 2, 3}}},
		"X[1,2] is 2, but its mirror":      {{Name: "X", Values: []float64{1, 2, 3, 4}}},
		"X[2,2] is NaN":                    {{Name: "X", Values: []float64{1, 2, 2, math.NaN()}}},
		`no variable "y"`:                  {{Name: "X", Values: []float64{1, 2, 2, 4}}, {Name: "y"}},
	} {
		if _, err := m.Check(t.Context(), vars); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestParamsCanBeSetAndSetAgain(t *testing.T) {
	m := parse(t, "param µ = 1\nparam b\nparam Q = eye(len(b))\nvar x[len(b)] in [-µ, µ]\nminimize x'*Q*x/2 - dot(b, x)")
	if _, err := m.Solve(t.Context(), model.Settings{}); err == nil || !strings.Contains(err.Error(), "2:7: param b has no value") {
		t.Errorf("with no b: %v", err)
	}
	b := []float64{3, -0.5}
	for _, step := range []struct {
		set  func() error
		want []float64
	}{
		{func() error { defer clear(b); return m.SetVector("b", b) }, []float64{1, -0.5}},
		{func() error { return m.SetScalar("μ", 10) }, []float64{3, -0.5}},
		{func() error { return m.Set("b", "[1, μ/5, -pi]") }, []float64{1, 2, -math.Pi}},
		{func() error { return m.SetMatrix("Q", dense.FromRows([][]float64{{2, 0, 0}, {0, 4, 0}, {0, 0, 1}})) }, []float64{0.5, 0.5, -math.Pi}},
	} {
		if err := step.set(); err != nil {
			t.Fatal(err)
		}
		nearAll(t, "x", solve(t, m, forall.Optimal).Variable("x").Values, step.want, 1e-8)
	}
	for want, err := range map[string]error{
		`did you mean "Q"?`:       m.Set("q", "1"),
		`it has μ, b, Q`:          m.Set("steps", "1"),
		"param b:1:4: expected":   m.Set("b", "1 +"),
		"entry [2,1] is NaN":      m.SetVector("b", []float64{1, math.NaN()}),
		"the value is empty":      m.SetVector("b", nil),
		"are not a 2 by 2 matrix": m.SetMatrix("Q", dense.Matrix{Rows: 2, Cols: 2, Stride: 2, Data: b}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestFilesAreReadAsPeopleSaveThem(t *testing.T) {
	const source = "# café\nparam D = csv(\"data.csv\")\nvar é\n\n\tminimize sum(i in 1..rows(D), (é -\n D[i, 2])^2)\n"
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(source)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	dir := t.TempDir()
	write := func(name, content string) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
			t.Fatal(err)
		}
		return path
	}
	write("data.csv", "day;depth\r\n1;0,5\r\n2;2,5\r\n")
	for name, content := range map[string]string{
		"plain": source, "mark": "\ufeff" + source, "UTF-16": string(wide), "Windows-1252": strings.ReplaceAll(source, "é", "\xe9"),
		"CRLF": strings.ReplaceAll(source, "\n", "\r\n"), "CR": strings.ReplaceAll(source, "\n", "\r"), "unended": strings.TrimSpace(source),
		"curly quotes": strings.Replace(strings.Replace(source, `"`, "“", 1), `"`, "”", 1),
	} {
		near(t, name, solve(t, load(t, write(name, content)), forall.Optimal).Variable("é").Values[0], 1.5, 1e-12)
	}

	m := load(t, write("m.forall", source))
	write("bad.csv", "1,2\n3,4\n5,x\n6,7\n")
	for file, want := range map[string]string{"bad.csv": "bad.csv:3:", "absent.csv": "param D:1:5: open "} {
		if err := m.Set("D", `csv("`+file+`")`); err != nil {
			t.Fatal(err)
		}
		if _, err := m.Solve(t.Context(), model.Settings{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if err := failure(t, source, format.Limits{}); !strings.Contains(err.Error(), "this model has none") {
		t.Errorf("a model from a string read a file: %v", err)
	}
}
