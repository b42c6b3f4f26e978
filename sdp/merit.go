package sdp

import (
	"math"

	"github.com/forall/forall/internal/linesearch"
	"github.com/forall/forall/internal/psd"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

// maxCorrections caps the refinements of the correction at one step length.
const maxCorrections = 3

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

// logDet returns the logarithm of the determinant of a whole factorised matrix.
func (s *Solver) logDet(f *lmi.Factor) (sum float64) {
	for k := range s.cone.blocks {
		sum += f.LogDet(k)
	}
	return sum
}

// merit returns F = F_BP + nu F_PD of section 4.1, up to a constant.
func (s *Solver) merit(w *iterate) float64 {
	sum := w.f + s.extra(w.x) - s.mu*s.logDet(w.fx)
	if s.isUnshifted() {
		sum += s.exact.penalty(w.g)
	} else {
		for i, g := range w.g {
			sum += g * (g/(2*s.delta[i]) - s.centre[i])
		}
	}
	return sum + nu*s.primalDual(w)
}

// primalDual returns F_PD less its least value, that of Lemma 1.
func (s *Solver) primalDual(w *iterate) float64 {
	d := float64(s.cone.order)
	sum := s.cone.dot(w.X, w.Z) - s.mu*(s.logDet(w.fx)+s.logDet(w.fz)+d*(1-math.Log(s.mu)))
	if !s.isUnshifted() {
		for i, delta := range s.delta {
			r := s.shifted(w, i)
			sum += r * r / (2 * delta)
		}
	}
	return sum
}

// slope returns the derivative of F along the step, which is (4.35).
func (s *Solver) slope() float64 {
	at, d, c := s.at, &s.step, s.cone
	sum := -vec.Dot(s.descent, d.x)
	for i, delta := range s.delta {
		along, r := vec.Dot(s.jacobian.Row(i), d.x[:s.n]), s.shifted(at, i)
		if s.isUnshifted() {
			sum += at.y[i] * along
		} else {
			sum += r * (along - nu*r) / delta
		}
	}
	if s.isUnshifted() {
		sum -= s.exact.penalty(at.g)
	}
	at.fz.Inverse(c.work)
	return sum + nu*(c.dot(d.X, at.Z)+c.dot(at.X, d.Z)-s.mu*(c.dot(s.inverse, d.X)+c.dot(c.work, d.Z)))
}

// lineSearch is Step 3 of Algorithm 2. It leaves the new point in trial.
func (s *Solver) lineSearch() bool {
	at, d := s.at, &s.step
	if s.isUnshifted() {
		s.exact.raisePenalty(s)
	}
	rule := linesearch.Armijo{Merit: s.merit(at), Noise: s.noise, Shrink: printedBeta, Least: 1e-12}
	armijo := printedArmijo
	if s.tau = printedTau; !s.printed() {
		armijo, rule.Shrink = 1e-2, 0.7
		s.tau = 1 - 0.1*min(1, s.mu*s.order()/s.cone.dot(at.X, at.Z))
	}
	rule.Slope = armijo * min(s.slope(), 0)
	straight := min(1, s.tau*at.fx.MaxStep(d.X), s.tau*at.fz.MaxStep(d.Z)) // (4.36)
	rule.First, rule.Least = straight, rule.Least*straight
	arcs := maxCorrections
	switch {
	case s.printed():
		arcs = 0
	case s.linearConstraints():
		arcs = 1
		s.correct(0, 0) // one correction serves every step length
	}
	for i := 0; i < 3 && arcs > 0 && rule.First < 1; i++ {
		rule.First = min(1, rule.First/rule.Shrink) // an arc may reach farther
	}
	merit := 0.0
	length, ok := rule.Search(func(a float64) float64 {
		if merit = math.Inf(1); s.ws.Stopped() {
			return merit
		}
		if a <= straight*(1+1e-9) {
			merit = s.try(s.trial, a, 0)
		}
		// The correction misleads far from w, so it must earn its place.
		for i := range arcs {
			if !s.linearConstraints() && !s.correct(a, a*a*float64(min(i, 1))) {
				break
			}
			if curved := s.try(s.rival, a, a*a); curved < merit {
				merit, s.trial, s.rival = curved, s.rival, s.trial
			}
			if merit <= rule.Merit+0.5*a*rule.Slope/armijo+rule.Noise {
				break
			}
		}
		return merit
	})
	s.length = length
	if !ok {
		return false
	}
	// A quadratic would have given half of what the slope promised.
	if length == 1 && s.curved && !s.printed() && !s.bent && merit < rule.Merit+0.6*rule.Slope/armijo-s.noise {
		merit = s.extend(merit)
	}
	if s.idle++; rule.Merit-merit > s.noise {
		s.idle = 0
		if s.bent {
			s.best = math.Inf(1) // the saddle may have had the smallest residuals
		}
	} else if s.bent {
		s.saddle, s.bends = false, maxBends
	}
	if s.isUnshifted() {
		vec.AddScaled(s.trial.y, at.y, 1, d.y)
	}
	return true
}

// extend doubles the step in x for as long as the merit falls, and returns the
// last. Newton's method alone gains a fixed amount a step on an exponential.
func (s *Solver) extend(merit float64) float64 {
	for a := 2.0; a <= 64; a *= 2 {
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
		if vec.ScaleTo(move, a, d.x); b > 0 {
			vec.Axpy(move, b, e.x)
		}
		if vec.AddScaled(w.x, at.x, 1, move); !s.constrain(w) {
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
