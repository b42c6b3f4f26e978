package sdp

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/conditioning"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

// measures say how good the iterate is, and how large things are near it.
type measures struct {
	// span[j] is the larger of |x[j]| and its unit.
	span []float64
	// lagrangian is the gradient of L, and terms[j] the sum of the magnitudes in its entry j.
	lagrangian, terms []float64
	// curve is |G| span, and rowSize is |J| span.
	curve, rowSize []float64
	// variation is how much f and the curvature of L amount to over one span.
	variation float64
	// bulk is terms'|x|, and scale, at least leastScale, is what the gap is relative to.
	bulk, scale, leastScale float64
	// noise is the rounding error to expect in the merit function.
	noise     float64
	violation float64
	residuals forall.Residuals

	// sample shows ill-conditioning in the variables that are not held.
	sample *conditioning.Sample
	held   []bool

	// The sizes at the start keep a tolerance from vanishing with its terms.
	firstVariation float64
	firstRowSize   []float64
	firstReach     lmi.Matrix
}

// gauge sets the measures that do not depend on y or Z.
func (s *Solver) gauge() {
	for j, x := range s.at.x[:s.n] {
		s.span[j] = max(s.unit[j], math.Abs(x))
	}
	s.hold(s.span)
	clear(s.curve)
	if s.curved {
		for j := range s.n {
			s.curve[j] = dotMagnitudes(s.hessian.Row(j), s.span)
			if s.quasi != nil { // an estimate may grow without cause, and must not excuse a residual
				s.curve[j] = min(s.curve[j], 10*s.quasi.scale/max(s.span[j], s.unit[j]))
			}
		}
	}
	for i := range s.m {
		s.rowSize[i] = dotMagnitudes(s.jacobian.Row(i), s.span)
	}
	s.variation = dotMagnitudes(s.gradient, s.span) + vec.Dot(s.curve, s.span)/2
}

// measure sets all the measures, and records the iterate if it is the best so
// far. The residuals come from the problem as it was given: nothing is ever rescaled.
func (s *Solver) measure() {
	at, c := s.at, s.cone
	s.gauge()
	s.lagrangianGradient(s.lagrangian)
	for j, d := range s.gradient {
		s.terms[j] = math.Abs(d)
	}
	addMagnitudes(s.terms, s.jacobian, at.y)
	c.addTerms(s.terms, at.Z)
	s.setScale()
	s.setNoise()

	// The multipliers of phase I say nothing of f.
	s.residuals = forall.Residuals{Primal: s.infeasibility(), Dual: 1, Gap: 1}
	if s.searching {
		return
	}
	gap := c.dot(at.X, at.Z) + math.Abs(at.x[s.n])*c.dot(c.relax, at.Z) + dotMagnitudes(at.y, at.g)
	s.residuals.Dual, s.residuals.Gap = s.dualResidual(), gap/s.scale
	if s.residuals.Max() <= nearlySolved {
		s.residuals.Gap += s.hiddenGain() / s.scale
	}
	if s.residuals.Max() < s.best {
		s.record()
	}
}

// mostTerms caps what the terms of the gradient of L count for over one span.
// Multipliers that grow without limit and cancel must not excuse a residual.
func (s *Solver) mostTerms() float64 { return 1e3 * max(s.variation, s.firstVariation) }

// setScale sets bulk and scale. The floors are for an f that vanishes or drowns in rounding.
func (s *Solver) setScale() {
	size, terms := min(math.Abs(s.at.f), s.variation), dotMagnitudes(s.terms, s.at.x)
	s.bulk = min(terms, s.mostTerms())
	// A unit is a guess, so it may raise the floor no higher than 1.
	guessed := min(1e-5*min(vec.Dot(s.terms, s.span), 10*s.firstVariation), 1)
	// Terms far larger than f blur it, and may cost two digits of the tolerance.
	blurred := min(1e-3*terms, 100*size)
	s.scale = max(size, 1e-5*s.bulk, blurred, guessed, s.leastScale)
}

// dualResidual returns the largest entry of the gradient of L, each over its size.
func (s *Solver) dualResidual() (residual float64) {
	differencing := 0.0
	if s.problem.Objective.Gradient == nil {
		differencing = 0.1 * math.Abs(s.at.f)
	}
	for j, u := range s.span[:s.n] {
		if u > 0 {
			// Rounding in x excuses a gradient, unless that would be worth much of f.
			blur := min(1e-5*s.curve[j], 1e5*max(s.scale, 1)/u)
			size := min(s.terms[j], s.mostTerms()/u) + blur + differencing/u + s.scale/max(s.unit[j], 1e-4*u)
			residual = max(residual, math.Abs(s.lagrangian[j])/size)
		}
	}
	return residual
}

// setNoise allows ten rounding errors in the terms of the merit function.
func (s *Solver) setNoise() {
	at, c := s.at, s.cone
	size := math.Abs(at.f) + s.mu*float64(c.order)*(1+math.Abs(math.Log(s.mu)))
	for j, x := range at.x[:s.n] {
		size += math.Abs(x) * (s.terms[j] + s.curve[j]*math.Abs(x)/max(s.span[j], s.unit[j]))
	}
	c.pad(at.X, 0)
	for k, block := range at.X {
		size += dotMagnitudes(block.Data, at.Z[k].Data)
	}
	c.pad(at.X, 1)
	s.noise = 10 * epsilon * size
}

// infeasibility sets the violation, and returns the primal residual.
func (s *Solver) infeasibility() (residual float64) {
	at, c := s.at, s.cone
	s.violation = 0
	note := func(excess, terms, size float64) {
		if !(excess <= 0) { // a NaN must not pass for feasible
			s.violation = max(s.violation, excess)
			residual = max(residual, excess/(excess+1e-3*terms+min(1, size)))
		}
	}
	for i, g := range at.g {
		note(math.Abs(g), dotMagnitudes(s.jacobian.Row(i), at.x), max(s.rowSize[i], s.firstRowSize[i]))
	}
	if s.fixed[s.n] {
		return residual
	}
	s.unrelax(s.spareX)
	c.reach(c.work, at.x)
	for k, block := range s.spareX {
		if block.Rows > 1 {
			note(-c.tangent.MinEigenvalue(block), c.work[k].Data[0], s.firstReach[k].Data[0])
			continue
		}
		for i, v := range block.Data {
			note(-v, c.work[k].Data[i], s.firstReach[k].Data[i])
		}
	}
	return residual
}

// unrelax sets dst to the iterate's X less sS.
func (s *Solver) unrelax(dst lmi.Matrix) {
	dst.CopyFrom(s.at.X)
	dst.AddScaled(-s.at.x[s.n], s.cone.relax)
}

// rho returns the paper's residual rho(v; mu) of section 3.
func (s *Solver) rho(mu float64) float64 {
	at, sum := s.at, vec.Dot(s.lagrangian, s.lagrangian)
	for i, g := range at.g {
		if !s.isUnshifted() {
			g += mu * at.y[i]
		}
		sum += g * g
	}
	product := s.cone.work
	s.multiply(product, at.X, at.Z)
	product.Shift(-mu)
	return math.Sqrt(sum + s.cone.dot(product, product))
}

// multiply sets dst = ab, which need not be symmetric.
func (s *Solver) multiply(dst, a, b lmi.Matrix) {
	for k, block := range dst {
		if block.Rows > 1 {
			s.ws.Mul(block, 1, a[k], dense.Plain, b[k], dense.Plain, 0)
			continue
		}
		for i := range block.Data {
			block.Data[i] = a[k].Data[i] * b[k].Data[i]
		}
	}
}
