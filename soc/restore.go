package soc

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/conditioning"
)

// This file deals with problems that may have no feasible point. Restoration steps
// solve the elastic subproblem, which minimises the linearised infeasibility.

const (
	// restorationGain is the share of the infeasibility at which restoration ends.
	restorationGain = 0.1
	maxNudges       = 2
	// A certificate's gradient is at most roughSlope, and at exactSlope it is rounding.
	roughSlope, exactSlope = 1e-9, 1e-13
	// leastGain is the share of the infeasibility that a useful step promises to remove.
	leastGain = 1e-9
	// Multipliers that outweigh the cost by hugeMultipliers suggest that no point is feasible.
	hugeMultipliers = 1e10
	// clearly is the factor by which a certificate must beat what its gradient could undo.
	clearly = 1e3
)

// beginRestoration sets the objective aside until the infeasibility is a share of its least yet.
func (s *Solver) beginRestoration(share float64) {
	st := &s.state
	st.goal = share * min(st.goal/restorationGain, s.infeasibility(s.now))
	s.switchPhase(true)
}

func (s *Solver) switchPhase(restoring bool) {
	st := &s.state
	st.restoring, st.short, st.idle, st.indulged, st.certified = restoring, 0, 0, false, false
	st.damping, st.relief, st.gained = 1e-3, 1e2, math.Inf(1)
	s.sample.Forget()
	clear(s.set.y) // the multipliers belong to the other objective
	for j := range s.set.sites {
		s.set.sites[j].zeta = 0
	}
}

// watchFeasibility starts restoration when an infeasible iterate is stuck, and ends it at its goal.
func (s *Solver) watchFeasibility(q quality) {
	st := &s.state
	st.short++
	if st.step > shortStep {
		st.short = 0
	}
	switch {
	case st.restoring:
		if !st.escaped && s.infeasibility(s.now) <= st.goal {
			s.switchPhase(false)
		}
	case q.Primal > s.settings.Tol && (st.short >= 3 || !s.affine && s.multiplierSum() > hugeMultipliers*max(s.costScale(), st.firstSlope)):
		s.beginRestoration(restorationGain)
	}
}

// concludeRestoration is Step 2 for a restoration step.
func (s *Solver) concludeRestoration(q quality) (status forall.Status, again bool, err error) {
	st, tol := &s.state, s.settings.Tol
	infeasibility, convex := s.infeasibility(s.now), s.affine || s.problem.Convex
	st.idle++
	if infeasibility-s.sub.Slack > leastGain*infeasibility+10*s.meritNoise() && st.step > 1e-6 {
		st.idle = 0
	}
	if convex && s.certifies(q) && (!st.certified || q.gradient < s.best.gradient) {
		s.record(q)
		st.doubted = !(s.hiddenGain(s.work) <= conditioning.CertificateShare*-q.weighted)
		s.best.Dual, st.certified = math.Inf(1), true // these multipliers say nothing of f
	}
	// The multipliers settle later than the violation, so a certificate is given longer.
	stuck := st.idle >= maxIdle || st.idle >= maxIdle/2 && (st.certified || !convex)
	switch {
	case q.Primal <= rayTol || q.Primal <= tol && st.idle > 0:
		if st.escaped {
			copy(s.anchor, s.now.x)
			return s.confirmUnbounded()
		}
		s.switchPhase(false)
		return forall.Unsolved, true, nil
	case st.certified && (q.gradient <= exactSlope && s.certifies(q) || stuck):
		return s.confirmInfeasible(), false, nil
	case !stuck:
		return forall.Unsolved, false, nil
	case !convex && st.nudges < maxNudges && s.nudge():
		return forall.Unsolved, true, nil
	}
	if !s.best.near(tol) {
		s.best.found = false // this point is the one to report
	}
	status, err = s.giveUp("no feasible point was found: the violation is at a local minimum")
	return status, false, err
}

// certifies reports whether the elastic multipliers, whose weighted sum is 1, prove
// a convex problem infeasible. The sum y'g is concave, so it does if y'g < 0 at x and
// its gradient vanishes there. The run goes on while that gradient may fall to rounding.
func (s *Solver) certifies(q quality) bool {
	return -q.weighted > s.settings.Tol*termShare*q.terms/2 && q.gradient <= roughSlope &&
		clearly*q.gradient*s.scale.length(s.now.x) < -q.weighted
}

// confirmInfeasible judges the certificate in the result. Its gradient is not quite
// zero, and in a nearly dependent basis what is left may lead to a feasible point.
func (s *Solver) confirmInfeasible() forall.Status {
	if s.state.doubted {
		s.best.found = false // the multipliers prove nothing
		s.result.Reason = "no feasible point was found, but the variables are so nearly dependent that rounding may hide one; use a better basis"
		return forall.Stalled
	}
	s.result.Reason = "a weighted sum of the constraints is violated for every x"
	return forall.Infeasible
}

// nudge leaves a point where the violation is stationary, which may be a maximum.
func (s *Solver) nudge() bool {
	st := &s.state
	st.nudges++
	clear(s.correction)
	for i, u := range s.scale.unit {
		_, irregular := math.Modf(float64(i+7*st.nudges) * math.Phi)
		s.d[i] = (irregular - 0.4) * u * s.scale.span * math.Pow(10, float64(st.nudges-2))
	}
	if math.IsNaN(s.meritAlong(1)) || s.advance(1) == 0 {
		return false
	}
	s.switchPhase(true)
	s.offerCoarseGrid()
	return true
}
