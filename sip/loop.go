package sip

import (
	"math"

	"github.com/forall/forall"
)

// control is the state that steers the iteration.
type control struct {
	gamma       float64 // the relaxation in (3.3): absolute as printed, else relative
	proximal    float64 // delta of addMetric
	firstFloor  float64
	centredSize float64 // the objective's size when mu was last chosen
	widened     int     // how far the QP's rows are relaxed; see solveQP

	// The last step: its length, the longest that the cones allowed, that of V,
	// the fall in the merit function that it promised, and whether it was reduced.
	lastStep, longest, dualStep, coneStep, decrease float64
	reduced                                         bool

	// cutting linearises a convex g where the step lands, not where it starts.
	cutting bool
	// content leaves the violations as they are, and seeks only multipliers. Where
	// a constraint's gradient vanishes, these lag behind x for as long as it moves.
	content bool
	// pause counts the iterations until local reduction is tried again.
	pause, nextPause int
	polished         bool

	previous                                         float64 // the objective before the last step
	lastError, leastError, leastObjective, leastRest float64
	idle, stagnant, short, backtracks                int
	partial                                          int
	failures                                         int
}

// ending is why a run stopped.
type ending struct {
	status forall.Status
	reason string
	err    error
}

// run is Algorithm 1, with mu falling between steps as in the Japanese paper's
// Algorithm 1. If good is not nil, it may end the run early as Optimal.
func (m *method) run(good func() bool) ending {
	for {
		m.measure() // Step 1
		mergeable := m.review()
		if good != nil && good() {
			return ending{status: forall.Optimal}
		}
		if m.finished() {
			end, again := m.conclude("progress ended short of the tolerance")
			if !again {
				return end
			}
			continue
		}
		if status, spent := m.budget.Spent(m.iterations); spent {
			return m.cutShort(status)
		}
		if m.diverges() {
			return ending{status: forall.Unbounded}
		}
		if m.jammed() {
			return ending{status: forall.Infeasible}
		}

		status := forall.Stalled
		if m.scaling.Set(m.at.factor, m.vFactor) { // P of Step 2
			if m.reduced = mergeable; m.reduced {
				status = m.advance(true) // Steps 2 to 5
			}
			if status != forall.Unsolved {
				m.pauseReduction()
				status = m.advance(false)
			}
		}
		if status != forall.Unsolved {
			if end, again := m.rescue(status); !again {
				return end
			}
			continue
		}

		m.iterations++
		if !m.move() { // Step 6
			return ending{status: forall.Stalled, reason: "a derivative is not finite along the step"}
		}
		m.schedule()
	}
}

// review records the iterate and its progress, and reports whether the next
// step should be by local reduction.
func (m *method) review() (reduce bool) {
	s := &m.status
	err := s.residuals.Max()
	if m.reduced && m.mu == 0 && s.shortfall > 0.7*m.lastError && err > 1e3*rounding {
		m.pauseReduction() // a degenerate peak, which exchange handles better
	}
	if m.lastError = math.Inf(1); m.reduced { // the first reduced step may well lose ground
		m.lastError = s.shortfall
	}
	if s.shortfall <= 1 && m.pause > 0 && !m.polished { // one last try for a clean support
		m.pause, m.polished = 0, true
	}
	if !m.printed && !m.cutting && m.pause == 0 && len(m.families) > 0 {
		possible, moved := m.merge()
		reduce = possible && m.lastStep == 1 && s.residuals.Primal < reducible
		if reduce && moved { // the support still straddles a peak
			s.shortfall = max(s.shortfall, 1.5)
		}
	}
	m.idle++
	m.stagnant++
	if s.shortfall < 0.7*m.leastError {
		m.leastError, m.idle, m.stagnant = s.shortfall, 0, 0
	}
	if s.residuals.Primal < 1e-3 && s.objective < m.leastObjective-1e-6*math.Abs(s.objective)-s.noise {
		m.leastObjective, m.stagnant = s.objective, 0
	}
	if rest := s.residuals.Primal + s.residuals.Gap; rest > epsilon && rest < m.leastRest/2 {
		m.leastRest, m.stagnant = rest, 0
	}
	tol := m.settings.Tol
	m.content = !m.printed && !m.content && m.idle >= 3 && s.residuals.Dual > tol && max(s.residuals.Primal, s.residuals.Gap) <= tol/10
	if m.feasibleByDesign && s.objective <= tol { // only the violations are left
		reduce, m.gamma = false, min(m.gamma, tol/1e3)
	}
	m.keepIfBest()
	if m.reported < m.iterations {
		m.reported = m.iterations
		m.budget.Report(forall.Progress{Iteration: m.iterations, Objective: s.objective, Residuals: s.residuals, Mu: m.mu, Step: m.lastStep})
	}
	if debug != nil {
		debug(m, "")
	}
	return reduce
}

