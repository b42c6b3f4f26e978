package smooth

import (
	"math"

	"github.com/forall/forall/internal/valid"
)

// Steps relative to max(1, |x|), unless refine finds that too long. Each balances truncation against rounding.
const (
	firstOrderStep  = 0x1p-17 // about eps^(1/3)
	secondOrderStep = 0x1p-12 // differences of differences
	linearStep      = 0x1p-3  // an affine function has no truncation error
)

// differ takes central differences of m functions of n variables.
type differ struct {
	step                 float64
	x, here, near, other []float64
	coarse, fine         estimate
}

// estimate holds the first and second differences in one variable, each over the step.
type estimate struct{ slope, bend []float64 }

func newDiffer(m, n int, step float64) differ {
	column := func() []float64 { return make([]float64, m) }
	return differ{
		step: step, x: make([]float64, n), here: column(), near: column(), other: column(),
		coarse: estimate{column(), column()}, fine: estimate{column(), column()},
	}
}

// jacobian writes the m by n derivatives of f at x.
func (d *differ) jacobian(dst []float64, f func(dst, x []float64), x []float64) {
	copy(d.x, x)
	clear(d.here)
	f(d.here, d.x)
	for j := range d.x {
		h := d.step * max(1, math.Abs(x[j]))
		d.estimate(d.coarse, f, j, h)
		d.store(dst, j)
		if math.Abs(x[j]) < 0.01 && d.step != linearStep && d.bent(h) {
			d.refine(dst, f, j, h)
		}
	}
}

// estimate differences f in variable j with a step of about h.
func (d *differ) estimate(e estimate, f func(dst, x []float64), j int, h float64) {
	h = (d.x[j] + h) - d.x[j] // the step that is really taken
	ahead, behind := d.shifted(d.near, f, j, h), d.shifted(d.other, f, j, -h)
	if ahead == behind {
		for i, here := range d.here {
			e.slope[i], e.bend[i] = (d.near[i]-d.other[i])/(2*h), (d.near[i]-2*here+d.other[i])/h
		}
		return
	}
	// At the edge of the domain: a one-sided formula of the same order.
	if behind {
		h = -h
	}
	d.shifted(d.near, f, j, h)
	d.shifted(d.other, f, j, 2*h)
	for i, here := range d.here {
		e.slope[i], e.bend[i] = (4*d.near[i]-3*here-d.other[i])/(2*h), (here-2*d.near[i]+d.other[i])/h
	}
}

// store copies the coarse estimate to column j of dst.
func (d *differ) store(dst []float64, j int) {
	for i, v := range d.coarse.slope {
		dst[i*len(d.x)+j] = v
	}
}

// noise returns the rounding error to expect in function i's differences.
func (d *differ) noise(i int, h float64) float64 { return 0x1p-49 * math.Abs(d.here[i]) / h }

// bent reports whether some function curved much within the coarse step h.
func (d *differ) bent(h float64) bool {
	for i, bend := range d.coarse.bend {
		if !(math.Abs(bend) <= 5e-4*math.Abs(d.coarse.slope[i])+d.noise(i, h)) {
			return true
		}
	}
	return false
}

// refine is for a small x[j], which may be a small value or may have small
// units. It shortens the step, and stores the estimate that the next one best confirms.
func (d *differ) refine(dst []float64, f func(dst, x []float64), j int, h float64) {
	const shrink, levels = 16, 7
	least := math.Inf(1)
	for level := 0; level < levels && h > d.step*math.Abs(d.x[j])/shrink; level++ {
		h /= shrink
		d.estimate(d.fine, f, j, h)
		// Where truncation is all the error, doubt is about the step over the function's own length.
		doubt := 0.0
		for i, slope := range d.coarse.slope {
			if excess := math.Abs(slope-d.fine.slope[i]) - d.noise(i, h); !(excess <= 0) {
				doubt = max(doubt, excess/(math.Abs(d.coarse.bend[i])+d.step*math.Abs(slope)))
			}
			// A step many times too long shows in the second difference alone.
			if bend := d.coarse.bend[i]; math.Abs(bend) > math.Abs(slope)+d.noise(i, h) && math.Abs(bend-shrink*d.fine.bend[i]) > math.Abs(bend)/2 {
				doubt = max(doubt, 1)
			}
		}
		if doubt < least {
			least = doubt
			d.store(dst, j)
		} else if least < 0.01 { // rounding has taken over
			return
		}
		if doubt <= 8*d.step {
			return
		}
		d.coarse, d.fine = d.fine, d.coarse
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
