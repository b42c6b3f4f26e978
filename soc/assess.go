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

// termShare is the part of the Lagrangian's terms that counts towards the size of f.
const termShare = 1e-4

// siteScale is what a site's violation is measured against. Terms that cancel
// count for little, except on the way to infinity.
func (s *Solver) siteScale(j int) float64 {
	t, c, terms := &s.set.sites[j], &s.scale, s.model.size[j]
	if g, _ := s.model.at(t); !s.state.far {
		terms = vec.NormInf(g) + min(termShare*terms, 100*c.first/s.weightOf(t)+1e-6*terms)
	}
	slope := 1 / s.weightOf(t)
	if !s.affine { // the weight may date from where the constraint was far steeper
		slope = min(slope, 1e6*c.slope(s.model.jacobian.Row(t.row)))
	}
	scale := terms + 1e3*c.floor*slope
	if t.kind == atIndex { // g may be small at this index by chance
		lower := &s.now.lower[t.group]
		scale += 1e-2*lower.extent + 1e-6*lower.noise/epsilon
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

func (s *Solver) measure() (q quality) {
	c, w, m, x := &s.scale, s.set, &s.model, s.now.x
	residual, terms := s.work, s.terms
	clear(terms)
	if copy(residual, m.gradient); s.state.restoring {
		clear(residual)
	}
	gap := math.Abs(vec.Dot(m.gradient, s.d))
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
		product := vec.Dot(y, g)
		q.weighted, q.terms, gap = q.weighted+product, q.terms+math.Abs(y[0])*m.size[j], gap+math.Abs(product)
	}
	for group, sum := range s.sums {
		gap += sum * s.now.violation[group]
	}
	q.kkt, q.gradient = math.Hypot(q.kkt, vec.Norm2(residual)), c.slope(residual)
	q.Primal = s.primalResidual()

	// Huge multipliers or variables that cancel must not hide an error in f.
	f, own := math.Abs(s.now.f), c.slope(m.gradient)+c.slope(s.curve.objectiveTerms)
	most := min(own, max(c.slope(m.gradient), s.state.firstSlope)) * c.first / termShare
	all, bent, least := min(q.terms, own*c.span/termShare), 0.0, 0.0
	for i, g := range m.gradient {
		all, bent = all+math.Abs(g*x[i]), bent+s.curve.objectiveTerms[i]*math.Abs(x[i])
		least += (math.Abs(g) + s.curve.objectiveTerms[i]) * c.least(i)
	}
	q.Gap = ratio(gap+epsilon*absDot(m.gradient, x), f+termShare*min(all+termShare*bent, most)+least)
	noise := 2*noiseMultiple*epsilon*(f+all+1e-10*bent) + 1e-10*least
	q.Dual, q.strict = s.dualResidual(residual, terms, f+all+termShare*bent, own)
	excess := ratio(max(gap-noise, 0), f+noise)
	for i, lower := range s.now.lower {
		noise := noiseMultiple*lower.noise + 1e-10*c.floor/c.weight[i]
		excess = max(excess, ratio(max(s.now.violation[i]-noise, 0), lower.extent))
	}
	q.settled, q.slack = excess == 0, s.settings.Tol*f+noise
	q.strict = max(q.strict, q.Primal, excess)
	return q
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
	if vec.AddScaled(z, y, -1, g); !t.isZero() {
		qsocp.Project(z)
	}
	vec.Axpy(z, -1, y)
	return vec.Norm2(z)
}
