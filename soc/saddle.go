package soc

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/qsocp"
	"github.com/forall/forall/internal/vec"
)

// A start of zero is often a KKT point that is no minimum. The solver leaves such
// a point downhill, and keeps it as the answer unless it finds a lower one.

const (
	maxDetours = 3
	// detourLength is the number of iterations that a detour has to find a lower point.
	detourLength = 40
)

// leaveSaddle moves along a direction of negative curvature, if there is one.
func (s *Solver) leaveSaddle() bool {
	st := &s.state
	if st.detours == maxDetours || s.result.Iterations+detourLength >= s.settings.MaxIterations || !s.negativeCurvature() {
		return false
	}
	clear(s.correction)
	st.penalty = penaltyMargin*s.multiplierSum() + 1e-3*s.costScale()
	for step := 0.1; step > 1e-4; step /= 10 {
		ahead, behind := s.meritAlong(step), s.meritAlong(-step)
		vec.AddScaled(s.work, s.trial.x, -1, s.now.x)
		if ahead < behind || math.IsNaN(behind) || s.scale.length(s.work) < step*s.scale.length(s.d)/2 { // a bound is in the way
			behind = s.meritAlong(step)
		}
		if !math.IsNaN(behind) && s.advance(1) == 1 {
			st.detours, st.detour, st.idle, st.indulged, st.settled = st.detours+1, detourLength, 0, false, false
			st.damping, st.change = firstDamping, step*s.scale.span
			return true
		}
	}
	return false
}

// negativeCurvature sets d to a direction, a span long, that keeps to the binding
// constraints and in which the Hessian of the reduced Lagrangian is negative.
func (s *Solver) negativeCurvature() bool {
	c, w, unit := &s.curve, s.set, s.scale.unit
	if !s.lagrangianHessian() {
		return false
	}
	largest := s.scaledHessian()
	if largest == 0 || s.nearlySemidefinite(largest) {
		return false
	}
	// A stiff spring on each binding constraint stands for the null space.
	stiffness, weak := math.Sqrt(1e6*largest), 1e-6*s.costScale()
	for j := range w.sites {
		t := &w.sites[j]
		g, jacobian := s.model.at(t)
		y, weight := w.multiplier(t), s.weightOf(t)
		if !t.isZero() && y[0] <= weak*weight {
			continue
		}
		t.zeta = y[0]
		if s.sensitivity(t) {
			s.addMotion(t, s.addExact)
		}
		if t.size > 1 && qsocp.Margin(y) < y[0]/10 {
			s.addBend(y[0], g, jacobian, s.addExact)
			dense.MulVec(s.work, stiffness*weight/y[0], jacobian, dense.Transposed, y, 0)
			s.addExact(s.work, 1)
			continue
		}
		for i := range t.size {
			vec.ScaleTo(s.work, stiffness*weight, jacobian.Row(i))
			s.addExact(s.work, 1)
		}
	}
	s.scaledHessian()
	if s.nearlySemidefinite(largest) || !c.eigen.Factorize(c.term) {
		return false
	}
	for i, v := range c.eigen.Vectors().Row(0) {
		s.d[i] = s.scale.span * unit[i] * v
	}
	return true
}

// nearlySemidefinite reports whether curve.term has no eigenvalue that is clearly negative.
func (s *Solver) nearlySemidefinite(largest float64) bool {
	c := &s.curve
	c.convex.CopyFrom(c.term)
	for i := range s.n {
		c.convex.Row(i)[i] += 1e-4 * largest
	}
	return c.cholesky.Factorize(c.convex)
}
