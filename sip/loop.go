package sip

import "github.com/forall/forall"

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
		finished := m.finished()
		if (finished || m.idle >= 6 && m.status.residuals.Primal <= m.settings.Tol) && m.beginDescent() {
			reduce = false
		} else if finished {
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
	if m.descending {
		return m.descentIsOver()
	}
	return m.status.shortfall <= 1 || m.idle >= 3 && m.best.residuals.Max() <= m.settings.Tol || m.stagnant >= 40
}

// jammed reports whether the steps have stopped reducing a violation.
func (m *method) jammed() bool {
	s := &m.status
	if m.printed { // the multipliers diverge
		return s.force > 1e14*s.size
	}
	return !m.feasibleByDesign && !m.descending && s.residuals.Primal > m.settings.Tol && (m.short >= 4 || m.stagnant >= 25)
}

// rescue responds to a failed step, and reports whether to try again.
func (m *method) rescue(status forall.Status) (end ending, again bool) {
	if status, stop := m.budget.Interrupted(); stop {
		return m.cutShort(status), false
	}
	solved := m.best.residuals.Max() <= m.settings.Tol
	m.failures++
	switch {
	case m.printed && status == forall.Infeasible:
		return ending{status: forall.Infeasible}, false
	case m.descending:
		m.doubted = m.doubted || m.cancels()
		return m.conclude("the subproblems are too ill-conditioned")
	case m.printed || solved || m.failures > 4:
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
