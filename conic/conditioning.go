package conic

import (
	"math"

	"github.com/forall/forall/internal/conditioning"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/vec"
)

// nearBound is the farthest bound, in equilibrated units, that holds its variable in place.
const nearBound = 100

// survivesConditioning reports whether the published certificate of infeasibility
// outweighs all that its remainder may hide in an ill-conditioned basis. The look
// is dense, and is skipped where it would cost far more than the solve.
func (s *Solver) survivesConditioning() bool {
	p := &s.program
	s.held = grow.Zeroed(s.held, p.n)
	free := float64(p.n)
	for i, b := range p.b {
		if cols, values := p.a.Row(i); len(cols) == 1 && !s.held[cols[0]] && math.Abs(b) < nearBound*math.Abs(values[0]) {
			s.held[cols[0]] = true
			free--
		}
	}
	if free*free*free > 100*s.method.system.Work()+1e9 || run.Fits(s.settings, s.floats+conditioning.Floats(float64(p.rows()), free)) != nil ||
		!s.sample.Begin(p.rows(), s.held) {
		return true
	}
	for rows := range p.eachCone {
		size := vec.NormInf(rows.of(p.b))
		weight := 1 / (1 + size) // a distant bound resists little
		first := s.sample.Extend(rows.size, weight*size)
		for i := range rows.size {
			cols, values := p.a.Row(rows.first + i)
			for k, j := range cols {
				s.sample.AddEntry(first+i, int(j), weight*values[k])
			}
		}
	}
	return s.sample.HiddenGain(s.verified.atz) <= conditioning.CertificateShare*-vec.Dot(p.b, s.given.z)
}
