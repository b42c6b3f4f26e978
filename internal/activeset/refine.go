package activeset

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

const (
	maxRefinements = 8
	refined        = 1e-12 // a relative correction after which the next is lost in rounding
)

// settle makes (x, u) what the paper calls an S-pair: the minimiser over the
// working set, with no negative multiplier on an inequality. It drops the
// constraints that stand in the way.
func (s *Solver) settle() {
	for dropped := true; dropped; { // each pass but the last shrinks the working set
		s.refine()
		force := 0.0
		for i, k := range s.working {
			force = max(force, math.Abs(s.u[i])*s.length[k])
		}
		dropped = false
		for i := len(s.working) - 1; i >= 0; i-- {
			k := s.working[i]
			switch {
			case s.u[i] >= 0 || s.isEquality(k):
			case -s.u[i]*s.length[k] <= negligible*s.slop*s.slop*force:
				s.u[i] = 0
			default:
				s.drop(i)
				s.Steps++
				dropped = true
			}
		}
	}
	s.drift, s.listed = 0, s.listed[:0]
	s.epoch++
}

// refine corrects (x, u) until the corrections stop shrinking.
func (s *Solver) refine() {
	if vec.NormInf(s.Linear) == 0 { // then the answer may be exactly x = 0, u = 0
		clear(s.X)
		clear(s.u)
	}
	last := math.Inf(1)
	for pass := range maxRefinements {
		if pass > 0 && s.reach < 1e-10*last {
			clear(s.X) // x is all rounding, and would near the origin without reaching it
		}
		change := s.correct()
		s.reach = s.inSpreads(s.X)
		if !(change > refined*s.reach && change < last/2) {
			return
		}
		last = change
	}
}

// correct takes one Newton step on Hx + c = Nu, N'x = b. With residuals
// g = Hx + c - Nu and e = b - N'x, and v = R^-T e, it is
//
//	dx = J1 v - J2 J2'g,  du = R^-1 (v + J1'g).
//
// It returns the length of dx.
func (s *Solver) correct() float64 {
	q, g := len(s.working), s.w
	dense.MulSymVec(g, 1, s.hessian, s.X, 0)
	vec.Axpy(g, 1, s.Linear)
	v := s.dual[:q]
	for i, k := range s.working {
		side := s.side[k]
		s.addTo(g, -side*s.u[i], k)
		v[i] = side * (s.limit(k, side) - s.dot(k, s.X))
	}
	s.solveRT(v)
	dense.MulVec(s.d, -1, s.jt, dense.Plain, g, 0)
	for i := range v {
		s.d[i], v[i] = v[i], v[i]-s.d[i]
	}
	s.solveR(v)
	vec.Axpy(s.u[:q], 1, v)
	dense.MulVec(s.z, 1, s.jt, dense.Transposed, s.d, 0)
	vec.Axpy(s.X, 1, s.z)
	for _, k := range s.working {
		if k < s.n {
			s.X[k] = s.limit(k, s.side[k])
		}
	}
	return s.inSpreads(s.z)
}

func (s *Solver) inSpreads(x []float64) float64 {
	longest := 0.0
	for j, v := range x {
		if v = math.Abs(v) / s.spread[j]; v > longest || math.IsNaN(v) {
			longest = v
		}
	}
	return longest
}
