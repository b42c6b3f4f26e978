package soc

import (
	"cmp"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/qsocp"
	"github.com/forall/forall/internal/vec"
)

// The damping is a multiple of the identity added to B. At 1, it limits a step
// to about the span.
const (
	leastDamping = 1e-13
	firstDamping = 1e-6
	// From firmDamping on, a long step is not for want of damping.
	firmDamping = 1e-2
	// maxAttempts caps the remedies that one subproblem gets.
	maxAttempts = 8
	// giantStep is the length, in spans, of a step whose subproblem is as good as unbounded.
	giantStep = 1e5
	// changeShare is the part of the last step's change that the next is scaled for.
	changeShare = 1e-3
	// noiseMultiple bounds the rounding error in a sum by that in its largest terms.
	noiseMultiple = 4
)

// linearised reports whether a site enters the subproblem as one row, as in (5.6).
func (s *Solver) linearised(t *site) bool {
	return s.settings.Method == QPBased && !s.state.exchanging && t.size > 1
}

// formSubproblem writes QSOCP(x, eps). Unlike the paper's, its cones hold t fixed,
// and the motion of t is in B, which is then semidefinite for a convex problem.
// A site that is violated by at most the share forgiven of its terms is taken to hold.
func (s *Solver) formSubproblem(forgiven float64) {
	sub, w := s.sub, s.set
	sub.Clear(len(w.y))
	copy(sub.Linear, s.model.gradient)
	if s.lagrangianHessian() {
		s.convexify()
	}
	s.state.moving = false
	for j := range w.sites {
		t := &w.sites[j]
		g, jacobian := s.model.at(t)
		_, b := s.addCone(t, g, jacobian)
		if violationOf(t, b) <= forgiven*s.model.size[j] {
			b[0] += math.Copysign(violationOf(t, b), -qsocp.Margin(b))
		}
		if s.linearised(t) {
			s.addBend(w.y[t.row], g, jacobian, s.addRoot)
			s.state.moving = true
		}
		if t.zeta > 0 && !s.state.exchanging && s.sensitivity(t) {
			s.addMotion(t, s.addRoot)
			s.state.moving = true
		}
	}
}

// addCone adds a site with the given linearisation to the subproblem.
func (s *Solver) addCone(t *site, g []float64, jacobian dense.Matrix) (a, b []float64) {
	cone := qsocp.Cone{Size: t.size, Zero: t.isZero(), Hard: t.isBound(), Weight: s.weightOf(t)}
	if s.linearised(t) {
		cone.Size = 1
	}
	a, b, guess := s.sub.AddCone(cone)
	copy(guess, s.set.multiplier(t))
	if u := s.cone[:t.size]; s.linearised(t) {
		b[0] = g[0] - normalAt(u, g)
		dense.MulVec(a, 1, jacobian, dense.Transposed, u, 0)
	} else {
		copy(b, g)
		dense.Wrap(t.size, s.n, a).CopyFrom(jacobian)
	}
	return a, b
}

// reach estimates how much the step will change the weighted constraints.
func (s *Solver) reach() float64 {
	reach := max(changeShare*s.state.change, s.scale.floor)
	for j := range s.set.sites {
		t := &s.set.sites[j]
		g, _ := s.model.at(t)
		if size := vec.NormInf(g); t.isZero() || qsocp.Margin(g) <= size/2 {
			reach = max(reach, s.weightOf(t)*max(size, 1e-6*s.model.size[j]))
		}
	}
	return reach
}

// costScale is the size of the objective's gradient, or a stand-in where that vanishes.
func (s *Solver) costScale() float64 {
	slope := s.scale.slope(s.model.gradient)
	switch {
	case s.state.restoring:
		return 1
	case slope > 0:
		return slope
	}
	return cmp.Or(s.scale.slope(s.curve.objectiveTerms), 1)
}

