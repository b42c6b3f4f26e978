package sdp

import (
	"cmp"

	"github.com/forall/forall/internal/psd"
	"github.com/forall/forall/internal/valid"
)

// resume starts from the caller's multipliers, with the mu that their residuals
// suggest. It reports false if they or x are not interior.
func (s *Solver) resume(start *Point) bool {
	at, c := s.at, s.cone
	copy(at.x, s.origin)
	copy(s.anchor, s.origin)
	s.newPhase(false)
	if !s.constrain(at) || !at.fx.Factorize(at.X) {
		return false
	}
	for i, y := range start.Equality {
		at.y[i] = -y
	}
	copy(at.Z[0].Data, start.Inequality)
	for k, z := range start.PSD {
		at.Z[1+k].CopyFrom(z)
	}
	for k, z := range start.NonlinearPSD {
		at.Z[c.firstNonlinear()+k].CopyFrom(z)
	}
	for _, block := range at.Z {
		if block.Rows > 1 {
			psd.AddTranspose(block, 0.5)
		}
	}
	rows := c.jacobian.Rows
	z, distance := at.Z[0].Data[rows:], at.X[0].Data[rows:]
	for i, b := range c.bounds[:min(len(c.bounds), 2*len(start.Bound))] {
		z[i] = max(-b.sign*start.Bound[b.variable], 0)
	}
	// Bound is the difference of two multipliers; centrality gives the smaller.
	mean := c.dot(at.X, at.Z) / s.order()
	for i := range c.bounds {
		if z[i] == 0 {
			z[i] = mean / distance[i]
		}
	}
	c.pad(at.Z, 1)
	if !s.enter(at) || !s.differentiate() {
		return false
	}
	s.gauge()
	s.takeVariation()
	s.lagrangianGradient(s.lagrangian)
	change := dotMagnitudes(s.lagrangian, s.span) + dotMagnitudes(at.y, at.g)
	share := min(0.01+change/s.firstVariation, 0.3)
	s.mu = max(mean, share*change/s.order(), 1e-14*s.firstVariation/s.order())
	s.damping = s.mainDamping()
	s.softness *= min(1, max(s.mu*s.order()/s.firstVariation, 1e-3))
	s.setPenalty()
	return true
}

func (s *Solver) checkStart(start *Point) error {
	if start == nil {
		return nil
	}
	c := s.cone
	vectors := valid.Point{X: start.X, Equality: start.Equality, Inequality: start.Inequality, Bound: start.Bound}
	return cmp.Or(
		vectors.Check(s.n, s.m, c.jacobian.Rows),
		valid.Duals("start.PSD", start.PSD, c.work[1:c.firstNonlinear()]),
		valid.Duals("start.NonlinearPSD", start.NonlinearPSD, c.work[c.firstNonlinear():]))
}
