package sip

import "github.com/forall/forall"

// How many iterations the loop waits; see the counters of control.
const (
	settledIdle           = 3     // for a point within the tolerance to improve
	slowIdle              = 6     // before it suspects the conditioning
	hopeless              = 40    // for any gain at all
	jamShort, jamStagnant = 4, 25 // before it turns to phase I
	maxFailures           = 4
)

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
		reduce := m.review()
		if good != nil && good() {
			return ending{status: forall.Optimal}
		}
		if m.idle >= slowIdle && m.whiten() {
			continue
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
			if end, again := m.concludeDivergence(); !again {
				return end
			}
			continue
		}
		if m.jammed() {
			return ending{status: forall.Infeasible}
		}

		status := forall.Stalled
		if m.scaling.Set(m.at.factor, m.vFactor) { // P of Step 2
			if m.reduced = reduce; m.reduced {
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

// finished reports whether the aim is met, or is out of reach.
func (m *method) finished() bool {
	if m.printed {
		return m.status.kkt < m.settings.Tol
	}
	best, tol := m.best.residuals, m.settings.Tol
	return m.status.shortfall <= 1 || m.stagnant >= hopeless ||
		m.idle >= settledIdle && best.Max() <= tol ||
		m.idle >= slowIdle && m.qp.whitened && max(best.Dual, best.Primal) <= tol && best.Gap <= m.best.blur(m.finite)
}

// jammed reports whether the steps have stopped reducing a violation.
func (m *method) jammed() bool {
	s := &m.status
	if m.printed { // the multipliers diverge
		return s.force > 1e14*s.size
	}
	return !m.feasibleByDesign && s.residuals.Primal > m.settings.Tol && (m.short >= jamShort || m.stagnant >= jamStagnant)
}

// rescue responds to a failed step, and reports whether to try again.
func (m *method) rescue(status forall.Status) (end ending, again bool) {
	if status, stop := m.budget.Interrupted(); stop {
		return m.cutShort(status), false
	}
	if m.whiten() {
		return end, true
	}
	solved := m.best.residuals.Max() <= m.settings.Tol
	m.failures++
	switch {
	case m.printed && status == forall.Infeasible:
		return ending{status: forall.Infeasible}, false
	case m.printed || solved || m.failures > maxFailures:
	case status == forall.Infeasible && !m.feasibleByDesign:
		return ending{status: forall.Infeasible}, false
	case m.mayCut():
		m.cutting = true
		return end, m.linearise()
	default:
		m.proximal, m.lastStep = max(1e3*m.proximal, 1e-6), 0
		return end, m.linearise()
	}
	if !solved && !m.feasibleByDesign && m.status.residuals.Primal > m.settings.Tol {
		return ending{status: forall.Infeasible}, false
	}
	return m.conclude("no step reduces the merit function")
}
