package smooth

import (
	"math"

	"github.com/forall/forall/internal/valid"
)

// Steps relative to max(1, |x|). Each balances truncation against rounding.
const (
	firstOrderStep  = 0x1p-17 // about eps^(1/3)
	secondOrderStep = 0x1p-12 // differences of differences
	linearStep      = 0x1p-3  // an affine function has no truncation error
)

// differ takes central differences of m functions of n variables.
type differ struct {
	step                 float64
	x, here, near, other []float64
}

func newDiffer(m, n int, step float64) differ {
	return differ{step: step, x: make([]float64, n), here: make([]float64, m), near: make([]float64, m), other: make([]float64, m)}
}

// jacobian writes the m by n derivatives of f at x.
func (d *differ) jacobian(dst []float64, f func(dst, x []float64), x []float64) {
	n := len(d.x)
	copy(d.x, x)
	for j := range n {
		h := d.step * max(1, math.Abs(x[j]))
		h = (x[j] + h) - x[j] // the step that is really taken
		ahead, behind := d.shifted(d.near, f, j, h), d.shifted(d.other, f, j, -h)
		if ahead == behind {
			for i := range d.near {
				dst[i*n+j] = (d.near[i] - d.other[i]) / (2 * h)
			}
			continue
		}
		// At the edge of the domain: a one-sided formula of the same order.
		if behind {
			h = -h
		}
		d.shifted(d.here, f, j, 0)
		d.shifted(d.near, f, j, h)
		d.shifted(d.other, f, j, 2*h)
		for i := range d.near {
			dst[i*n+j] = (4*d.near[i] - 3*d.here[i] - d.other[i]) / (2 * h)
		}
	}
}

// shifted evaluates f with variable j moved by h, and reports whether it is finite.
func (d *differ) shifted(dst []float64, f func(dst, x []float64), j int, h float64) bool {
	saved := d.x[j]
	d.x[j] += h
	clear(dst)
	f(dst, d.x)
	d.x[j] = saved
	return valid.AllFinite(dst)
}
