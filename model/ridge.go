package model

import (
	"math"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/lower"
)

// A ridge supplies the gradient in x of a forall row that holds a kink.
//
// A peak in t may sit on a kink that moves with x, as that of -abs(t - x) does.
// Its height then follows neither side's gradient, but the mixture of the two
// whose slope in t is zero. One side alone can pass for a KKT point.
type ridge struct {
	value  *expr.Program
	slopes []*expr.Program
	hull   []expr.Interval
	// flank is how far from the ridge an index still takes its gradient. Such an
	// index is not active, but its own linearisation would block every step.
	flank         float64
	moved, weight []float64
}

// Distances are fractions of an axis.
const (
	ridgeWidth = 1e-7 // more than the error in a peak's place
	ridgeFlank = 0.03
)

func newRidge(g *expr.Graph, row lower.Row, value *expr.Program) *ridge {
	hull := row.Domain.Hull()
	r := &ridge{value: value, hull: hull, moved: make([]float64, len(hull)), weight: make([]float64, 1)}
	for k := range hull {
		r.slopes = append(r.slopes, g.Compile(g.Derivatives([]expr.ID{row.Value}, k)...))
	}
	if row.Domain.Where == nil && len(row.Domain.Boxes()) == 1 { // else a flank may be active, at the set's edge
		r.flank = ridgeFlank
	}
	return r
}

// gradient adds the gradient at (x, t) to dst.
func (r *ridge) gradient(dst, x, t []float64) {
	for k := range r.hull {
		top := r.climb(x, t, k)
		rise, fall := r.slope(x, t, k, top-ridgeWidth), -r.slope(x, t, k, top+ridgeWidth)
		// At a smooth peak, the slope keeps changing further out.
		further := r.slope(x, t, k, top-2*ridgeWidth) - r.slope(x, t, k, top+2*ridgeWidth)
		if rise > 0 && fall > 0 && further < 1.5*(rise+fall) {
			r.add(dst, x, r.beside(t, k, top-ridgeWidth), fall/(rise+fall))
			r.add(dst, x, r.beside(t, k, top+ridgeWidth), rise/(rise+fall))
			return
		}
	}
	r.add(dst, x, t, 1)
}

// climb returns the distance along axis k to the first peak uphill of t, or zero if none is near.
func (r *ridge) climb(x, t []float64, k int) float64 {
	uphill := math.Copysign(1, r.slope(x, t, k, 0))
	rising := func(d float64) bool { return uphill*r.slope(x, t, k, uphill*d) > 0 }
	near, far := 0.0, ridgeWidth
	for ; rising(far); near, far = far, 2*far {
		if far > r.flank {
			return 0
		}
	}
	for far-near > ridgeWidth {
		if middle := (near + far) / 2; rising(middle) {
			near = middle
		} else {
			far = middle
		}
	}
	return uphill * (near + far) / 2
}

// beside returns t moved by d along axis k, within the hull.
func (r *ridge) beside(t []float64, k int, d float64) []float64 {
	copy(r.moved, t)
	side := r.hull[k]
	r.moved[k] = min(max(t[k]+d*(side.Hi-side.Lo), side.Lo), side.Hi)
	return r.moved
}

func (r *ridge) slope(x, t []float64, k int, d float64) float64 {
	r.slopes[k].Eval(x, r.beside(t, k, d))
	return r.slopes[k].Value(0)
}

func (r *ridge) add(dst, x, t []float64, share float64) {
	r.weight[0] = share
	r.value.Eval(x, t)
	r.value.AddGradient(dst, r.weight)
}
