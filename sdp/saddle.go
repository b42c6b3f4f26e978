package sdp

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// maxBends caps the steps of negative curvature in one solve.
const maxBends = 100

// bend adds a direction of negative curvature to a step that has come to rest
// at a saddle or a maximum, which the shift alone would never leave.
func (s *Solver) bend() {
	s.saddle = false
	if s.shift == 0 && s.share == 1 || !s.curved || s.quasi != nil || s.printed() || s.bends >= maxBends {
		return
	}
	v := s.leastCurved()
	if !s.curvesDown(v) {
		return
	}
	d := &s.step
	s.saddle = true
	if moving := s.inSpans(d.x) > 1e-3 || vec.Dot(s.descent, d.x) > 1e-3*s.mu; moving {
		return
	}
	s.bent = true
	s.bends++
	length := 0.5
	if vec.Dot(v, s.descent) < 0 {
		length = -length
	}
	vec.Axpy(d.x, length, v)
	if !s.isUnshifted() {
		for i := range d.y {
			d.y[i] -= length * vec.Dot(s.jacobian.Row(i), v[:s.n]) / s.delta[i]
		}
	}
}

// leastCurved returns, in image, the direction of one span in which K curves
// least. Inverse iteration finds it, since the factor is of a K only just mended.
func (s *Solver) leastCurved() []float64 {
	const iterations = 12
	v, kv := s.image, s.spare
	for j := range s.n {
		v[j] = s.span[j] * scatter(j+s.bends*s.n)
	}
	v[s.n] = 0
	for range iterations {
		if s.shift == 0 {
			dense.MulSymVec(kv, 1, s.matrix, v, 0)
			copy(v, kv)
		} else {
			for j := range s.n {
				if !s.fixed[j] {
					v[j] *= s.metric(j)
				}
			}
			v[s.n] = 0
		}
		s.cholesky.SolveVec(v)
		vec.Scale(v, 1/s.inSpans(v))
	}
	return v
}

// curvesDown reports whether v'Kv is negative by enough to matter.
func (s *Solver) curvesDown(v []float64) bool {
	kv := s.spare
	dense.MulSymVec(kv, 1, s.matrix, v, 0)
	dense.MulSymVec(kv[:s.n], 1, s.hessian, v[:s.n], 1)
	gain, rounding := -vec.Dot(v, kv)/2, 0.0
	for j, vj := range v {
		rounding += 1e-12 * math.Abs(s.matrix.At(j, j)) * vj * vj
	}
	return gain > rounding+1e-6*s.variation
}

// inSpans returns the largest entry of dx, each relative to its span.
func (s *Solver) inSpans(dx []float64) (most float64) {
	for j, u := range s.span[:s.n] {
		if u > 0 {
			most = max(most, math.Abs(dx[j])/u)
		}
	}
	return most
}

// scatter returns the i-th number of a fixed sequence in (-1, 1) that has no symmetry.
func scatter(i int) float64 {
	h := uint64(i+1) * 0x9e3779b97f4a7c15
	h = (h ^ h>>31) * 0xbf58476d1ce4e5b9
	return float64(h>>11)*0x1p-52 - 1
}
