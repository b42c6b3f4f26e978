package sdp

import (
	"math"

	"github.com/forall/forall/internal/vec"
)

// The parameters of section 5. The paper never defines its M_c; it is sigma.
const (
	printedMu     = 0.1
	printedFall   = 10 // mu is divided by this
	printedSigma  = 3.5
	printedTau    = 0.95
	printedBeta   = 0.95
	printedArmijo = 0.5
	nu            = 1.0
)

// idleSteps is how many steps may gain nothing but rounding before the subproblem counts as solved.
const idleSteps = 5

// quickSteps is the most steps in which a subproblem counts as quickly solved.
const quickSteps = 3

// barrier defines the subproblem of Algorithm 2. Its equalities are shifted as
//
//	g[i] + delta[i] (y[i] - centre[i]) = 0,
//
// which is (2.13) when delta is mu and centre is 0.
type barrier struct {
	mu            float64
	delta, centre []float64
	// softness is delta in the units of f and of each row. It falls with mu.
	softness float64
	// relaxDelta makes the cost of the relaxation s^2/(2 relaxDelta).
	relaxDelta float64
	// The term that ties x to anchor has the weight mu damping, or leastTie if that is more.
	damping, leastTie float64
	anchor            []float64

	// stepsAtMu counts the steps since mu fell, and idle those in a row that
	// gained nothing beyond rounding.
	stepsAtMu, idle int
	// valueAtMu is f when mu last fell.
	valueAtMu float64
	// lastPrimal is the primal residual when mu last fell, and stagnant counts
	// the falls in a row that did not reduce it.
	lastPrimal float64
	stagnant   int
}

// printed reports whether the paper's rules are in force. It has no phase I.
func (s *Solver) printed() bool { return s.settings.AsPrinted && !s.searching }

// order returns d, or 1 if there is no inequality.
func (s *Solver) order() float64 { return float64(max(s.cone.order, 1)) }

// setPenalty chooses delta and centre for a new mu.
func (s *Solver) setPenalty() {
	if s.printed() {
		vec.Fill(s.delta, s.mu)
		s.relaxDelta = s.mu
		return
	}
	cost := max(s.variation, 1e-3*s.firstVariation, dotMagnitudes(s.at.y, s.rowSize))
	for i, g := range s.at.g {
		size := max(s.rowSize[i], math.Abs(g), 1e-6*s.firstRowSize[i])
		s.delta[i] = max(s.softness, 1e-8) * size * size / cost
		if !s.searching {
			s.centre[i] = s.at.y[i]
		}
	}
	s.relaxDelta = s.softness / cost
}

// shifted returns the residual of equality i in (2.13).
func (s *Solver) shifted(w *iterate, i int) float64 {
	if s.isUnshifted() {
		return w.g[i]
	}
	return w.g[i] + s.delta[i]*(w.y[i]-s.centre[i])
}

// extra returns the terms that the subproblem adds to f. Damping grows like
// |x|, so it outweighs a logarithm, and it vanishes with mu.
func (s *Solver) extra(x []float64) float64 {
	sum := 0.0
	for j, u := range s.unit[:s.n] {
		t := (x[j] - s.anchor[j]) / u
		sum += t * t / (1 + math.Sqrt(1+t*t))
	}
	return s.tie()*sum + x[s.n]*x[s.n]/(2*s.relaxDelta)
}

// tie returns the weight of the damping.
func (s *Solver) tie() float64 { return max(s.mu*s.damping, s.leastTie) }

// extraCurvature returns the c for which the derivative of extra in x[j] is
// c (x[j] - anchor[j]). It also serves as the second derivative, which it bounds.
func (s *Solver) extraCurvature(j int) float64 {
	if j == s.n {
		return 1 / s.relaxDelta
	}
	u := s.unit[j]
	t := (s.at.x[j] - s.anchor[j]) / u
	return s.tie() / (u * u * math.Sqrt(1+t*t))
}

