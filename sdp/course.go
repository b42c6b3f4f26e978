package sdp

import (
	"errors"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/conditioning"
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
	// passes counts the times that the stopping test has been met.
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
	// strays counts the phases that ended where the next could not begin.
	strays int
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

const (
	// maxRetries and maxStrays cap the course's counts of the same names.
	maxRetries = 6
	maxStrays  = 3
	// crawlSteps is how many steps at one mu show that something is badly sized.
	crawlSteps = 50
	// mainFalls and searchFalls are how often mu may fall in vain, in each phase.
	mainFalls   = 12
	searchFalls = 25
	// printedIdleSteps is how many steps as printed may gain nothing but rounding.
	printedIdleSteps = 20
	// nearlySolved is the largest residual of a point worth returning after it was left.
	nearlySolved = 1e-3
)

// steer changes the phase, starts afresh or ends the run, if any is called for.
func (s *Solver) steer() (t turn, err error) {
	if s.residuals.Primal <= s.settings.Tol && (s.growth() < nearby || s.searching && s.doubted) {
		s.feasible = true
	}
	switch {
	case s.searching:
		t, err = s.steerSearch()
	case s.printed():
		t, err = s.steerPrinted()
	default:
		t, err = s.steerMain()
	}
	if err != nil && t == restarted && s.iterations > 0 {
		return s.steerBack(err)
	}
	return t, err
}

// steerPrinted only ends a run that cannot go on.
func (s *Solver) steerPrinted() (turn, error) {
	if s.stumbles > 0 || s.idle > printedIdleSteps || s.growth() > diverged {
		return s.giveUp("the iteration as printed jammed or diverged")
	}
	return straightOn, nil
}

// steerMain deals with a main phase that runs away, crawls or is stuck.
func (s *Solver) steerMain() (turn, error) {
	if t, err := s.steerRunaway(); t != straightOn {
		return t, err
	}
	if t, err := s.steerCrawl(); t != straightOn {
		return t, err
	}
	stuck, primal := s.stuck(mainFalls), s.residuals.Primal
	switch {
	case (stuck || s.stagnant > 2) && primal > 100*s.settings.Tol && s.retries < maxRetries:
		s.retries++
		s.firstSoftness /= 10
		return restarted, s.beginSearch(min(nearlyFeasible, primal/100))
	case stuck:
		return s.giveUp("the merit function cannot be reduced")
	}
	return straightOn, nil
}

// steerCrawl starts afresh if mu and the penalty were sized far from here, and allow only tiny steps.
func (s *Solver) steerCrawl() (turn, error) {
	if !s.fixed[s.n] || s.retries >= maxRetries {
		return straightOn, nil
	}
	crawling := s.stepsAtMu > crawlSteps
	onCurve := crawling && !s.equalities.Linear()
	outgrown := (crawling || s.length < 1e-3) && s.variation > 1e9*s.firstVariation
	switch {
	case onCurve && s.residuals.Primal > 0.1 && s.retries > 0:
		return restarted, s.retry()
	case outgrown:
		s.outgrowUnits()
	case !onCurve:
		return straightOn, nil
	}
	s.retries++
	return restarted, s.beginMain()
}

// steerBack follows a phase that could not begin, as when phase I, which knows
// nothing of f, has left its domain. That is no fault of the caller's start, so
// the run begins there again, and phase I keeps closer to it each time.
func (s *Solver) steerBack(failure error) (turn, error) {
	// No function could be differentiated here, so there are no multipliers.
	s.newPhase(true)
	if s.best > nearlySolved {
		s.record()
	}
	if s.strays < maxStrays {
		s.strays++
		s.best = math.Inf(1)
		s.place(s.origin)
		if s.setOut() == nil {
			return restarted, nil
		}
	}
	return ended, s.finish(forall.Stalled, "the iteration reached a point where "+errors.Unwrap(failure).Error())
}

// stuck reports whether the steps fail, or gain nothing, or mu has fallen so many times in vain.
func (s *Solver) stuck(falls int) bool {
	return s.stumbles > 3 || s.idle > 2*idleSteps+1 || s.fruitless > falls
}

// giveUp ends the run at the point of least residuals, if that is worth having.
func (s *Solver) giveUp(reason string) (turn, error) {
	if s.best > nearlySolved || s.surpassed() {
		s.record()
	}
	if s.sample.Ill() {
		reason = conditioning.Advice
	}
	tol := s.settings.Tol
	switch {
	case s.best <= min(tol, nearlySolved) && !s.searching && s.growth() < farOut:
		return ended, s.finish(forall.Optimal, "")
	case s.best <= min(math.Sqrt(tol), nearlySolved):
		return ended, s.finish(forall.Inaccurate, reason)
	}
	return ended, s.finish(forall.Stalled, reason)
}

// surpassed reports whether the iterate is feasible, and lower than the recorded
// point by far more than that point's residuals allow. It then lay on a plateau.
func (s *Solver) surpassed() bool {
	tol := s.settings.Tol
	allowed := 10*max(tol, s.best)*s.scale + dotMagnitudes(s.at.y, s.at.g) + s.noise
	return !s.searching && s.fixed[s.n] && s.residuals.Primal <= tol && s.at.f < s.result.Objective-allowed
}
