package sdp

import (
	"math"

	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

// logDet returns the logarithm of the determinant of a whole factorised matrix.
func (s *Solver) logDet(f *lmi.Factor) (sum float64) {
	for k := range s.cone.blocks {
		sum += f.LogDet(k)
	}
	return sum
}

// merit returns F = F_BP + nu F_PD of section 4.1, up to a constant.
func (s *Solver) merit(w *iterate) float64 {
	sum := w.f + s.extra(w.x) - s.mu*s.logDet(w.fx)
	if s.isUnshifted() {
		sum += s.exact.penalty(w.g)
	} else {
		for i, g := range w.g {
			sum += g * (g/(2*s.delta[i]) - s.centre[i])
		}
	}
	return sum + nu*s.primalDual(w)
}

// primalDual returns F_PD less its least value, that of Lemma 1.
func (s *Solver) primalDual(w *iterate) float64 {
	d := float64(s.cone.order)
	sum := s.cone.dot(w.X, w.Z) - s.mu*(s.logDet(w.fx)+s.logDet(w.fz)+d*(1-math.Log(s.mu)))
	if !s.isUnshifted() {
		for i, delta := range s.delta {
			r := s.shifted(w, i)
			sum += r * r / (2 * delta)
		}
	}
	return sum
}

// slope returns the derivative of F along the step, which is (4.35).
func (s *Solver) slope() float64 {
	at, d, c := s.at, &s.step, s.cone
	sum := -vec.Dot(s.descent, d.x)
	for i, delta := range s.delta {
		along, r := vec.Dot(s.jacobian.Row(i), d.x[:s.n]), s.shifted(at, i)
		if s.isUnshifted() {
			sum += at.y[i] * along
		} else {
			sum += r * (along - nu*r) / delta
		}
	}
	if s.isUnshifted() {
		sum -= s.exact.penalty(at.g)
	}
	at.fz.Inverse(c.work)
	return sum + nu*(c.dot(d.X, at.Z)+c.dot(at.X, d.Z)-s.mu*(c.dot(s.inverse, d.X)+c.dot(c.work, d.Z)))
}