func (s *Solver) addExtraGradient(dst []float64) {
	for j, x := range s.at.x {
		dst[j] += s.extraCurvature(j) * (x - s.anchor[j])
	}
	s.hold(dst)
}

// centred reports whether the subproblem is solved well enough. The paper's
// test depends on the units of everything; the default's is in those of mu.
func (s *Solver) centred() bool {
	switch {
	case s.printed():
		return s.rho(s.mu) <= printedSigma*s.mu
	case s.stepsAtMu == 0 && s.idle == 0:
		return false
	case s.idle > idleSteps || s.stumbles > 1:
		return true
	}
	if s.stepsAtMu > 5 && s.residuals.Primal == 0 && s.at.f > s.valueAtMu+5*s.mu*s.order() {
		return true // the barrier outweighs f, and would carry x away for ever
	}
	copy(s.image, s.lagrangian)
	s.addExtraGradient(s.image)
	distance := s.decrement(s.image) + s.primalDual(s.at)
	// A smaller mu makes for shorter steps along a curved boundary, so it must
	// wait longer there, and wherever the last step showed a poor model.
	allowed := 0.5 * s.order()
	if !s.cone.affine() {
		allowed /= 10
	}
	if s.shift > s.mu || s.share < 1 || s.length < 0.9 {
		allowed /= 10
	}
	if r := s.residuals; max(r.Primal, r.Gap) < 0.1*s.settings.Tol {
		allowed *= 1e-3 // only the dual residual is left, and a smaller mu is seldom the cure
	}
	return !s.bent && distance <= s.mu*allowed
}

// reduceMu is Step 3 of Algorithm 1.
func (s *Solver) reduceMu() {
	if s.printed() {
		s.reduceMuAsPrinted()
		return
	}
	// enough is a mu at which the gap would meet the tolerance.
	enough := s.settings.Tol * s.scale / s.order()
	factor := s.muFactor(enough)
	if s.searching || s.mu < enough {
		s.fruitless++
	}
	s.mu *= factor
	if !s.searching {
		s.reviewSizes()
		s.softness *= factor
		s.setPenalty()
	} else if s.growth() > nearby {
		s.outgrowUnits()
	}
	s.stepsAtMu, s.valueAtMu = 0, s.at.f
}

// reduceMuAsPrinted passes over each subproblem that the iterate already solves.
func (s *Solver) reduceMuAsPrinted() {
	const mostFalls = 20
	s.mu /= printedFall
	for i := 1; i < mostFalls && s.centred(); i++ {
		s.mu /= printedFall
	}
	s.setPenalty()
}

// muFactor returns what to multiply mu by: the faster the last subproblem was solved, the less.
func (s *Solver) muFactor(enough float64) float64 {
	const slow = 0.2
	factor := slow
	if s.stepsAtMu <= 1 {
		factor = 0.03
	} else if s.stepsAtMu <= quickSteps {
		factor = 0.1
	}
	if s.searching || s.mu*factor >= enough {
		return factor
	}
	// The last mu lies well within the tolerance, but not needlessly far.
	factor = min(0.02*enough/s.mu, 0.3)
	if s.stepsAtMu > quickSteps {
		return max(factor, slow)
	}
	return factor
}

// reviewSizes takes stock of the main phase between two subproblems.
func (s *Solver) reviewSizes() {
	// A start far out must not set the size of f for ever.
	s.reviewUnits(max(math.Abs(s.at.f), s.bulk))
	s.firstVariation = min(s.firstVariation, max(1, 100*s.variation))
	s.mu = min(s.mu, s.firstVariation)
	s.stagnant++
	if s.residuals.Primal < max(0.5*s.lastPrimal, s.settings.Tol) {
		s.stagnant, s.lastPrimal = 0, s.residuals.Primal
	}
	// An infimum at infinity is approached ever more slowly. The damping then
	// stays as strong as the tolerance allows, so that x comes to rest.
	if growth := s.growth(); s.stepsAtMu > 15 && growth > 100 && !s.cone.affine() {
		s.leastTie = 0.5 * s.settings.Tol * s.scale * min(1, 1e4/growth)
	}
}