// direction is Step 1. It leaves d in s.d and the multipliers in s.set. If the
// subproblem has no solution, it damps it, and failing that turns to restoration.
func (s *Solver) direction() bool {
	st, sub := &s.state, s.sub
	s.formSubproblem(noiseMultiple * epsilon)
	sub.Reach = s.reach()
	forgiven := false
	for range maxAttempts {
		sub.Elastic, sub.Damping = st.restoring, st.damping*s.costScale()/s.scale.span
		status := s.vet(s.solveSubproblem())
		if s.budget.Stopped() {
			return false
		}
		switch {
		case status == forall.Optimal && sub.Exact.Rows > 0 && !s.descends():
			sub.Exact = dense.Matrix{}
		case status == forall.Optimal:
			s.takeAnswer()
			return true
		case status == forall.Unbounded && st.damping < firmDamping:
			st.damping, st.relief, sub.Reach = 1e-1, 10, max(sub.Reach, s.scale.span)
		case status == forall.Stalled && sub.Reach < s.scale.span:
			sub.Reach = s.scale.span
		case !forgiven && s.primalResidual() <= s.settings.Tol:
			forgiven = true
			s.formSubproblem(s.settings.Tol)
		case !st.restoring && s.primalResidual() > s.settings.Tol:
			s.beginRestoration(restorationGain)
			sub.Reach = s.reach()
			s.formSubproblem(noiseMultiple * epsilon)
		default:
			st.damping, st.relief = max(1e3*st.damping, 1e-3), 10
		}
	}
	return false
}

// vet overrules a subproblem's Optimal when its answer is of no use as a step.
func (s *Solver) vet(status forall.Status) forall.Status {
	switch {
	case status != forall.Optimal:
		return status
	case s.scale.length(s.sub.D) > giantStep*s.scale.span && s.state.damping < firmDamping:
		return forall.Unbounded
	case !s.state.restoring && s.primalResidual() > s.settings.Tol && s.mendsNothing():
		return forall.Infeasible
	}
	return forall.Optimal
}

// mendsNothing reports whether a subproblem passed as solved only because its
// violation, which is far above rounding, is small beside its Reach.
func (s *Solver) mendsNothing() bool {
	left := s.sub.Violation()
	return left > s.infeasibility(s.now)/2 && left > 1e-10*s.scale.length(s.sub.D) && left < 1e-6*s.sub.Reach
}

func (s *Solver) solveSubproblem() forall.Status {
	s.result.Subproblems++
	return s.sub.Solve(s.ctx)
}

// descends reports whether the step of an indefinite model lowers the penalty function.
func (s *Solver) descends() bool {
	bend := s.downwardBend()
	if bend == 0 {
		return true
	}
	if s.state.restoring {
		return s.sub.Slack+bend < s.infeasibility(s.now)
	}
	return vec.Dot(s.model.gradient, s.sub.D)+bend < s.state.penalty*s.infeasibility(s.now)/2
}

// downwardBend returns d'Bd/2 for the exact Hessian, if that is negative.
func (s *Solver) downwardBend() float64 {
	if s.sub.Exact.Rows == 0 {
		return 0
	}
	dense.MulVec(s.work, 1, s.sub.Exact, dense.Plain, s.sub.D, 0)
	return min(vec.Dot(s.work, s.sub.D)/2, 0)
}

// takeAnswer takes d and the multipliers from the subproblem, and sums those by group.
func (s *Solver) takeAnswer() {
	w, y := s.set, s.sub.Y
	copy(s.d, s.sub.D)
	clear(s.correction)
	clear(s.sums)
	for j := range w.sites {
		t := &w.sites[j]
		dst := w.multiplier(t)
		if s.linearised(t) {
			g, _ := s.model.at(t)
			normalAt(dst, g)
			vec.Scale(dst, y[0])
			y = y[1:]
		} else {
			y = y[copy(dst, y):]
		}
		t.idle++
		if s.sub.Binding[j] {
			t.idle = 0
		}
		if !t.isBound() {
			s.sums[t.group] += math.Abs(dst[0])
		}
	}
}

// changeAlong returns the most that d changes any weighted constraint of the working set.
func (s *Solver) changeAlong(d []float64) (change float64) {
	for j := range s.model.size { // indices offered since have no rows
		if t := &s.set.sites[j]; !t.isBound() || t.idle == 0 {
			for i := range t.size {
				change = max(change, s.weightOf(t)*math.Abs(vec.Dot(s.model.jacobian.Row(t.row+i), d)))
			}
		}
	}
	return change
}
