package sip

import (
	"math"
	"slices"

	"github.com/forall/forall"
)

const (
	firstGamma             = 1e-2
	firstProximal          = 1e-6
	firstNonlinearProximal = 1e-2
	leastProximal          = 1e-13
	muFactor               = 0.1
	// shortStep is the step to the boundary below which mu is too small for the iterate.
	shortStep = 0.3
	// jammedStep is a step too short to count as progress.
	jammedStep = 0.03
	// So many backtracks, or stagnant iterations, suggest a kink.
	kinkBacktracks, kinkStagnant = 6, 10
	// So many partial steps in a row suggest a cone with no interior.
	flatPartial = 5
	// slackShare is the part of the tolerance by which such a cone is relaxed.
	slackShare = 0.05
	// gain is the factor by which the shortfall must fall to count as progress.
	gain         = 0.7
	mostProximal = 1e4
)

// control is the state that steers the iteration.
type control struct {
	gamma       float64 // the relaxation in (3.3): absolute as printed, else relative
	proximal    float64 // delta of addMetric
	firstFloor  float64 // the objective's size at the start, up to 1
	centredSize float64 // the objective's size when mu was last chosen
	widened     int     // how far the QP's rows are relaxed; see solveQP

	// The last step.
	lastStep, dualStep float64 // its lengths in x and in V
	longest            float64 // the longest that F allowed
	coneStep           float64 // the longest that both F and V allowed
	decrease           float64 // the fall in the merit function that it promised
	previous           float64 // the objective before it
	reduced            bool    // whether it was by local reduction

	// pause counts the iterations until local reduction is tried again.
	pause, nextPause int
	polished         bool
	// cutting linearises a convex g where the step lands, not where it starts,
	// and keeps those cuts. That needs no smoothness.
	cutting bool
	// examined says that whiten has looked at the constraints. If doubt is set, it
	// is why small residuals do not prove the answer.
	examined bool
	doubt    string
	// content leaves the violations as they are, and seeks only multipliers. Where
	// a constraint's gradient vanishes, these lag behind x for as long as it moves.
	content bool

	// The shortfall after the last reduced step; the least so far; the least
	// objective; and the least sum of the primal residual and the gap.
	lastShortfall, leastShortfall, leastObjective, leastRest float64

	idle       int // iterations since the shortfall fell
	stagnant   int // iterations since anything did
	short      int // very short steps in a row
	partial    int // steps in a row that the boundary cut short
	backtracks int // steps that the merit function cut short
	failures   int // failed steps in a row
}

// forgetProgress makes the next iterate count as the best so far.
func (c *control) forgetProgress() {
	c.leastShortfall, c.leastObjective, c.leastRest = math.Inf(1), math.Inf(1), math.Inf(1)
	c.idle, c.stagnant, c.failures = 0, 0, 0
}

// review records the iterate and its progress, and reports whether the next
// step should be by local reduction.
func (m *method) review() (reduce bool) {
	s, tol := &m.status, m.settings.Tol
	if m.feasibleByDesign && s.objective <= tol { // only the violations are left
		m.gamma = min(m.gamma, tol/1e3)
	} else if !m.printed {
		reduce = m.mayReduce()
	}
	m.idle++
	m.stagnant++
	if s.shortfall < gain*m.leastShortfall {
		m.leastShortfall, m.idle, m.stagnant = s.shortfall, 0, 0
	}
	if s.residuals.Primal < 1e-3 && s.objective < m.leastObjective-1e-6*math.Abs(s.objective)-s.noise {
		m.leastObjective, m.stagnant = s.objective, 0
	}
	if rest := s.residuals.Primal + s.residuals.Gap; rest > epsilon && rest < m.leastRest/2 {
		m.leastRest, m.stagnant = rest, 0
	}
	m.content = !m.printed && !m.content && m.idle >= 3 &&
		s.residuals.Dual > tol && max(s.residuals.Primal, s.residuals.Gap) <= tol/10
	m.keepIfBest()
	if m.reported < m.iterations {
		m.reported = m.iterations
		m.budget.Report(forall.Progress{Iteration: m.iterations, Objective: s.objective, Residuals: s.residuals, Mu: m.mu, Step: m.lastStep})
	}
	return reduce
}

