package sdp

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/run"
)

// iterate is Algorithm 1 with Algorithm 2 inside it. Each pass is one Newton
// step. The paper has neither mendMultipliers nor steer.
func (s *Solver) iterate() error {
	for {
		s.measure()
		s.report()
		s.mendMultipliers()
		// Algorithm 1, Step 2, which is tested at every Newton step.
		if s.solved() {
			s.passes++
			if s.polished() {
				s.record()
				return s.finish(forall.Optimal, "")
			}
		}
		if status, spent := s.budget.Spent(s.iterations); spent {
			s.record()
			return s.finish(status, run.Reason(status))
		}
		// Phase I, and recovery from divergence.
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
		s.takeStep()
	}
}

// takeStep is Steps 2 to 4 of Algorithm 2.
func (s *Solver) takeStep() {
	s.iterations++
	s.stoppable = true
	if s.newtonDirection() && s.lineSearch() {
		s.advance()
	} else {
		s.stumble()
	}
	s.stoppable = false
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
	return s.residuals.Max() <= s.settings.Tol && !s.saddle && s.atRest()
}

// atRest reports whether a Newton step would gain no more than the tolerance.
func (s *Solver) atRest() bool {
	negligible := s.settings.Tol * s.scale
	if !s.factorised || !(s.decrement(s.lagrangian) <= negligible) {
		return false
	}
	for j, r := range s.lagrangian { // a shift hides a gentle slope from the decrement
		if s.shift > 0 && r*r > negligible*math.Abs(s.diagonal[j]) {
			return false
		}
	}
	return true
}

// polished reports whether to stop at an iterate that has passed the stopping
// test. Where convergence is fast, one more step gains a digit or two.
func (s *Solver) polished() bool {
	return s.settings.AsPrinted || s.passes > 1 || s.residuals.Gap <= s.settings.Tol/20 ||
		s.stepsAtMu > quickSteps || s.iterations >= s.settings.MaxIterations
}

// mendMultipliers is for the last iterations, when only the dual residual is
// left. Along a curved valley of solutions x never comes to rest, and each move
// spoils that residual. The dual part of a Newton step without G removes it and
// leaves x where it is. The multipliers are kept if they solve the problem.
func (s *Solver) mendMultipliers() {
	r, tol := s.residuals, s.settings.Tol
	onlyDual := max(r.Primal, r.Gap) <= tol && r.Dual > tol
	if !onlyDual || s.searching || s.printed() || s.linearConstraints() || s.isUnshifted() || s.saddle {
		return
	}
	s.stoppable = true
	found := s.dualDirection() && !math.IsInf(s.try(s.trial, 1, 0), 1)
	s.stoppable = false
	if !found {
		return
	}
	s.at, s.trial = s.trial, s.at
	s.measure()
	if s.solved() {
		s.passes++ // another step would only spoil them
		return
	}
	s.at, s.trial = s.trial, s.at
	s.measure()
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
