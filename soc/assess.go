package soc

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/qsocp"
	"github.com/forall/forall/internal/vec"
)

// quality says how nearly the current x and multipliers meet (3.1) and (3.2).
// All of it comes from the problem's own functions.
type quality struct {
	forall.Residuals
	// strict is like Residuals.Max, with the error in f measured against |f| alone,
	// and each violation against |g| alone.
	strict float64
	// settled says that those errors are mere rounding.
	settled bool
	kkt     float64
	// weighted is the sum of y'g, terms the size of its terms, and gradient the
	// slope of the Lagrangian.
	weighted, terms, gradient float64
	// slack is the error in f that would pass.
	slack float64
}

const (
	// termShare is the part of the terms that cancel in f or g that counts towards its size.
	termShare = 1e-4
	// Terms more than outsize times the problem's data count for outsizeShare only.
	outsize, outsizeShare = 100, 1e-6
	// extentShare is the part of g's largest value that counts towards its size at any index.
	extentShare = 1e-2
	// trace is the part of a stand-in size that is taken for rounding.
	trace = 1e-10
)

// siteScale is what a site's violation is measured against. Terms that cancel
// count for little, except on the way to infinity.
func (s *Solver) siteScale(j int) float64 {
	t, c, terms := &s.set.sites[j], &s.scale, s.model.size[j]
	if !s.state.far {
		g, _ := s.model.at(t)
		terms = vec.NormInf(g) + min(termShare*terms, outsize*c.first/s.weightOf(t)+outsizeShare*terms)
	}
	slope := 1 / s.weightOf(t)
	if !s.affine { // the weight may date from where the constraint was far steeper
		slope = min(slope, 1e6*c.slope(s.model.jacobian.Row(t.row)))
	}
	scale := terms + 1e3*c.floor*slope
	if t.kind == atIndex { // g may be small at this index by chance
		lower := &s.now.lower[t.group]
		scale += extentShare*lower.extent + outsizeShare*lower.noise/epsilon
	}
	return scale
}

func (s *Solver) primalResidual() (worst float64) {
	for j := range s.set.sites {
		t := &s.set.sites[j]
		g, _ := s.model.at(t)
		worst = max(worst, ratio(violationOf(t, g), s.siteScale(j)))
	}
	return worst
}

func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}

// assess measures the current iterate with the subproblem's multipliers. At a
// feasible point where f itself is stationary, it sets them to zero.
func (s *Solver) assess() quality {
	q := s.measure()
	if !s.state.restoring && q.Primal <= s.settings.Tol && q.Max() > s.settings.Tol && vec.NormInf(s.model.gradient) == 0 {
		clear(s.set.y)
		clear(s.sums)
		q = s.measure()
	}
	return q
}

// measure evaluates (3.1) and (3.2). It leaves the Lagrangian's gradient in s.work.
func (s *Solver) measure() (q quality) {
	residual, terms := s.work, s.terms
	gap := s.sumLagrangian(&q, residual, terms)
	q.kkt, q.gradient = math.Hypot(q.kkt, vec.Norm2(residual)), s.scale.slope(residual)
	q.Primal = s.primalResidual()

	size := s.objectiveSize(q.terms)
	gapScale := size.f + termShare*min(size.all+termShare*size.bent, size.most) + size.least
	q.Gap = ratio(gap+epsilon*vec.DotMagnitudes(s.model.gradient, s.now.x), gapScale)
	q.Dual, q.strict = s.dualResidual(residual, terms, size.f+size.all+termShare*size.bent, size.slope)
	if !s.state.restoring && q.Max() <= math.Sqrt(s.settings.Tol) {
		q.Gap += ratio(s.hiddenGain(residual), gapScale)
	}

	noise := 2*noiseMultiple*epsilon*(size.f+size.all+trace*size.bent) + trace*size.least
	excess := max(ratio(max(gap-noise, 0), size.f+noise), s.excessViolation())
	q.settled, q.slack = excess == 0, s.settings.Tol*size.f+noise
	q.strict = max(q.strict, q.Primal, excess)
	return q
}

