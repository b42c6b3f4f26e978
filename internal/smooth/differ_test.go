package smooth

import (
	"math"
	"testing"

	"github.com/forall/forall"
)

func TestDifferencesFindTheUnitOfASmallVariable(t *testing.T) {
	for _, unit := range []float64{1, 1e-3, 1e-6, 1e-7} {
		for name, c := range map[string]struct {
			f                func(float64) float64
			at, slope, curve float64
		}{
			"x log x":      {func(x float64) float64 { return x * math.Log(x) }, 2, 1 + math.Ln2, 0.5},
			"quartic":      {func(x float64) float64 { return math.Pow(x-1, 4) }, 0, -4, 12},
			"at a minimum": {func(x float64) float64 { return math.Exp(x) - x - 1 }, 0, 0, 1},
			"at an edge":   {func(x float64) float64 { return math.Exp(math.Pow(math.Sqrt(x), 2)) }, 1e-13, 1, 1},
		} {
			f, err := NewScalar("f", forall.Function{Value: func(x []float64) float64 { return c.f(x[0] / unit) }}, 1)
			if err != nil {
				t.Fatal(err)
			}
			var slope, curve [1]float64
			f.Gradient(slope[:], []float64{c.at * unit})
			f.Hessian(curve[:], []float64{c.at * unit})
			if !(math.Abs(slope[0]*unit-c.slope) <= 1e-7 && math.Abs(curve[0]*unit*unit-c.curve) <= 1e-3) {
				t.Errorf("%s in units of %g: %.10g and %.6g, want %.10g and %g", name, unit, slope[0]*unit, curve[0]*unit*unit, c.slope, c.curve)
			}
		}
	}
}
