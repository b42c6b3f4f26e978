package soc

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
)

// This file deals with problems that may have no solution. Restoration steps
// solve the elastic subproblem, which minimises the linearised infeasibility.

const (
	// restorationGain is the share of the infeasibility at which restoration ends.
	restorationGain = 0.1
	// A feasible point counts if it is so many first spans nearby, and iterates
	// diverge when they are so many horizons faraway.
	nearby, faraway = 1e3, 1e12
	// rayTol is the primal residual at which a far point shows a feasible direction.
	rayTol    = 1e-11
	maxNudges = 2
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
	clear(s.set.y) // the multipliers belong to the other objective
	for j := range s.set.sites {
		s.set.sites[j].zeta = 0
	}
}

// watchFeasibility starts restoration when an infeasible iterate is stuck, and ends it at its goal.
func (s *Solver) watchFeasibility(q quality) {
	st := &s.state
	if st.short++; st.step > 1e-2 {
		st.short = 0
	}
	switch {
	case st.restoring:
		if !st.escaped && s.infeasibility(s.now) <= st.goal {
			s.switchPhase(false)
		}
	case q.Primal > s.settings.Tol && (st.short >= 3 || !s.affine && s.multiplierSum() > 1e10*max(s.costScale(), st.firstSlope)):
		s.beginRestoration(restorationGain)
	}
}

// concludeRestoration is Step 2 for a restoration step.
func (s *Solver) concludeRestoration(q quality) (status forall.Status, again bool, err error) {
	st, tol := &s.state, s.settings.Tol
	infeasibility := s.infeasibility(s.now)
	if st.idle++; infeasibility-s.sub.Slack > 1e-9*infeasibility+10*s.meritNoise() && st.step > 1e-6 {
		st.idle = 0
	}
	if (s.affine || s.problem.Convex) && s.certifies(q) && (!st.certified || q.gradient < s.best.gradient) {
		s.record(q)
		s.best.Dual, st.certified = math.Inf(1), true // these multipliers say nothing of f
	}
	stuck := st.idle >= maxIdle/2
	switch {
	case q.Primal <= rayTol || q.Primal <= tol && st.idle > 0:
		if st.escaped {
			st.anchored = true
			copy(s.anchor, s.now.x)
			return forall.Unbounded, false, nil
		}
		s.switchPhase(false)
		return forall.Unsolved, true, nil
	case st.certified && (q.gradient <= 1e-13 && s.certifies(q) || stuck):
		s.result.Reason = "a weighted sum of the constraints is violated for every x"
		return forall.Infeasible, false, nil
	case !stuck:
		return forall.Unsolved, false, nil
	case !s.affine && !s.problem.Convex && st.nudges < maxNudges && s.nudge():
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
	return -q.weighted > s.settings.Tol*termShare*q.terms/2 && q.gradient <= 1e-9 &&
		1e3*q.gradient*s.scale.length(s.now.x) < -q.weighted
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

// diverges reports whether x is far beyond the scale of the data, after a fall in
// f to match, and d leads further.
func (s *Solver) diverges(q quality) bool {
	st, c := &s.state, &s.scale
	if st.firstSlope <= 0 {
		st.firstObjective, st.firstSlope = s.now.f, c.slope(s.model.gradient)
	}
	if !st.far || s.now.f > st.firstObjective-1e4*st.firstSlope*c.horizon {
		return false
	}
	fall := -vec.Dot(s.model.gradient, s.d)
	return fall >= 1e-3*(st.firstObjective-s.now.f) && (q.Primal > rayTol || s.affine && s.objective.Linear() || s.staysOpen())
}

// staysOpen reports whether a nonlinear problem is still feasible, and its f lower,
// vastly further along the way that x came. Where the way is curved, x itself has to go that far.
func (s *Solver) staysOpen() bool {
	const vastly = 1e40
	p := s.trial
	if s.scale.length(s.now.x) > vastly*faraway*s.scale.horizon {
		return true
	}
	vec.ScaleTo(p.x, vastly, s.now.x)
	s.clip(p.x)
	if _, ok := s.evaluate(p); !ok || !(p.f < s.now.f) {
		return false
	}
	for group, v := range p.violation {
		if v > 0 && !(s.isAffine(group) && v <= 10*rayTol*absDot(s.magnitudes(group), p.x)) {
			return false
		}
	}
	return true
}

func (s *Solver) isAffine(group int) bool {
	switch finite := group - len(s.families); {
	case finite < 0:
		return s.families[group].Affine != nil
	case finite < s.equalities.Len():
		return s.equalities.Linear()
	}
	return s.inequalities.Linear()
}

// concludeDivergence makes the far point feasible, takes it for a ray, and then
// looks for a feasible point nearby, without which the ray proves nothing.
func (s *Solver) concludeDivergence(q quality) (status forall.Status, again bool, err error) {
	st := &s.state
	if q.Primal > rayTol {
		s.beginRestoration(0)
		st.goal = 0
		return forall.Unsolved, true, nil
	}
	st.escaped = true
	vec.AddScaled(s.ray, s.now.x, -1, s.start)
	vec.Scale(s.ray, 1/vec.Norm2(s.ray))
	if st.anchored {
		return forall.Unbounded, false, nil
	}
	if err := s.moveTo(s.start); err != nil {
		return forall.Unsolved, false, err
	}
	s.differentiate()
	s.measureFamilies(s.start, false)
	s.startScaling()
	s.switchPhase(true)
	s.offerCoarseGrid()
	return forall.Unsolved, true, nil
}