func (m *method) pauseReduction() {
	if m.reduced {
		m.reduced, m.pause, m.nextPause = false, m.nextPause+1, min(2*m.nextPause+1, 7)
	}
}

// finished reports whether the aim is met, or is out of reach.
func (m *method) finished() bool {
	if m.printed {
		return m.status.kkt < m.settings.Tol
	}
	return m.status.shortfall <= 1 || m.idle >= 3 && m.best.residuals.Max() <= m.settings.Tol || m.stagnant >= 40
}

// jammed reports whether the steps have stopped reducing a violation.
func (m *method) jammed() bool {
	s := &m.status
	if m.printed { // the multipliers diverge
		return s.force > 1e14*s.size
	}
	return !m.feasibleByDesign && s.residuals.Primal > m.settings.Tol && (m.short >= 4 || m.stagnant >= 25)
}

// rescue responds to a failed step, and reports whether to try again.
func (m *method) rescue(status forall.Status) (end ending, again bool) {
	if debug != nil {
		debug(m, "rescue "+status.String())
	}
	if status, stop := m.budget.Interrupted(); stop {
		return m.cutShort(status), false
	}
	solved := m.best.residuals.Max() <= m.settings.Tol
	m.failures++
	switch {
	case m.printed && status == forall.Infeasible:
		return ending{status: forall.Infeasible}, false
	case m.printed || solved || m.failures > 4:
	case status == forall.Infeasible && !m.feasibleByDesign:
		return ending{status: forall.Infeasible}, false
	case m.mayCut():
		m.cutting = true
		return end, m.linearise()
	default:
		m.proximal = max(1e3*m.proximal, 1e-6)
		m.byQR, m.lastStep = m.order > 0, 0
		return end, m.linearise()
	}
	if !solved && !m.feasibleByDesign && m.status.residuals.Primal > m.settings.Tol {
		return ending{status: forall.Infeasible}, false
	}
	return m.conclude("no step reduces the merit function")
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
		if m.gamma = max(leastGamma, m.gamma/2); full {
			m.setMu(max(m.mu/10, min(m.mu, m.settings.Tol/(3*math.Sqrt(float64(m.order))))))
		}
		return
	}
	m.gamma = min(m.gamma/2, m.status.residuals.Max()/100)
	m.scheduleMu(full)
	if m.short++; m.lastStep > 0.03 {
		m.short = 0
	}
	switch {
	case m.lastStep == m.longest:
		// A weaker term than the error warrants would let x drift along a flat face.
		warranted := 1e-3 * max(m.status.residuals.Primal, m.status.residuals.Gap)
		if m.order > 0 { // the damping sees to that
			warranted = 0
		}
		m.proximal = max(m.proximal/m.proximalFall(), min(m.proximal, warranted), leastProximal)
	case m.lastStep < m.longest/3:
		// Make the proximal term strong enough to have proposed the step that was taken.
		moved := 0.0
		for j, d := range m.step {
			moved += (d / m.length(j)) * (d / m.length(j))
		}
		if moved > 0 {
			m.proximal = min(max(4*m.proximal, m.decrease*m.lastStep/(4*m.status.size*moved)), 1e4)
		}
	}
	if m.lastStep < m.longest {
		m.backtracks++
	}
	if (m.backtracks >= 6 || m.stagnant >= 10) && m.mayCut() {
		m.cutting, m.stagnant = true, 0
	}
	if m.order > 0 && m.idle >= 4 && m.linear {
		m.byQR = true
	}
}

const (
	leastProximal = 1e-13
	muFactor      = 0.1
	// shortStep is the step to the boundary below which mu is too small for the iterate.
	shortStep = 0.3
)

func (m *method) proximalFall() float64 {
	if m.linear || m.cutting {
		return 100
	}
	return 10
}

// scheduleMu lowers mu after a full step.
func (m *method) scheduleMu(full bool) {
	if m.order == 0 {
		return
	}
	// The iterates have outgrown the scale that mu was chosen for.
	if m.objectiveSizes(); m.coneStep < shortStep && m.status.size > 10*m.centredSize {
		m.recentre()
		return
	}
	if m.mu == 0 {
		return
	}
	// Steps that keep pressing F against the boundary show a cone with no interior.
	if m.partial++; m.longest == 1 {
		m.partial = 0
	}
	if m.partial >= 5 && m.slack == 0 && m.psd > 0 && !m.feasibleByDesign && !m.isDefinite(m.at.x, -edge) {
		m.slack = m.settings.Tol / 20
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
	} else if mu <= minOf(m.weights) {
		mu = 0
	}
	m.setMu(mu)
}

func minOf(v []float64) float64 {
	least := math.Inf(1)
	for _, x := range v {
		least = min(least, x)
	}
	return least
}
