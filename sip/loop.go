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

const (
	// divergentForce is the ratio of the multipliers' terms to the objective's at
	// which a run as printed has jammed.
	divergentForce = 1e14
	// rescueGrowth strengthens the proximal term after a failed step.
	rescueGrowth = 1e3
)

// ending is why a run stopped. The zero ending says that it goes on.
type ending struct {
	status forall.Status
	reason string
	err    error
}

func (e ending) isOver() bool { return e.status != forall.Unsolved || e.err != nil }

// run is Algorithm 1 from Step 1 on, with mu falling between steps as in the
// Japanese paper's Algorithm 1. If decided is not nil, it may end the run early
// as Optimal. Infeasible and Unbounded are only suspicions, for phase I to settle.
func (m *method) run(decided func() bool) (end ending) {
	for !end.isOver() {
		m.measure() // Step 1
		reduce := m.review()
		if decided != nil && decided() {
			return ending{status: forall.Optimal}
		}
		if m.idle >= slowIdle {
			if changed := m.whiten(); changed {
				continue
			}
		}
		switch limit, spent := m.budget.Spent(m.iterations); {
		case m.finished():
			end = m.conclude("progress ended short of the tolerance")
		case spent:
			end = m.cutShort(limit)
		case m.diverges():
			end = m.concludeDivergence()
		case m.jammed():
			end = ending{status: forall.Infeasible}
		default:
			end = m.iterate(reduce)
		}
	}
	return end
}

// iterate is Steps 2 to 6. If asked, it tries local reduction before exchange.
func (m *method) iterate(reduce bool) ending {
	if !m.scaling.Set(m.at.factor, m.vFactor) { // P of Step 2
		return m.rescue(forall.Stalled)
	}
	m.reduced = reduce
	if !reduce || m.advance(true) != forall.Unsolved { // Steps 2 to 5
		m.pauseReduction()
		if failure := m.advance(false); failure != forall.Unsolved {
			return m.rescue(failure)
		}
	}
	m.iterations++
	if !m.move() { // Step 6
		return ending{status: forall.Stalled, reason: "a derivative is not finite along the step"}
	}
	m.schedule()
	return ending{}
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
		return s.force > divergentForce*s.size
	}
	return !m.feasibleByDesign && s.residuals.Primal > m.settings.Tol && (m.short >= jamShort || m.stagnant >= jamStagnant)
}

// rescue responds to a failed step. It returns the zero ending if it changed
// something, so that another try is worth while.
func (m *method) rescue(failure forall.Status) ending {
	if status, stop := m.budget.Interrupted(); stop {
		return m.cutShort(status)
	}
	if changed := m.whiten(); changed {
		return ending{}
	}
	m.failures++
	solved := m.best.residuals.Max() <= m.settings.Tol
	retry := !m.printed && !solved && m.failures <= maxFailures
	violated := !solved && m.status.residuals.Primal > m.settings.Tol
	switch {
	case m.feasibleByDesign:
	case failure == forall.Infeasible && (retry || m.printed), violated && !retry:
		return ending{status: forall.Infeasible}
	}
	if !retry {
		return m.conclude("no step reduces the merit function")
	}
	if m.mayCut() {
		m.cutting = true
	} else {
		m.proximal, m.lastStep = max(rescueGrowth*m.proximal, firstProximal), 0
	}
	if !m.linearise() {
		return m.failedEvaluation()
	}
	return ending{}
}
