package sdp

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
)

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
	case growth > 1e5 && fall > 0 && !s.feasible && !s.doubted:
		// Far out, a violation that never shrinks would hide among large terms.
		s.doubted = true
		s.place(s.anchor)
		return restarted, s.beginSearch(s.settings.Tol)
	case falling && s.feasible && s.escapes(fall, growth):
		s.record()
		return ended, s.finish(forall.Unbounded, "the objective falls without limit")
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
	return s.probe(d, growth)
}

// probe looks far along the ray d, of one unit's length, since a nonlinear
// function may turn at any distance. It reports whether none was seen to.
func (s *Solver) probe(d []float64, growth float64) bool {
	at, w, c, tol := s.at, s.trial, s.cone, s.settings.Tol
	if s.linearConstraints() && s.objective.Linear() {
		return true
	}
	for j, u := range s.unit[:s.n] {
		if math.Abs(d[j]) < 1e-6*u { // this variable has settled
			d[j] = 0
		}
	}
	// A function that is level along d may stray by rounding.
	stray := func(gradient []float64, t float64) float64 {
		if size := dotMagnitudes(gradient, d); math.Abs(vec.Dot(gradient, d[:s.n])) <= 100*tol*size {
			return 100 * tol * size * t
		}
		return 0
	}
	for t := growth; t < 1e40*growth; t *= 100 {
		if vec.AddScaled(w.x, at.x, t, d); !s.constrain(w) {
			return false
		}
		for i, g := range w.g {
			if !s.equalities.Linear() && math.Abs(g) > math.Abs(at.g[i])+stray(s.jacobian.Row(i), t) {
				return false
			}
		}
		for i := range c.jacobian.Rows {
			if !c.inequalities.Linear() && w.X[0].Data[i] < -stray(c.jacobian.Row(i), t) {
				return false
			}
		}
		for _, block := range w.X[c.firstNonlinear():] {
			if c.tangent.MinEigenvalue(block) < -100*epsilon*largest(block) {
				return false
			}
		}
		if f := s.objective.Value(w.x[:s.n]); !(f < at.f) || math.IsInf(f, -1) {
			return f < at.f
		}
	}
	return true
}
