package sdp

import (
	"math"

	"github.com/forall/forall"
)

// course is what the solver knows of the run as a whole.
//
// The main phase solves the problem. Phase I leaves out f and minimises the
// violation, (|g|^2 + s^2)/2 in the constraints' own sizes, with X(x) + sS
// positive definite. Where the inequalities have no interior, the main phase
// keeps s, under a penalty like that of the equalities.
type course struct {
	// origin is the caller's start, within its bounds.
	origin []float64
	// iterations counts the steps. Reported and began are its values at the last
	// report and at the start of this phase.
	iterations, reported, began int
	// passes counts the iterates that have met the tolerance.
	passes int
	// searching marks phase I. If target is 0 it ends at any interior x, and
	// otherwise when the primal residual is down to target.
	searching bool
	target    float64
	// feasible says that some point has met the constraints.
	feasible bool
	// doubted says that x ran far before it had, and was sent back to phase I to settle that.
	doubted bool
	// These are the softness, f and the drift at the start of the main phase.
	firstSoftness, firstValue, firstDrift float64
	// retries counts the fresh starts after a failure, and reviews the fresh units.
	retries, reviews int
	// best is the largest residual of the recorded result. Fruitless counts the
	// falls of mu since that improved much.
	best      float64
	fruitless int
}

// turn is what steer did.
type turn int

const (
	straightOn turn = iota
	restarted
	ended
)

const maxRetries = 6

// steer changes the phase, starts afresh or ends the run, if any is called for.
func (s *Solver) steer() (turn, error) {
	s.feasible = s.feasible || s.residuals.Primal <= s.settings.Tol && (s.growth() < 1e3 || s.searching && s.doubted)
	switch {
	case s.searching:
		return s.steerSearch()
	case s.printed():
		if s.stumbles > 0 || s.idle > 20 || s.growth() > 1e30 {
			return s.giveUp("the iteration as printed jammed or diverged")
		}
		return straightOn, nil
	}
	if turn, err := s.steerRunaway(); turn != straightOn {
		return turn, err
	}
	// Mu and the penalty may have been sized far from here, and allow only tiny steps.
	if crawling, curved := s.stepsAtMu > 50, !s.equalities.Linear(); s.fixed[s.n] && s.retries < maxRetries {
		switch {
		case crawling && curved && s.residuals.Primal > 0.1 && s.retries > 0:
			return restarted, s.retry()
		case (crawling || s.length < 1e-3) && s.variation > 1e9*s.firstVariation:
			s.outgrowUnits()
			fallthrough
		case crawling && curved:
			s.retries++
			return restarted, s.beginMain()
		}
	}
	stuck := s.stuck(12)
	if (stuck || s.stagnant > 2) && s.residuals.Primal > 100*s.settings.Tol && s.retries < maxRetries {
		s.retries++
		s.firstSoftness /= 10
		return restarted, s.beginSearch(min(1e-5, s.residuals.Primal/100))
	}
	if stuck {
		return s.giveUp("the merit function cannot be reduced")
	}
	return straightOn, nil
}

// stuck reports whether the steps fail, or gain nothing, or mu has fallen so many times in vain.
func (s *Solver) stuck(falls int) bool {
	return s.stumbles > 3 || s.idle > 2*idleSteps+1 || s.fruitless > falls
}

// giveUp ends the run at the best point.
func (s *Solver) giveUp(reason string) (turn, error) {
	if s.best > 1e-3 {
		s.record()
		return ended, s.finish(forall.Stalled, reason)
	}
	if s.best <= s.settings.Tol && s.growth() < 1e6 {
		return ended, s.finish(forall.Optimal, "")
	}
	if s.best <= math.Sqrt(s.settings.Tol) {
		return ended, s.finish(forall.Inaccurate, reason)
	}
	return ended, s.finish(forall.Stalled, reason)
}
