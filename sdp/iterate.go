package sdp

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/run"
)

// iterate is Algorithm 1 with Algorithm 2 inside it. Each pass is one Newton step.
func (s *Solver) iterate() error {
	for {
		s.measure()
		s.report()
		// Algorithm 1, Step 2, which is tested at every Newton step.
		if s.solved() || s.mendMultipliers() {
			s.record()
			return s.finish(forall.Optimal, "")
		}
		if status, spent := s.budget.Spent(s.iterations); spent {
			s.record()
			return s.finish(status, run.Reason(status))
		}
		// Not in the paper: phase I, and recovery from divergence.
		switch turn, err := s.steer(); {
		case err != nil || turn == ended:
			return err
		case turn == restarted:
			continue
		}
		// Algorithm 2, Step 1, and Algorithm 1, Step 3.
		if s.centred() {
			s.reduceMu()
		}
		// Algorithm 2, Steps 2 to 4.
		s.iterations++
		if s.newtonDirection() && s.lineSearch() {
			s.advance()
		} else {
			s.stumble()
		}
	}
}

// report passes a new iterate to the caller.
func (s *Solver) report() {
	if s.settings.Progress != nil && s.reported < s.iterations {
		s.reported = s.iterations
		s.budget.Report(forall.Progress{Iteration: s.iterations, Objective: s.value(), Residuals: s.residuals, Mu: s.mu, Step: s.length})
	}
}

// solved is the stopping test.
func (s *Solver) solved() bool {
	switch {
	case s.searching:
		return false
	case s.settings.AsPrinted:
		return s.rho(0) <= s.settings.Tol
	}
	// Small residuals can also mean a saddle, or a slope that is gentle but long.
	tol := s.settings.Tol
	if !(s.residuals.Max() <= tol && !s.saddle && s.decrement(s.lagrangian) <= tol*s.scale) {
		return false
	}
	for j, r := range s.lagrangian { // a shift hides such a slope from the decrement
		if s.factorised && s.shift > 0 && r*r > tol*s.scale*math.Abs(s.diagonal[j]) {
			return false
		}
	}
	// Where convergence is fast, one more step gains a digit or two.
	s.passes++
	return s.residuals.Gap <= tol/20 || s.passes > 1 || s.stepsAtMu > 3 || s.iterations >= s.settings.MaxIterations
}

// advance makes the trial point the iterate.
func (s *Solver) advance() {
	s.at, s.trial = s.trial, s.at
	if s.quasi != nil {
		s.quasi.before(s)
	}
	if !s.differentiate() {
		// The values are finite here but their derivatives are not.
		s.at, s.trial = s.trial, s.at
		s.differentiate()
		s.stumble()
		return
	}
	s.stumbles = 0
	s.stepsAtMu++
}

// stumble notes a step that could not be taken. The next is more cautious.
func (s *Solver) stumble() {
	s.length = 0
	s.stumbles++
	s.idle++
	if s.quasi != nil && !s.printed() {
		s.quasi.estimate.Reset()
		s.quasi.after(s)
	}
}
