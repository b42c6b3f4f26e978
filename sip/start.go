package sip

import (
	"math"
	"slices"

	"github.com/forall/forall/internal/vec"
)

// begin is Step 0 at the iterate's x, with no multipliers. It reports whether
// every function and derivative is finite there.
func (m *method) begin() bool {
	m.forget()
	if !m.refresh() {
		return false
	}
	m.objectiveSizes()
	if m.printed {
		return m.beginAsPrinted()
	}
	return m.recentre()
}

// recentre chooses mu afresh, with V to match. It fails, and changes nothing, if
// F(x) is too near singular.
func (m *method) recentre() bool {
	mu := m.mu
	m.setMu(m.firstMu())
	if m.centre(m.trialV, m.at); !m.trialVFactor.Factorize(m.trialV) {
		m.setMu(mu)
		return false
	}
	m.takeTrialV()
	m.chooseDamping(m.at)
	m.centredSize = m.status.size
	return true
}

// forget clears the multipliers and the safeguards.
func (m *method) forget() {
	m.control = control{gamma: firstGamma, proximal: firstProximal}
	m.forgetProgress()
	if !m.hasLinearConstraints() {
		m.proximal = firstNonlinearProximal
	}
	m.shifted, m.support, m.rows = 0, m.support[:0], m.rows[:0]
	m.qp.whitened = false
	m.qp.ClearRows()
	clear(m.multipliers)
	clear(m.bound)
	clear(m.groups)
}

// beginAsPrinted takes V_0 = mu I. Neither paper gives a first mu for PSD blocks.
func (m *method) beginAsPrinted() bool {
	m.gamma = printedGamma
	for g := range m.groups {
		m.groups[g].penalty = printedPenalty
	}
	if m.setMu(0); m.psd > 0 {
		m.setMu(1)
	}
	m.v.Zero()
	for k, mu := range m.targets {
		m.v[k : k+1].Shift(mu)
	}
	return m.vFactor.Factorize(m.v)
}

// firstMu returns a mu at which the barrier matters as much as the objective.
func (m *method) firstMu() float64 {
	if m.order == 0 {
		return 0
	}
	for j, g := range m.gradient {
		m.a[j] = g * m.length(j)
	}
	mu := max(vec.Norm2(m.a), m.status.size) / math.Sqrt(float64(m.order))
	if m.psd == 0 && mu <= slices.Min(m.weights) {
		return 0
	}
	return mu
}

// resume is Step 0 from a warm point, which must have been evaluated.
func (m *method) resume(start *Point) bool {
	copy(m.multipliers, start.Equality)
	for i, y := range start.Inequality {
		m.multipliers[m.equalities.Len()+i] = max(y, 0)
	}
	for j, z := range start.Bound {
		if z > 0 && m.at.x[j] == m.upper[j] || z < 0 && m.at.x[j] == m.lower[j] {
			m.bound[j] = z
		}
	}
	for _, a := range start.Active {
		r := row{group: m.finite + a.Constraint, y: a.Multiplier}
		copy(r.t[:], a.T)
		// The set may have changed since.
		if r.y > 0 && len(m.support) <= m.n && m.families[a.Constraint].searcher.Contains(r.t) {
			m.support = append(m.support, r)
		}
	}
	if !m.linearise() {
		return false
	}
	m.lastStep = 1
	if !m.hasDuals(start) {
		return true
	}
	m.trialV[:m.psd].CopyFrom(start.PSD)
	m.trialV[m.psd:].CopyFrom(start.LogDet)
	if m.trialVFactor.Factorize(m.trialV) {
		m.takeTrialV()
		m.setMu(m.meanProduct())
	}
	return true
}

// meanProduct is the mu that the PSD blocks are at.
func (m *method) meanProduct() float64 {
	order := 0
	for _, block := range m.p.PSD {
		order += block.Size
	}
	if order == 0 {
		return 0
	}
	return m.at.matrix[:m.psd].Dot(m.v[:m.psd]) / float64(order)
}

// blend moves the iterate, which is a cold start, to within a fraction theta of
// a warm point. A solution lies on the boundary of the cone, where steps jam;
// this mixture is near it and yet well centred.
func (m *method) blend(warm *Point, theta float64) bool {
	vec.Scale(m.at.x, theta)
	vec.Axpy(m.at.x, 1-theta, warm.X)
	m.clip(m.at.x)
	m.v.Scale(theta)
	m.v[:m.psd].AddScaled(1-theta, warm.PSD)
	m.v[m.psd:].AddScaled(1-theta, warm.LogDet)
	if !m.evaluate(m.at) || !m.vFactor.Factorize(m.v) {
		return false
	}
	m.setMu(m.meanProduct())
	return m.resume(&Point{Equality: warm.Equality, Inequality: warm.Inequality, Active: warm.Active})
}

// edge is the relative distance from the boundary of the cone within which a
// point is no use as a start.
const edge = 1e-9

// isDefinite reports whether F(x) + s U is positive definite, where U is the
// typical diagonal. It overwrites the trial point's matrix.
func (m *method) isDefinite(x []float64, s float64) bool {
	m.fn.Eval(m.trial.matrix, x)
	m.shift(m.trial.matrix, s)
	return m.trial.factor.Factorize(m.trial.matrix)
}

// hasDuals reports whether a warm start gives V.
func (m *method) hasDuals(start *Point) bool {
	return start != nil && len(start.PSD)+len(start.LogDet) == len(m.blocks)
}

// coldStart sets x to the problem's start, within its bounds.
func (m *method) coldStart() {
	clear(m.at.x)
	copy(m.at.x, m.p.Start)
	m.clip(m.at.x)
}

// leaveZero moves the default start off zero and off its bounds, where functions
// such as log x are undefined. It reports whether x was that start.
func (m *method) leaveZero() bool {
	if len(m.p.Start) > 0 {
		return false
	}
	clear(m.a)
	if m.clip(m.a); !slices.Equal(m.a, m.at.x) {
		return false
	}
	for j := range m.at.x {
		margin := min(1, (m.upper[j]-m.lower[j])/2)
		m.at.x[j] = min(max(1, m.lower[j]+margin), m.upper[j]-margin)
	}
	return true
}