// mayReduce reports whether local reduction applies and has been paying its way.
func (m *method) mayReduce() bool {
	s := &m.status
	if m.mu == 0 && s.shortfall > gain*m.lastShortfall && s.residuals.Max() > 1e3*rounding {
		m.pauseReduction() // a degenerate peak, which exchange handles better
	}
	m.lastShortfall = math.Inf(1)
	if m.reduced { // the first reduced step may well lose ground
		m.lastShortfall = s.shortfall
	}
	if s.shortfall <= 1 && m.pause > 0 && !m.polished { // one last try for a clean support
		m.pause, m.polished = 0, true
	}
	if m.cutting || m.pause > 0 || len(m.families) == 0 || m.lastStep < 1 || s.residuals.Primal >= reducible {
		return false
	}
	possible, moved := m.merge()
	if moved { // the support still straddles a peak, so the aim is not met
		s.shortfall = max(s.shortfall, 1.5)
	}
	return possible
}

func (m *method) pauseReduction() {
	if m.reduced {
		m.reduced, m.pause, m.nextPause = false, m.nextPause+1, min(2*m.nextPause+1, 7)
	}
}

// mayCut reports whether cutting planes are valid, and not yet in use.
func (m *method) mayCut() bool {
	if m.p.Convex && !m.cutting {
		for _, f := range m.families {
			if !f.isAffine() {
				return true
			}
		}
	}
	return false
}

// schedule is the second half of Step 6: it updates gamma, mu and the safeguards.
func (m *method) schedule() {
	m.pause, m.failures = max(m.pause-1, 0), 0
	full := m.lastStep == 1 && m.dualStep == 1
	if m.printed {
		m.gamma = max(leastGamma, printedFall*m.gamma)
		if full {
			m.setMu(max(m.mu*muFactor, min(m.mu, m.settings.Tol/(3*math.Sqrt(float64(m.order))))))
		}
		return
	}
	m.gamma = min(m.gamma/2, m.status.residuals.Max()/100)
	m.scheduleMu(full)
	m.scheduleProximal()
	m.short++
	if m.lastStep > jammedStep {
		m.short = 0
	}
	if m.lastStep < m.longest {
		m.backtracks++
	}
	if (m.backtracks >= kinkBacktracks || m.stagnant >= kinkStagnant) && m.mayCut() {
		m.cutting, m.stagnant = true, 0
	}
}

// scheduleProximal treats the proximal term as a trust region.
func (m *method) scheduleProximal() {
	switch {
	case m.lastStep == m.longest:
		// A weaker term than the error warrants would let x drift along a flat face.
		warranted := 1e-3 * max(m.status.residuals.Primal, m.status.residuals.Gap)
		if m.psd == 0 && m.order > 0 { // a log det has none
			warranted = 0
		}
		fall := 10.0
		if m.linear || m.cutting {
			fall = 100
		}
		m.proximal = max(m.proximal/fall, min(m.proximal, warranted), leastProximal)
	case m.lastStep < m.longest/3:
		// Make the term strong enough to have proposed the step that was taken.
		if charge := m.metricOf(m.step); charge > 0 {
			m.proximal = min(max(4*m.proximal, m.decrease*m.lastStep/(4*charge)), mostProximal)
		}
	}
}

// metricOf returns a step's squared length in the metric of addMetric.
func (m *method) metricOf(step []float64) float64 {
	if m.qp.whitened {
		d := m.qp.norm(step)
		return m.whiteMetric() * d * d
	}
	moved := 0.0
	for j, d := range step {
		moved += (d / m.length(j)) * (d / m.length(j))
	}
	return m.status.size * moved
}

// scheduleMu lowers mu after a full step, and raises it after a short one.
func (m *method) scheduleMu(full bool) {
	if m.order == 0 {
		return
	}
	// The iterates have outgrown the scale that mu was chosen for.
	m.objectiveSizes()
	if m.coneStep < shortStep && m.status.size > 10*m.centredSize {
		m.recentre()
		return
	}
	if m.mu == 0 {
		return
	}
	// Steps that keep pressing F against the boundary show a cone with no interior.
	m.partial++
	if m.longest == 1 {
		m.partial = 0
	}
	if m.partial >= flatPartial && m.slack == 0 && m.psd > 0 && !m.feasibleByDesign && !m.isDefinite(m.at.x, -edge) {
		m.slack = slackShare * m.settings.Tol
		m.barrier.evaluate(m.at)
		m.recentre()
		return
	}
	mu := m.mu
	switch {
	case full && !m.convexify:
		mu *= muFactor
	case m.coneStep < shortStep:
		mu = max(mu, m.at.matrix.Dot(m.v)/float64(m.order))
	}
	if m.psd > 0 {
		mu = max(mu, min(m.mu, m.status.aimGap/(4*float64(m.order))))
	} else if mu <= slices.Min(m.weights) {
		mu = 0
	}
	m.setMu(mu)
}
