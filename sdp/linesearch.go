package sdp

import (
	"math"

	"github.com/forall/forall/internal/linesearch"
	"github.com/forall/forall/internal/psd"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

const (
	// These are the default's beta and epsilon_0.
	defaultBeta   = 0.7
	defaultArmijo = 0.01
	// shortestStep is the least step worth trying, as a fraction of (4.36).
	shortestStep = 1e-12
	// longestStep is the most Newton steps that extend will take at once.
	longestStep = 64
	// maxCorrections caps the refinements of the correction at one step length.
	maxCorrections = 3
)

// search is the state of the line search.
type search struct {
	// correction is the second-order term of the arc w + a step + a^2 correction.
	correction direction
	// tau is the fraction of the way to the boundary that a step may go.
	tau    float64
	margin *lmi.Factor
	// length is the last step, and stumbles counts the failed ones in a row.
	length   float64
	stumbles int
}

// lineSearch is Step 3 of Algorithm 2. It leaves the new point in trial.
func (s *Solver) lineSearch() bool {
	at, d := s.at, &s.step
	if s.isUnshifted() {
		s.exact.raisePenalty(s)
	}
	beta, armijo := printedBeta, printedArmijo
	s.tau = printedTau
	if !s.printed() {
		beta, armijo = defaultBeta, defaultArmijo
		s.tau = 1 - 0.1*min(1, s.mu*s.order()/s.cone.dot(at.X, at.Z))
	}
	before, slope := s.merit(at), min(s.slope(), 0)
	straight := min(1, s.tau*at.fx.MaxStep(d.X), s.tau*at.fz.MaxStep(d.Z)) // (4.36)
	rule := linesearch.Armijo{Merit: before, Slope: armijo * slope, Noise: s.noise, First: straight, Shrink: beta, Least: shortestStep * straight}
	if !s.printed() {
		rule.First = min(1, straight/beta/beta/beta) // an arc may reach farther
		if s.linearConstraints() {
			s.correct(0, 0) // one correction serves every step length
		}
	}
	// A quadratic falls by half of what its slope promises.
	after := 0.0
	length, ok := rule.Search(func(a float64) float64 {
		after = s.tryLength(a, straight, before+0.5*a*slope+s.noise)
		return after
	})
	s.length = length
	if !ok {
		return false
	}
	if length == 1 && s.curved && !s.printed() && !s.bent && after < before+0.6*slope-s.noise {
		after = s.extend(after)
	}
	s.noteGain(before - after)
	if s.isUnshifted() {
		vec.AddScaled(s.trial.y, at.y, 1, d.y)
	}
	return true
}

// tryLength leaves in trial the better point at length a, on the line or on the
// arc, and returns its merit. The line ends at straight. The arc is refined
// until the merit is good.
func (s *Solver) tryLength(a, straight, good float64) float64 {
	merit := math.Inf(1)
	if s.ws.Stopped() {
		return merit
	}
	if a <= straight*(1+1e-9) {
		merit = s.try(s.trial, a, 0)
	}
	switch {
	case s.printed():
		return merit
	case s.linearConstraints():
		return s.tryArc(a, merit)
	}
	for i := range maxCorrections {
		if !s.correct(a, a*a*float64(min(i, 1))) {
			break
		}
		merit = s.tryArc(a, merit)
		if merit <= good {
			break
		}
	}
	return merit
}

// tryArc replaces trial, of the given merit, by the point at length a on the arc
// if that is lower. The correction misleads far from w, so it must earn its place.
func (s *Solver) tryArc(a, merit float64) float64 {
	if curved := s.try(s.rival, a, a*a); curved < merit {
		s.trial, s.rival = s.rival, s.trial
		return curved
	}
	return merit
}

// noteGain keeps count of the steps that gain nothing beyond rounding.
func (s *Solver) noteGain(gain float64) {
	if gain > s.noise {
		s.idle = 0
		if s.bent {
			s.best = math.Inf(1) // the saddle may have had the smallest residuals
		}
		return
	}
	s.idle++
	if s.bent { // the negative curvature was rounding
		s.saddle, s.bends = false, maxBends
	}
}

// extend doubles the step in x for as long as the merit falls, and returns the
// last. Newton's method alone gains a fixed amount a step on an exponential.
func (s *Solver) extend(merit float64) float64 {
	for a := 2.0; a <= longestStep; a *= 2 {
		w := s.rival
		vec.AddScaled(w.x, s.at.x, a, s.step.x)
		copy(w.y, s.trial.y)
		w.Z.CopyFrom(s.trial.Z)
		if !(s.constrain(w) && s.inside(w.X, s.at.X) && s.enter(w) && s.merit(w) < merit-s.noise) {
			break
		}
		merit, s.trial, s.rival = s.merit(w), w, s.trial
	}
	return merit
}

// try sets w to the iterate plus a times the step plus b times the correction,
// and returns its merit, or +Inf if it is not well inside.
func (s *Solver) try(w *iterate, a, b float64) float64 {
	at, d, e := s.at, &s.step, &s.correction
	vec.AddScaled(w.x, at.x, a, d.x)
	vec.AddScaled(w.y, at.y, a, d.y)
	w.Z.CopyFrom(at.Z)
	w.Z.AddScaled(a, d.Z)
	if b != 0 {
		vec.Axpy(w.x, b, e.x)
		vec.Axpy(w.y, b, e.y)
		w.Z.AddScaled(b, e.Z)
	}
	ok := (b == 0 || s.inside(w.Z, at.Z)) && s.constrain(w) &&
		(s.printed() || b == 0 && s.cone.affine() || s.inside(w.X, at.X)) && s.enter(w)
	if !ok {
		return math.Inf(1)
	}
	return s.merit(w)
}

// inside extends the rule of (4.36) to a path that is not straight. It reports
// whether next keeps half of the share of old that the rule would leave.
func (s *Solver) inside(next, old lmi.Matrix) bool {
	s.spareX.CopyFrom(next)
	s.spareX.AddScaled(-(1-s.tau)/2, old)
	return s.margin.Factorize(s.spareX)
}

// correct finds the second-order term of the path on which the linearised
// conditions would hold exactly. It cancels the product dX dZ that (4.19) leaves
// out, and the curvature of g and X. That is sampled at a times the step plus b
// times the last correction, so a second call improves on the first.
func (s *Solver) correct(a, b float64) bool {
	at, d, e, c, w := s.at, &s.step, &s.correction, s.cone, s.rival
	remainder := s.spareX
	remainder.Zero()
	clear(e.y)
	if a > 0 {
		move := s.spare
		vec.ScaleTo(move, a, d.x)
		if b > 0 {
			vec.Axpy(move, b, e.x)
		}
		vec.AddScaled(w.x, at.x, 1, move)
		if !s.constrain(w) {
			return false
		}
		for i := range e.y {
			e.y[i] = (w.g[i] - at.g[i] - vec.Dot(s.jacobian.Row(i), move[:s.n])) / (a * a)
		}
		c.apply(remainder, move)
		remainder.AddScaled(1, at.X)
		remainder.AddScaled(-1, w.X)
		remainder.Scale(-1 / (a * a))
	}
	s.multiply(c.work, d.X, d.Z)
	s.multiply(e.Z, s.inverse, c.work)
	for _, block := range e.Z {
		if block.Rows > 1 {
			psd.AddTranspose(block, 0.5)
		}
	}
	s.scaling.Apply(c.work, remainder)
	e.Z.AddScaled(1, c.work)
	e.Z.Scale(-1)
	clear(e.x)
	c.addAdjoint(e.x, 1, e.Z)
	s.solve(e)
	c.apply(e.X, e.x)
	s.scaling.Apply(c.work, e.X)
	e.Z.AddScaled(-1, c.work)
	c.pad(e.Z, 0)
	return valid.AllFinite(e.x)
}
