package sip

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/linesearch"
	"github.com/forall/forall/internal/vec"
)

// The parameters of section 4.
const (
	alpha          = 1e-3 // the Armijo fraction
	sigma          = 0.95 // the fraction of the step to the boundary
	printedShrink  = 0.95 // beta_1
	printedFall    = 0.5  // beta_2
	printedMargin  = 1    // delta; nu is 1 too
	printedPenalty = 100  // rho_0
	printedGamma   = 0.1  // gamma_0
	leastGamma     = 1e-8
	printedSamples = 101
	printedTol     = 1e-6
)

const (
	// leastPenalty is rho for a constraint with no multiplier, in the natural units.
	leastPenalty   = 1e-2
	maxCorrections = 4
	maxHalvings    = 100
	leastStep      = 1e-10 // of the first step tried
)

// advance is Steps 2 to 5. It returns Unsolved if it found a trial point to
// move to, and otherwise the status of the part that failed.
func (m *method) advance(reduced bool) forall.Status {
	m.pull(m.at)
	if !m.factorise(reduced) { // Step 2
		return forall.Stalled
	}
	m.pose(reduced)
	var status forall.Status
	if reduced {
		status = m.solveQP()
	} else {
		status = m.exchange() // Step 3
	}
	if status != forall.Optimal {
		return status
	}
	m.updatePenalties()         // Step 4
	if !m.searchLine(reduced) { // Step 5
		return forall.Stalled
	}
	return forall.Unsolved
}

// updatePenalties is (3.14). By default each group has its own rho, which makes
// the merit function indifferent to the group's scale, and rho may fall again.
func (m *method) updatePenalties() {
	if m.printed {
		measure, need := 0.0, 0.0
		for g := range m.groups {
			if g < m.equalities.Len() {
				need = max(need, m.groups[g].weight)
			} else {
				measure += m.groups[g].weight
			}
		}
		for g := range m.groups {
			if need := max(need, measure); m.groups[g].penalty <= need {
				m.groups[g].penalty = need + printedMargin
			}
		}
		return
	}
	for i := range m.groups {
		g := &m.groups[i]
		need := 1.5*g.weight + leastPenalty*m.status.size/(g.size*float64(len(m.groups)))
		g.penalty = max(need, math.Sqrt(need)*math.Sqrt(g.penalty))
	}
}

// chi is (3.10).
func (m *method) chi(it *iterate) float64 {
	sum := it.f + m.penalty(it)
	for g, v := range it.violation {
		sum += m.groups[g].penalty * v
	}
	return sum
}

// limitSteps completes the direction by (3.8), and returns s_x and s_V of (3.13).
func (m *method) limitSteps() (primal, dual float64) {
	m.fn.Linear(m.dF, m.step)
	m.scaling.DualDirection(m.dV, m.targets, m.dF)
	return min(1, sigma*m.at.factor.MaxStep(m.dF)), min(1, sigma*m.vFactor.MaxStep(m.dV))
}

// tryDual sets the trial V, and reports whether it is positive definite.
func (m *method) tryDual(s float64) bool {
	m.trialV.CopyFrom(m.v)
	m.trialV.AddScaled(s, m.dV)
	return m.trialVFactor.Factorize(m.trialV)
}

// merit evaluates the trial point a fraction s along the step. As printed it is
// (3.9). By default it is chi alone, which falls along the step whatever V is.
func (m *method) merit(s float64) float64 {
	vec.AddScaled(m.trial.x, m.at.x, s, m.step)
	m.clip(m.trial.x)
	if m.stop() || !m.evaluate(m.trial) || m.printed && !m.tryDual(s) {
		return math.NaN()
	}
	if m.printed {
		return m.chi(m.trial) + m.psi(m.trial, m.trialV, m.trialVFactor)
	}
	return m.chi(m.trial)
}

