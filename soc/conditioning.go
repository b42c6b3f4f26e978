package soc

import (
	"slices"

	"github.com/forall/forall/internal/vec"
)

// hiddenGain estimates how far the Lagrangian can fall along ill-conditioned
// directions, given its gradient.
func (s *Solver) hiddenGain(lagrangian []float64) float64 {
	if s.sample.Settled() || !s.sampleConstraints() {
		return 0
	}
	return s.sample.HiddenGain(lagrangian)
}

// sampleConstraints samples the ForAll constraints and the sites that bind. It
// reports whether any variable is held neither by a bound nor by curvature.
func (s *Solver) sampleConstraints() bool {
	w, held := s.set, s.held
	for i := range held {
		held[i] = s.fixed[i] || s.curve.objectiveBend[i]+s.curve.constraintBend[i] > 0
	}
	for j := range w.finite {
		if t := &w.sites[j]; t.isBound() && w.multiplier(t)[0] != 0 {
			held[t.group] = true
		}
	}
	gradients := len(w.y)
	for _, f := range s.families {
		gradients += f.coarse * f.Size
	}
	if !s.sample.Begin(gradients, held) {
		return false
	}
	s.sample.Differenced = s.equalities.Differenced() || s.inequalities.Differenced()
	for _, f := range s.families {
		s.sample.Differenced = s.sample.Differenced || f.inX.Differenced()
		s.sampleCoarseGrid(f)
	}
	for j := range w.sites {
		t := &w.sites[j]
		if w.multiplier(t)[0] == 0 && !t.isZero() {
			continue
		}
		g, jacobian := s.model.at(t)
		for i := range t.size {
			s.sample.Add(jacobian.Row(i), s.weightOf(t), vec.NormInf(g))
		}
	}
	return true
}

func (s *Solver) sampleCoarseGrid(f *family) {
	for i := range f.coarse {
		if !f.linearise(f.g, f.a, s.now.x, f.coarsePoint(i)) {
			continue
		}
		for row := range slices.Chunk(f.a, s.n) {
			s.sample.Add(row, s.scale.weight[f.id], s.now.lower[f.id].extent)
		}
	}
}
