package sdp

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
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
	// escaped says that f has fallen without limit along ray, perhaps off the constraints.
	escaped bool
	// These are the softness, f and the drift at the start of the main phase.
	firstSoftness, firstValue, firstDrift float64
	// retries counts the fresh starts after a failure.
	retries int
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
	s.feasible = s.feasible || s.residuals.Primal <= s.settings.Tol && s.growth() < 1e3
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
	if s.stepsAtMu > 50 && !s.equalities.Linear() && s.fixed[s.n] && s.retries < maxRetries {
		// The penalty was sized far from here, and now allows only tiny steps.
		s.retries++
		return restarted, s.beginMain()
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

// growth returns how many units x has moved in this phase.
func (s *Solver) growth() (most float64) {
	for j, u := range s.unit[:s.n] {
		most = max(most, math.Abs(s.at.x[j]-s.anchor[j])/u)
	}
	return most
}

// drift returns how far x is from meeting the equalities, in their sizes at the start.
func (s *Solver) drift() (sum float64) {
	for i, g := range s.at.g {
		sum += math.Abs(g) / s.firstRowSize[i]
	}
	return sum
}

// steerRunaway tells an unbounded problem from an unbounded penalty function.
func (s *Solver) steerRunaway() (turn, error) {
	fall, growth := s.firstValue-s.at.f, s.growth()
	falling := fall > 1e3*s.firstVariation
	switch {
	case falling && s.residuals.Primal > 1e-3 && (growth > 1e4 || s.drift() > 10*(1+s.firstDrift)) && s.retries < maxRetries:
		// f gains more off the constraints than the penalty charges.
		s.retries++
		s.firstSoftness /= 100
		s.place(s.anchor)
		return restarted, s.setOut()
	case falling && s.escapes(fall, growth):
		if s.escaped = true; s.feasible {
			s.record()
			return ended, s.finish(forall.Unbounded, "the objective falls without limit")
		}
		s.place(s.anchor)
		return restarted, s.beginSearch(s.settings.Tol)
	case growth > 1e30:
		s.best = math.Inf(1)
		return s.giveUp("the iterates diverge")
	}
	return straightOn, nil
}

// escapes reports whether the way that x has come is a ray along which f is
// still falling, and no affine constraint will stop it.
func (s *Solver) escapes(fall, growth float64) bool {
	c, tol, d := s.cone, s.settings.Tol, s.image
	far := 1 / tol
	if !s.linearConstraints() || !s.objective.Linear() {
		far = max(far, 1e12)
	}
	if s.linearConstraints() && fall > 1e50*s.firstVariation {
		far = 0 // f would overflow before x went so far
	}
	vec.AddScaled(d, s.at.x, -1, s.anchor)
	d[s.n] = 0
	if growth < far || s.residuals.Primal > tol || vec.Dot(s.gradient, d) > -0.1*fall {
		return false
	}
	vec.Scale(d, 1/growth)
	c.apply(s.spareX, d)
	c.reach(c.work, s.unit)
	for i, b := range c.bounds {
		c.work[0].Data[c.jacobian.Rows+i] = s.unit[b.variable]
	}
	if !c.inequalities.Linear() {
		clear(s.spareX[0].Data[:c.jacobian.Rows])
	}
	s.spareX.AddScaled(tol, c.work)
	for _, block := range s.spareX[:c.firstNonlinear()] {
		if c.tangent.MinEigenvalue(block) < 0 {
			return false
		}
	}
	vec.ScaleTo(s.ray, 1/vec.NormInf(d), d[:s.n])
	return true
}