// searchLine finds a step that meets (3.15). A reduced step is taken whole or not at all.
func (m *method) searchLine(reduced bool) (ok bool) {
	primal, dual := m.limitSteps()
	rule := linesearch.Armijo{Merit: m.chi(m.at), First: primal, Shrink: 0.5, Least: leastStep * primal, Noise: m.status.noise}
	if m.printed {
		dense.MulSymVec(m.a, 1, m.b, m.step, 0)
		rule.Merit += m.psi(m.at, m.v, m.vFactor)
		rule.Slope = -alpha * (vec.Dot(m.a, m.step) - m.psiSlope(m.at))
		if len(m.groups) > 0 {
			rule.Slope += m.groups[0].penalty * m.gamma
		}
		rule.First, rule.Shrink = min(primal, dual), printedShrink
		m.longest = rule.First
		m.lastStep, ok = rule.Search(m.merit)
		m.dualStep = m.lastStep
		return ok
	}
	slope, relaxed := vec.Dot(m.qp.Linear, m.step)-vec.Dot(m.tilt, m.step), 0.0
	for i, g := range m.groups {
		slope -= g.penalty * m.at.violation[i]
		relaxed += g.penalty * g.left
		rule.Noise += 4 * g.penalty * g.noise
	}
	rule.Noise += m.status.aimGap / 1e3
	m.decrease, rule.Slope = -slope, alpha*min(slope, 0)+relaxed*(1+alpha)

	first := m.merit(primal)
	ok = accepts(rule, primal, first)
	m.lastStep, m.longest = primal, primal
	if !ok && !math.IsNaN(first) && m.correctSides(primal, reduced) {
		ok, dual = m.correct(rule, first, reduced)
	}
	for g := m.finite; g < len(m.groups) && ok && reduced; g++ {
		// A peak that was not in the model has risen: the barrier's gain may hide that.
		ok = m.trial.violation[g] <= max(m.at.violation[g], reducible*m.groups[g].size)
	}
	if !ok && !reduced {
		rule.First /= 2
		m.lastStep, ok = rule.Search(m.merit)
	}
	if !ok {
		return false
	}
	m.coneStep = min(m.longest, dual)
	for m.dualStep = min(dual, m.lastStep); !m.tryDual(m.dualStep); m.dualStep /= 2 {
		if m.dualStep < leastStep {
			return false
		}
	}
	return true
}

func accepts(rule linesearch.Armijo, step, merit float64) bool {
	return merit <= rule.Merit+step*rule.Slope+rule.Noise
}

// correct follows a rejected full step, whose merit was last, with second-order
// corrections for as long as they help. It returns the dual step that goes with
// the direction it leaves, which on failure is the QP's first answer.
func (m *method) correct(rule linesearch.Armijo, last float64, reduced bool) (ok bool, dual float64) {
	for range maxCorrections {
		if m.subproblems++; m.qp.solve(m.stop) != forall.Optimal {
			break
		}
		copy(m.step, m.qp.X)
		primal, dual := m.limitSteps()
		if primal < rule.First/2 {
			break
		}
		merit := m.merit(primal)
		if accepts(rule, primal, merit) {
			m.lastStep, m.longest = primal, primal
			return true, dual
		}
		if !(merit-rule.Merit < (last-rule.Merit)/2) || !m.correctSides(primal, reduced) {
			break
		}
		last = merit
	}
	if !reduced {
		m.resetSides()
		m.solveQP()
		_, dual = m.limitSteps()
	}
	return false, dual
}

// move is the first half of Step 6. It reports whether the derivatives at the
// new point are finite, having shortened the step as far as need be.
func (m *method) move() bool {
	m.adopt()
	m.previous = m.status.objective
	m.at, m.trial = m.trial, m.at
	m.takeTrialV()
	vec.AddScaled(m.step, m.at.x, -1, m.trial.x)
	m.moveCuts(1)
	if m.linearise() {
		return true
	}
	m.backOff()
	for range maxHalvings {
		if m.linearise() {
			return true
		}
		if inside := m.scaleMove(0.5); !inside {
			break
		}
	}
	return false
}

// backOff halves the step just taken for as long as that lowers the merit
// function: one that overflows may be too long by many orders of magnitude.
func (m *method) backOff() {
	for range maxHalvings {
		before := m.chi(m.at)
		if inside := m.scaleMove(0.5); !inside || m.chi(m.at) >= before {
			m.scaleMove(2)
			return
		}
	}
}

// scaleMove multiplies the step just taken by s, and reports whether x is then in the domain.
func (m *method) scaleMove(s float64) bool {
	m.moveCuts(s - 1)
	vec.Scale(m.step, s)
	vec.AddScaled(m.at.x, m.trial.x, 1, m.step)
	m.lastStep *= s
	return m.evaluate(m.at)
}

// moveCuts updates the values of the cuts as x moves by s times the step.
func (m *method) moveCuts(s float64) {
	for i := range m.rows {
		if m.rows[i].cut {
			m.rows[i].value += s*vec.Dot(m.qp.Row(i), m.step) - cutError(m.qp.Row(i), m.step)
		}
	}
}

// cutError bounds the rounding in carrying a cut's value along a step. The cut
// is weakened by that much, or after a long step it could exclude the solution.
func cutError(a, step []float64) float64 { return 4 * epsilon * vec.DotMagnitudes(a, step) }
