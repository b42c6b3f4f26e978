package model_test

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/format"
)

func TestErrorShowsTheLineWithACaret(t *testing.T) {
	got := failure(t, "var α, err\nminimize α + eror", format.Limits{}).Error()
	lines := strings.Split(got, "\n")
	if len(lines) != 3 || lines[0] != `m.forall:2:14: unknown name "eror"; did you mean "err"?` ||
		strings.Index(lines[2], "^") != len([]rune(lines[1]))-len("eror") {
		t.Errorf("got\n%s", got)
	}
}

// Each source follows a first line that declares x, v and X, and ¦ marks the place to name.
func TestErrorsNameThePlaceAndTheCause(t *testing.T) {
	for source, cause := range map[string]string{
		"¦minimze x":                 `did you mean "minimize"`,
		"¦min x":                     `did you mean "minimize"`,
		"¦foral t in [0, 1]: x >= t": `did you mean "forall"`,
		"¦subject to x >= 1":         "on a line of its own",
		"minimize 2¦x":               "an operator such as *",
		"minimize ¦(x + 1\nx >= 0":   "never closed",
		"minimize x +¦":              "expected a value, found the end",
		"minimize x¦)":               `found ")"`,
		"minimize x\n+ v[1]¦":        "expected a comparison",
		"x ¦= 1":                     `"=="`,
		"x ¦< 1":                     "compares with <=",
		"¦|x| <= 1":                  "write abs(e)",
		"x <= ¦1e999":                "too large",
		"x <= 1 ¦$":                  "unexpected character '$'",
		"param a = csv(¦\"a.csv)":    "never closed",
		"var ¦psd":                   "is a keyword",
		"var y ¦integer":             "not supported",
		"var ¦x":                     "already defined, on line 1",
		"var ¦y in [1, 0]":           "the bounds [1, 0]",
		"var y[¦3..1]":               "empty",
		"var y[2] start ¦[1, 2, 3]":  "a vector of 3, but the variable is a vector of 2",
		"var y in [0, ¦x]":           "cannot depend on a variable",
		"param a = ¦x":               "cannot depend on a variable",
		"x <= ¦a\nparam a = 1":       "before its definition on line 4",
		"x <= ¦sine(x)":              `did you mean "sin"`,
		"x <= ¦v(1)":                 "v is not a function",
		"x <= ¦exp":                  "exp is a function",
		"x <= ¦exp(1, 2)":            "takes 1 argument, not 2",
		"x <= v[¦4]":                 "subscript 4 is outside 1..3",
		"x <= v[¦1.5]":               "whole number, not 1.5",
		"x <= ¦X[1]":                 "two subscripts",
		"x <= ¦x[1]":                 "takes no subscript",
		"x <= ¦sqrt(-1)":             "sqrt(-1) is not a finite number",
		"x <= x¦/0":                  "division by zero",
		"x <= x¦*inf":                "cannot be combined",
		"minimize ¦v":                "expected a scalar, found a vector of 3",
		"minimize v¦*v":              "dot(a, b)",
		"X¦*v <= 1":                  "cannot multiply a 2 by 2 matrix by a vector of 3",
		"v ¦<= [1, 2]":               "a vector of 3 and a vector of 2",
		"psd X ¦- 1":                 "eye(n)",
		"psd X ¦>= 0":                "psd A - B",
		"var y, z in [2, 3]\npsd ¦[[5, y], [z, 5]]":                          "entry [1,2] differs from entry [2,1]",
		"var y, z <= -1e7\npsd ¦[[x, y], [z, x]]":                            "entry [1,2] differs from entry [2,1]",
		"let f(t) = t + ¦xx":                                                 "unknown name",
		"let f(t) = sum(k in 1..2, k) + ¦k":                                  "unknown name",
		"let f(t) = ¦sine(t)":                                                `did you mean "sin"`,
		"let f(t) = ¦f(t, t)":                                                "takes 1 argument",
		"x <= if(1 < 2, 1, ¦vv[1])":                                          "unknown name",
		"for i in 1..0: x <= ¦j":                                             "unknown name",
		"v >= [1 ¦-2 -3]":                                                    "need commas",
		"psd ¦v":                                                             "needs a square matrix",
		"psd [[x, 1], ¦[1]]":                                                 "row 2 has length 1",
		"psd ¦[[x, 2], [3, x]]":                                              "entry [1,2] differs from entry [2,1]",
		"psd ¦[[1, x], [abs(x), 1]]":                                         "entry [1,2] differs from entry [2,1]",
		"psd ¦[[1, 2], [0, 1]]*X":                                            "needs a symmetric matrix",
		"norm(v, ¦1) <= 1":                                                   "sum(abs(v))",
		"minimize x\n¦maximize x":                                            "already has an objective, on line 3",
		"minimize ¦logdet(X)":                                                "with this sign",
		"maximize x¦*logdet(X)":                                              "term of the objective",
		"¦logdet(X) >= 1":                                                    "term of the objective",
		"maximize ¦logdet(X*X)":                                              "not affine",
		"minimize ¦logdet(diag([-1, -2]))":                                   "positive definite",
		"let f(t) = ¦f(t)\nx <= f(1)":                                        "nest deeper",
		"forall t in ¦[1, 0]: x >= t":                                        "reversed",
		"forall t in ¦[0, inf]: x >= t":                                      "not bounded",
		"forall t in ¦0..1: x >= t":                                          "need for",
		"forall t in ¦[0, x]: x >= t":                                        "cannot depend on a variable",
		"for t in ¦[0, 1]: x >= t":                                           "needs forall",
		"forall t in [0, 1] ¦x >= t":                                         `expected ":"`,
		"forall t in [0, 1]: x ¦== t":                                        "no solver takes ==",
		"forall t in [0, 1] where t ¦<= x: x >= t":                           "cannot depend on a variable",
		"forall t in [0, 1]: x >= v[¦t]":                                     "cannot depend on a forall index",
		"¦forall t in [0, 1]: psd X - t*eye(2)":                              "no solver takes psd under forall",
		"forall t in [0, 1]: x >= t\n¦psd [[x^2, 1], [1, x]]":                "not affine",
		"¦forall t in [0, 1]: x >= sqrt(t - 0.5)":                            "not a number at t = 0",
		"¦for k in 1..2: forall t in [0, 1]: x >= log(k*t - 1)":              "(k = 1)",
		"¦forall t in [0, 1]: x >= 1/t":                                      "infinite at t = 0",
		"¦forall t in [0, 1]: exp(x) >= sqrt(t - 0.5)":                       "t = 0",
		"¦minimize 1e308*x*10":                                               "not finite",
		"¦forall t in [0, 1] where t >= 2: x >= t":                           "the index set is empty",
		"var y start 0\nexp(x) <= 1\n¦sqrt(y) >= x\nexp(y) <= 9":             "the derivative of this in y",
		"var y start -1\n¦minimize -log(y)":                                  "at the start",
		"forall a in [0, 1], b in [0, 1], c in [0, 1], ¦d in [0, 1]: x >= 0": "at most 3",
	} {
		t.Run(source, func(t *testing.T) {
			before, after, _ := strings.Cut("var x, v[3]\nvar X symmetric 2\n"+source, "¦")
			line, col := 1+strings.Count(before, "\n"), 1+len([]rune(before[strings.LastIndex(before, "\n")+1:]))
			var got *format.Error
			if err := failure(t, before+after, format.Limits{}); !errors.As(err, &got) || got.Line != line || got.Col != col || !strings.Contains(got.Cause, cause) {
				t.Errorf("got %v\nwant %d:%d: ...%s", err, line, col, cause)
			}
		})
	}
	if err := failure(t, "# nothing\n", format.Limits{}); !strings.Contains(err.Error(), "no variable") {
		t.Error(err)
	}
}

