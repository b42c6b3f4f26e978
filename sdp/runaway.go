package sdp

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
)

// Distances, in units, that x may travel in one phase.
const (
	// Only nearby is a small primal residual taken to show that the problem is feasible.
	nearby = 1e3
	// Beyond suspect, phase I must show that it is.
	suspect = 1e5
	// Beyond farOut, small residuals alone do not make a point optimal.
	farOut = 1e6
	// A ray is at least so long, or longer if any function is nonlinear.
	linearRay, nonlinearRay = 1e8, 1e12
	// Beyond diverged, the run is given up.
	diverged = 1e30
)

// rayTol is how fast, in its own size for each unit, a ray may leave an affine constraint.
const rayTol = 1e-8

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
	case growth > suspect && fall > 0 && !s.feasible && !s.doubted:
		// Far out, a violation that never shrinks would hide among large terms.
		s.doubted = true
		s.place(s.anchor)
		return restarted, s.beginSearch(s.settings.Tol)
	case falling && s.feasible && s.escapes(fall, growth):
		s.record()
		return ended, s.finish(forall.Unbounded, "the objective falls without limit")
	case growth > diverged:
		s.best = math.Inf(1)
		return s.giveUp("the iterates diverge")
	}
	return straightOn, nil
}

// escapes reports whether the way that x has come is a ray along which f is
// still falling, and no constraint will stop it. If so, it has set ray.
func (s *Solver) escapes(fall, growth float64) bool {
	linear := s.linearConstraints() && s.objective.Linear()
	far := max(1/s.settings.Tol, linearRay)
	switch {
	case s.linearConstraints() && fall > 1e50*s.firstVariation:
		far = 0 // f would overflow before x went so far
	case !linear:
		far = max(far, nonlinearRay)
	}
	d := s.image
	vec.AddScaled(d, s.at.x, -1, s.anchor)
	d[s.n] = 0
	if !(growth >= far && s.residuals.Primal <= s.settings.Tol && vec.Dot(s.gradient, d) <= -0.1*fall) {
		return false
	}
	vec.Scale(d, 1/growth)
	vec.ScaleTo(s.ray, 1/vec.NormInf(d), d[:s.n])
	return s.recedes(d) && (linear || s.probe(d, growth))
}

// recedes reports whether every affine constraint allows the ray d, of one unit's length.
func (s *Solver) recedes(d []float64) bool {
	c, tol := s.cone, min(s.settings.Tol, rayTol)
	for i := range s.m {
		row := s.jacobian.Row(i)
		if s.equalities.Linear() && !(math.Abs(vec.Dot(row, d[:s.n])) <= tol*dotMagnitudes(row, s.unit)) {
			return false
		}
	}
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
		if !(c.tangent.MinEigenvalue(block) >= 0) {
			return false
		}
	}
	return true
}

// probe looks far along the ray d, since a nonlinear function may turn or level
// off at any distance. It reports whether none was seen to.
func (s *Solver) probe(d []float64, growth float64) bool {
	for j, u := range s.unit[:s.n] {
		if math.Abs(d[j]) < 1e-6*u { // this variable has settled
			d[j] = 0
		}
	}
	w, last := s.trial, s.at.f
	for t := growth; t < 1e40*growth && !math.IsInf(last, -1); t *= 100 {
		vec.AddScaled(w.x, s.at.x, t, d)
		if !s.constrain(w) || !s.holdsAlong(w, d, t) {
			return false
		}
		f := s.objective.Value(w.x[:s.n])
		if !(f < last) {
			return false
		}
		last = f
	}
	return true
}

// holdsAlong reports whether the nonlinear constraints hold at w, which is t times d from the iterate.
func (s *Solver) holdsAlong(w *iterate, d []float64, t float64) bool {
	c, level := s.cone, 100*min(s.settings.Tol, rayTol)
	// A function that is level along d may stray by rounding.
	stray := func(gradient []float64) float64 {
		if size := dotMagnitudes(gradient, d); math.Abs(vec.Dot(gradient, d[:s.n])) <= level*size {
			return level * size * t
		}
		return 0
	}
	for i, g := range w.g {
		if !s.equalities.Linear() && math.Abs(g) > math.Abs(s.at.g[i])+stray(s.jacobian.Row(i)) {
			return false
		}
	}
	for i := range c.jacobian.Rows {
		if !c.inequalities.Linear() && w.X[0].Data[i] < -stray(c.jacobian.Row(i)) {
			return false
		}
	}
	for _, block := range w.X[c.firstNonlinear():] {
		if !(c.tangent.MinEigenvalue(block) >= -100*epsilon*largest(block)) {
			return false
		}
	}
	return true
}