// sumLagrangian writes the Lagrangian's gradient (3.1) and the size of its terms, and
// adds the sites' parts to q. It returns the estimate of the error in f.
func (s *Solver) sumLagrangian(q *quality, residual, terms []float64) (gap float64) {
	w, m := s.set, &s.model
	clear(terms)
	clear(residual)
	if !s.state.restoring {
		copy(residual, m.gradient)
	}
	gap = math.Abs(vec.Dot(m.gradient, s.d))
	for j := range w.sites {
		t := &w.sites[j]
		g, jacobian := m.at(t)
		y := w.multiplier(t)
		q.kkt = math.Hypot(q.kkt, s.naturalResidual(t, y, g))
		if y[0] == 0 {
			continue
		}
		for i, v := range y {
			for k, a := range jacobian.Row(i) {
				residual[k] -= v * a
				terms[k] += math.Abs(v * a)
			}
		}
		product := vec.Dot(y, g) // (3.2)
		q.weighted += product
		q.terms += math.Abs(y[0]) * m.size[j]
		gap += math.Abs(product)
	}
	for group, sum := range s.sums {
		gap += sum * s.now.violation[group]
	}
	return gap
}

// objectiveSize holds what an error in the objective is measured against.
type objectiveSize struct {
	f, slope float64 // |f|, and the size of its derivatives
	// all is the size of the Lagrangian's terms, and bent that of f's second-order ones.
	all, bent float64
	// most caps those, so that huge multipliers or variables that cancel hide no error.
	most float64
	// least is the change in f over a length too short to matter.
	least float64
}

func (s *Solver) objectiveSize(weightedTerms float64) (size objectiveSize) {
	c, gradient, second, x := &s.scale, s.model.gradient, s.curve.objectiveTerms, s.now.x
	size.f, size.slope = math.Abs(s.now.f), c.slope(gradient)+c.slope(second)
	size.most = min(size.slope, max(c.slope(gradient), s.state.firstSlope)) * c.first / termShare
	size.all = min(weightedTerms, size.slope*c.span/termShare)
	for i, g := range gradient {
		size.all += math.Abs(g * x[i])
		size.bent += second[i] * math.Abs(x[i])
		size.least += (math.Abs(g) + second[i]) * c.least(i)
	}
	return size
}

// excessViolation returns the largest violation of a ForAll constraint beyond rounding, over |g| alone.
func (s *Solver) excessViolation() (excess float64) {
	for i, lower := range s.now.lower {
		noise := noiseMultiple*lower.noise + trace*s.scale.floor/s.scale.weight[i]
		excess = max(excess, ratio(max(s.now.violation[i]-noise, 0), lower.extent))
	}
	return excess
}

// dualResidual compares each entry of the Lagrangian's gradient with its own
// terms, so that a poor scaling of one variable cannot hide another's error. The
// loose figure also passes a slope whose curvature leaves a negligible part of
// size to gain; the strict one does so only for the constraints' curvature.
func (s *Solver) dualResidual(residual, terms []float64, size, own float64) (loose, strict float64) {
	c := &s.curve
	for _, f := range s.families { // at some indices a derivative vanishes by chance
		vec.Axpy(terms, s.sums[f.id], f.magnitude)
	}
	slope := s.scale.slope(s.model.gradient)
	for i, r := range residual {
		unit := s.scale.unit[i]
		scale := math.Abs(s.model.gradient[i]) + c.objectiveTerms[i] + min(terms[i], 1e4*own/unit) + termShare*slope/unit
		scale += min(math.Sqrt(size*c.constraintBend[i]), own/unit)
		strict = max(strict, ratio(math.Abs(r), scale))
		loose = max(loose, ratio(math.Abs(r), scale+math.Sqrt(size*c.objectiveBend[i])))
	}
	return loose, strict
}

// naturalResidual returns |y - Proj(y - g)|, a block of the paper's KKT(x, eta).
func (s *Solver) naturalResidual(t *site, y, g []float64) float64 {
	z := s.cone[:t.size]
	vec.AddScaled(z, y, -1, g)
	if !t.isZero() {
		qsocp.Project(z)
	}
	vec.Axpy(z, -1, y)
	return vec.Norm2(z)
}