func TestHugeModelsAreRefusedBeforeAllocating(t *testing.T) {
	if testing.Short() {
		t.Skip("reads long texts")
	}
	for source, want := range map[string]string{
		"var x[1..1e9]": "1000000000 values",
		"var x\nlet f(n, t) = if(n == 0, t, f(n-1, sin(t)) + f(n-1, cos(t)))\nminimize f(60, x)": "-limit nodes=N): they need about",
		"var x[1e300]":                    "1e+300",
		"var x[1..1e6, 1..1e6]":           "1000000000000 unknowns",
		"var X symmetric 100000":          "5000050000 unknowns",
		"var x\npsd x*eye(1e5)":           "10000000000 operations",
		"var x\nfor i in 1..1e18: x >= i": "1e+18 values",
		"var x\nminimize sum(i in 1..1e6, sum(j in 1..1e6, x*i*j))":            "1000000000000 operations",
		"var x\npsd matrix(i in 1..1e5, j in 1..1e5, x)":                       "10000000000 operations",
		"var x\nminimize sum(i in 1..1e6, sin(i*x) + cos(i*x)^2 + i*tan(i*x))": "limit of 5000000 (Limits.Nodes, or -limit nodes=N): they need about",
		"var X symmetric 300\nmaximize logdet(X)":                              "45150 unknowns alone, the problem needs 15.2 GiB",
		"var X[200, 200]\nX*X == 0":                                            "16000000 operations",
		"var x\nminimize " + strings.Repeat("(", 1e5) + "x":                    "deeper than the limit of 200",
		"var x\nminimize " + strings.Repeat("-", 1e5) + "x":                    "deeper than the limit of 200",
		"var x\nminimize x" + strings.Repeat("'", 1e5):                         "deeper than the limit of 200",
		"var x\nminimize x" + strings.Repeat("^x", 1e5):                        "deeper than the limit of 200",
		"var x\n" + strings.Repeat("for i in 1..1: ", 1e4) + "x <= 1":          "deeper than the limit of 200",
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err := failure(t, source, format.Limits{})
		runtime.ReadMemStats(&after)
		if !strings.Contains(err.Error(), want) {
			t.Errorf("%.60s: got %.200v, want %q", source, err, want)
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > 64<<20 {
			t.Errorf("%.60s: allocated %d bytes", source, used)
		}
	}
}

func TestLimitsCanBeChanged(t *testing.T) {
	doubling := "var x\nlet f0(t) = t\nlet v0 = [x, x]\n"
	for k := 1; k <= 60; k++ {
		doubling += fmt.Sprintf("let f%d(t) = f%[2]d(t) + f%[2]d(t)\n", k, k-1)
	}
	for _, c := range []struct {
		source string
		limits format.Limits
		want   string
	}{
		{"var x[11]", format.Limits{Size: 10}, "limit of 10 (Limits.Size, or -limit size=N)"},
		{"var x\nfor i in 1..4, j in 1..4: x >= i", format.Limits{Size: 10}, "limit of 10"},
		{"var x\nminimize (((x)))", format.Limits{Depth: 3}, "limit of 3 (Limits.Depth, or -limit depth=N)"},
		{"var x\nminimize sum(k in 1..500, sin(k*x))", format.Limits{Nodes: 1000}, "limit of 1000 (Limits.Nodes, or -limit nodes=N)"},
		{doubling + "minimize f60(x)", format.Limits{Nodes: 10000}, "limit of 10000"},
		{"var x # a long comment", format.Limits{Bytes: 10}, "10"},
	} {
		if err := failure(t, c.source, c.limits); !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v, want %q", c.limits, err, c.want)
		}
	}
}

func TestALongSumDoesNotNest(t *testing.T) {
	m := parse(t, "var x in [1, 2]\nminimize x"+strings.Repeat(" + x", 20_000))
	near(t, "the sum", solve(t, m, forall.Optimal).Objective, 20_001, 1e-9)
}
