package qp

import (
	"cmp"
	"math"

	"github.com/forall/forall/internal/conditioning"
	"github.com/forall/forall/internal/vec"
)

// doubt follows measure. It is 0 unless the rows are ill-conditioned where Q is flat.
// The residuals, being relative to huge terms that cancel, then say little. So it
// measures the violation, and the gain that may be hidden, against the data alone.
func (s *Solver) doubt() float64 {
	if s.sample.Settled() {
		return 0
	}
	r, heldLength := &s.result, 0.0
	for j, x := range r.X {
		if s.held[j] = s.q.At(j, j) > 0 || r.Bound[j] != 0; s.held[j] {
			heldLength = max(heldLength, math.Abs(x)/s.unit[j])
		}
	}
	if !s.sample.Begin(len(s.lo), s.held) {
		return 0
	}
	data, violation := s.sampleRows()
	lagrangian := s.abs
	for j, c := range s.problem.Linear {
		lagrangian[j] = s.qx[j] + c - s.sum[j]
	}
	gain := s.sample.HiddenGain(lagrangian)
	if s.sample.Settled() {
		return 0
	}
	data = cmp.Or(max(data, heldLength), s.inUnits(r.X))
	return max(ratio(gain, s.objectiveSize()+s.perUnit(s.problem.Linear)*data), ratio(violation, data))
}

// survivesConditioning reports whether a contradiction of this size outweighs all
// that the remainder of its certificate, in s.sum, may hide.
func (s *Solver) survivesConditioning(contradiction float64) bool {
	for j, z := range s.result.Bound {
		s.held[j] = z != 0
	}
	if !s.sample.Begin(len(s.lo), s.held) {
		return true
	}
	s.sampleRows()
	return s.sample.HiddenGain(s.sum) <= conditioning.CertificateShare*contradiction
}

// sampleRows fills the sample. It returns the largest side and the largest
// violation, as lengths in the variables' units.
func (s *Solver) sampleRows() (data, violation float64) {
	x := s.result.X
	reach := s.inUnits(x)
	for i, lo := range s.lo {
		row := s.engine.Row(i)
		value, side := vec.Dot(row, x), lo
		if value-lo > s.hi[i]-value {
			side = s.hi[i]
		}
		// A distant side resists no move of the size of x.
		if size := s.perUnit(row) + ratio(math.Abs(value-side), reach); size > 0 && size < math.Inf(1) {
			s.sample.Add(row, 1/size, value-side)
			data, violation = max(data, math.Abs(side)/size), max(violation, (lo-value)/size, (value-s.hi[i])/size)
		}
	}
	return data, violation
}
