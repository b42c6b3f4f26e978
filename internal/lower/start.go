package lower

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/forall/forall/internal/expr"
)

// startSizes are the sizes that unknowns with no start are tried at, in turn.
var startSizes = [...]float64{0.5, 0.01, 3, -0.5, 100, 1e-5, -3, 1e4, -100}

// randomStarts is how many starts of mixed signs and sizes follow those.
const randomStarts = 40

// Start returns a point at which every nonlinear function and its gradient are
// finite. It keeps the starts that the model gives. The other unknowns begin at
// zero if the problem is convex. If not, zero is too often a saddle or a point
// of symmetry, so they begin at unequal values. Each attempt gives another point.
func (f *Form) Start(convex bool, attempt int) ([]float64, error) {
	probes := f.probes(expr.Nonlinear)
	random := rand.New(rand.NewPCG(uint64(attempt), 1))
	var first error
	for try := -1; try < len(startSizes)+randomStarts; try++ {
		var draw func() float64
		switch {
		case try < 0 && !convex:
			continue
		case try < 0:
			draw = func() float64 { return 0 }
		case try < len(startSizes) && attempt == 0:
			draw = func() float64 { return startSizes[try] * (0.75 + random.Float64()/2) }
		default:
			size := math.Abs(startSizes[(try+2*attempt)%3]) * float64(1+attempt)
			draw = func() float64 { return size * random.NormFloat64() }
		}
		for _, inset := range [...]float64{0, 0.01} {
			x := f.candidate(draw, inset)
			err := f.checkStart(probes, x, "give the variables a start or bounds where it is")
			if err == nil {
				return x, nil
			}
			if first == nil {
				first = err
			}
		}
		if !f.HasFreeStart() {
			break
		}
	}
	return nil, first
}

// HasFreeStart reports whether the model leaves the start of some unknown open.
func (f *Form) HasFreeStart() bool { return slices.ContainsFunc(f.Problem.Start, math.IsNaN) }

// candidate fills in the starts that the model leaves open. A given start that
// is not inside its bounds moves in by about inset.
func (f *Form) candidate(draw func() float64, inset float64) []float64 {
	x := make([]float64, f.N())
	for _, v := range f.Problem.Variables {
		for k, i := range v.Unknowns {
			depth := inset
			x[i] = f.Problem.Start[i]
			if math.IsNaN(x[i]) {
				x[i] = draw()
				if v.Symmetric && k/v.Shape[0] != k%v.Shape[0] {
					x[i] /= float64(4 * v.Shape[0]) // keeps the matrix definite
				}
				depth = math.Abs(x[i])
			}
			x[i] = within(x[i], f.Lower[i], f.Upper[i], depth)
		}
	}
	copy(x[f.Problem.N():], f.Graph.Values(f.auxiliary, x, nil))
	return x
}

// within returns v if it is strictly between lo and hi, and otherwise a number
// that is about depth inside the bound that it met.
func within(v, lo, hi, depth float64) float64 {
	if width := hi - lo; isFinite(width) {
		depth = width * depth / (1 + depth)
	}
	switch {
	case v <= lo:
		return min(lo+depth, hi)
	case v >= hi:
		return max(hi-depth, lo)
	}
	return v
}
