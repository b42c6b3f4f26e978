package eig

import (
	"math"

	"github.com/forall/forall/internal/kernel"
)

// maxSecularSteps is enough for bisection alone; interpolation needs about four.
const maxSecularSteps = 400

// secular is the equation whose roots are the eigenvalues of diag(poles) + rho w w':
//
//	f(x) = 1/rho + sum of w[j]^2 / (poles[j] - x) = 0
//
// The poles ascend strictly, rho > 0, and w has no zero and a norm of at most 1.
// Root i lies above pole i and below the next. It is held as origins[i] +
// shifts[i], from the nearer pole, so that its distance to every pole is accurate.
type secular struct {
	rho             float64
	poles, weights  []float64
	origins, shifts []float64
}

// findRoot finds root i. Each step replaces the poles on either side by a single
// one that matches their value and slope (Li's middle way), within a bracket.
func (s *secular) findRoot(i int) {
	d, w := s.poles, s.weights
	if len(d) == 1 {
		s.origins[0], s.shifts[0] = d[0], s.rho*w[0]*w[0]
		return
	}
	// The model has poles p and p+1. The last root lies above both.
	p, last := min(i, len(d)-2), i == len(d)-1
	origin, lo, hi := d[i], 0.0, 2*s.rho
	if !last {
		hi = d[i+1] - d[i]
	}
	x := hi / 2
	for step := range maxSecularSteps {
		below, belowSlope := kernel.Secular(w[:p+1], d[:p+1], origin, x)
		above, aboveSlope := kernel.Secular(w[p+1:], d[p+1:], origin, x)
		f := 1/s.rho + below + above
		if math.Abs(f) <= 4*roundoff*(1/s.rho+math.Abs(below)+math.Abs(above)) {
			break
		}
		if step == 0 && f < 0 && !last {
			origin, x, hi = d[i+1], -x, 0
		}
		if f < 0 {
			lo = x
		} else {
			hi = x
		}

		d1, d2 := d[p]-origin, d[p+1]-origin
		t1, t2 := d1-x, d2-x
		var next float64
		if step == 0 {
			// The true weights of the two poles find a root that hugs one of them.
			b1, b2 := w[p]*w[p], w[p+1]*w[p+1]
			c := f - b1/t1 - b2/t2
			next = quadraticRoot(c, c*(d1+d2)+b1+b2, b1*d2+b2*d1, last)
		} else {
			c := f - t1*belowSlope - t2*aboveSlope
			next = x + quadraticRoot(c, (t1+t2)*f-t1*t2*(belowSlope+aboveSlope), t1*t2*f, last)
			if math.Abs(next-x) <= 2*roundoff*math.Abs(x) {
				break
			}
		}
		if !(lo < next && next < hi) {
			if next = lo + (hi-lo)/2; next == lo || next == hi {
				break
			}
		}
		x = next
	}
	s.origins[i], s.shifts[i] = origin, x
}

// quadraticRoot returns (a - sqrt(a^2 - 4 b c)) / 2c, a root of c x^2 - a x + b,
// or the other root, by a formula that does not cancel.
func quadraticRoot(c, a, b float64, other bool) float64 {
	r := math.Sqrt(math.Abs(a*a - 4*b*c))
	if other {
		r = -r
	}
	if (a > 0) != other {
		return 2 * b / (a + r)
	}
	return (a - r) / (2 * c)
}

// correctWeights replaces weights lo to hi-1 by those for which the computed
// roots are exact. That is what makes the eigenvectors orthogonal (Gu and Eisenstat).
func (s *secular) correctWeights(lo, hi int) {
	k := len(s.poles)
	origins, shifts := s.origins[:k], s.shifts[:k]
	for j := lo; j < hi; j++ {
		pole := s.poles[j]
		square := (origins[j] - pole + shifts[j]) / s.rho
		for i, other := range s.poles {
			if i != j {
				square *= (origins[i] - pole + shifts[i]) / (other - pole)
			}
		}
		s.weights[j] = math.Copysign(math.Sqrt(square), s.weights[j])
	}
}
