package sip

// In an ill-conditioned basis, such as powers of t far from zero, the proximal
// term hides directions along which a tiny dual residual is worth much of the
// objective. So a run that only that term has steadied ends with a descent: the
// term is weakened step by step, to see whether a better point appears.

const (
	deepestProximal = 1e-24
	// descentSteps takes the proximal term that far.
	descentSteps = 10
	// descentExchanges caps the rounds of a step, since the QP may be losing its way.
	descentExchanges = 40
)

// descent is the state of that ending.
type descent struct {
	descending bool
	// since is the iteration at which it began, or last found a better point.
	since int
	// doubted says that the basis is too ill-conditioned for the residuals to be believed.
	doubted bool
}

// beginDescent reports whether the run must go on with a descent.
func (m *method) beginDescent() bool {
	if m.descending || m.printed || m.order > 0 || len(m.families) == 0 || !m.hasLinearConstraints() ||
		m.best.residuals.Max() > 1e-3 || m.isSettled() || m.isWellCurved() {
		return false
	}
	m.descent, m.reduced = descent{descending: true, since: m.iterations}, false
	m.proximal = min(m.proximal/100, 1e-11)
	return true
}

// descentIsOver reports whether there is nothing more to find.
func (m *method) descentIsOver() bool {
	if m.iterations > m.since+descentSteps {
		// Large terms cancel, and no vertex pins them: rounding decides the rest.
		m.doubted = m.doubted || m.cancels() && !m.isVertex()
		return true
	}
	return m.doubted || m.iterations > m.since && m.isSettled()
}

// isSettled reports whether the iterate is a solution that no hidden direction can improve.
func (m *method) isSettled() bool {
	r := m.status.residuals
	return r.Max() <= m.settings.Tol && (r.Dual <= 1e-11 && m.isVertex() || r.Dual <= rounding && !m.cancels())
}

// cancels reports whether the objective is the small remainder of large terms.
func (m *method) cancels() bool { return m.status.noise > 1e4*rounding*m.status.gapScale }

func (m *method) isVertex() bool {
	active := m.equalities.Len()
	for _, r := range m.rows[active:] {
		if r.y > 0 {
			active++
		}
	}
	for _, z := range m.bound {
		if z != 0 {
			active++
		}
	}
	return active >= m.n
}

// isWellCurved reports whether f alone gives B a modest condition number.
func (m *method) isWellCurved() bool {
	for j := range m.n {
		if m.objective.Linear() || !(m.objectiveHessian.At(j, j) > 0) {
			return false
		}
	}
	return m.longest > 0 && m.qp.Condition() < 1e4
}

// judgeDescent reports whether the iterate should replace the best point.
func (m *method) judgeDescent() bool {
	s, b := &m.status, &m.best
	margin := 10 * m.settings.Tol * b.gapScale
	// The ceiling is the objective, charged for the violations and for rounding.
	ceiling := s.objective + s.noise/8
	for g, v := range m.at.violation {
		ceiling += 4 * max(m.groups[g].weight, b.groups[g].weight) * (v + m.groups[g].noise)
	}
	switch {
	case s.residuals.Primal <= 100*m.settings.Tol && ceiling < b.objective-b.residuals.Gap*b.gapScale-margin:
		m.since = m.iterations // the best point's small residuals were misleading
		return true
	case s.objective < b.objective-100*margin-b.residuals.Gap*b.gapScale-b.noise:
		m.doubted = true // the QP is lost, far below the best point
		return false
	}
	return s.objective <= b.objective+b.residuals.Gap*b.gapScale+margin && s.beats(&b.progress, m.settings.Tol)
}
