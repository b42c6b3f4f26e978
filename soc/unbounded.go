package soc

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
)

// The evidence for Unbounded is two feasible points: an anchor near the start,
// and one far away with a much lower f.

const (
	// A feasible point counts if it is so many first spans nearby, and iterates
	// diverge when they are so many horizons faraway.
	nearby, faraway = 1e3, 1e12
	// rayTol is the primal residual at which a far point shows a feasible direction.
	rayTol = 1e-11
)

// noteAnchor keeps x if it is feasible and near. Far away, a small relative
// violation says nothing of feasibility.
func (s *Solver) noteAnchor(q quality) {
	length, first := s.scale.length(s.now.x), s.scale.first
	if q.Primal*max(1, length/first) <= s.settings.Tol && length <= nearby*first {
		s.state.anchored = true
		copy(s.anchor, s.now.x)
	}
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
		if v > 0 && !(s.isAffine(group) && v <= 10*rayTol*vec.DotMagnitudes(s.magnitudes(group), p.x)) {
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
	copy(s.distant, s.now.x)
	if st.anchored {
		return s.confirmUnbounded()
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

// confirmUnbounded searches a finer grid at both points. If that shows a
// violation, the run starts afresh on the finer grid.
func (s *Solver) confirmUnbounded() (status forall.Status, again bool, err error) {
	for i, f := range s.families {
		level, found := s.finerLevel(f), &s.trial.lower[i]
		for _, x := range [2][]float64{s.anchor, s.distant} {
			if !f.minimise(found, x, f.level) {
				return forall.Unsolved, false, f.failure()
			}
			allowed := found.violation() + rayTol*found.extent + noiseMultiple*found.noise
			if !f.minimise(found, x, level) {
				return forall.Unsolved, false, f.failure()
			}
			if found.violation() > allowed {
				f.level, again = level, true
			}
		}
	}
	if !again {
		return forall.Unbounded, false, nil
	}
	return forall.Unsolved, true, s.startFrom(nil)
}

// setRay sets the ray to the direction from the start to the distant point.
func (s *Solver) setRay() {
	for i := range s.ray {
		lower, upper := s.bounds(i)
		s.ray[i] = s.distant[i] - s.start[i]
		if s.ray[i] > 0 && !math.IsInf(upper, 1) || s.ray[i] < 0 && !math.IsInf(lower, -1) {
			s.ray[i] = 0 // it was a finite move towards a bound
		}
	}
	vec.Scale(s.ray, 1/vec.Norm2(s.ray))
}
