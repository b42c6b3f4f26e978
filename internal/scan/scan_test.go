package scan_test

import (
	"math"
	"testing"

	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/scan"
	"github.com/forall/forall/internal/syntax"
)

func TestMaxFindsClosedForms(t *testing.T) {
	for constraint, want := range map[string]float64{
		"t in [0, 2]: t*exp(-3*t)":                                                         1 / (3 * math.E),
		"t in [0, 1]: 1 - abs(t - 1/pi)":                                                   1,
		"t in [0, 1]: sqrt(t) - 100*t":                                                     1.0 / 400,
		"t in [0, 1]: cos(3000*(t - 1/pi)) - abs(t - 1/pi)/100":                            1,
		"t in [0.3, 0.3] union [4, 5]: sin(t)":                                             math.Sin(0.3),
		"t in [0, 1] where t^2 <= 0.5: t":                                                  math.Sqrt(0.5),
		"t in [0, 1] where t >= 2: t":                                                      math.Inf(-1),
		"t in [0, 1]: log(t - 0.5)":                                                        math.NaN(),
		"s in [0, 1], t in [0, 3]: s*t*exp(-2*s - t)":                                      1 / (2 * math.E * math.E),
		"s in [-1, 1], t in [-1, 1] where s^2 + t^2 <= 1: s + 2*t":                         math.Sqrt(5),
		"s in [0, 1], t in [0, 1] where norm(s - 0.508, t - 0.508) <= 0.001: s":            0.509,
		"r in [-1, 1], s in [-1, 1], t in [-1, 1] where norm(r, s, t) <= 1: r + 2*s + 2*t": 3,
	} {
		source := &syntax.Source{Name: "m", Text: "var x\nforall " + constraint + " <= x"}
		statements, err := syntax.Parse(source, format.Limits{})
		if err != nil {
			t.Fatal(err)
		}
		p, err := compile.Compile(compile.Input{Source: source, Statements: statements})
		if err != nil {
			t.Fatal(err)
		}
		c := p.Constraints[0]
		got := scan.Max(t.Context(), p.Graph, c.Value, c.Domain, []float64{0}, scan.Quick).Value
		if got != want && !(math.Abs(got-want) <= 1e-10) && !(math.IsNaN(got) && math.IsNaN(want)) {
			t.Errorf("%s: got %.15g, want %.15g", constraint, got, want)
		}
	}
}
