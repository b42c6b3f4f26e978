package conic

import (
	"math"

	"github.com/forall/forall/internal/kkt"
	"github.com/forall/forall/internal/psd"
	"github.com/forall/forall/internal/sparse"
	"github.com/forall/forall/internal/vec"
)

// method is Mehrotra's predictor-corrector from an infeasible start, in two forms.
// The direct form takes Newton steps on
//
//	Ax + b = s,   Qx + c = A'z,   s o z = mu e,
//
// from a start that is meant to be larger than the solution. The homogeneous form
// adds two scalars, and needs no such guess:
//
//	Ax + b tau = s,   Qx + c tau = A'z,   kappa + c'x + b'z + x'Qx/tau = 0,
//	s o z = mu e,     tau kappa = mu.
//
// After each step its point is divided by tau. So tau is always 1, and the direct
// form is the case in which it does not try to change. If the problem has no
// solution the point grows without bound, and its direction is the certificate.
type method struct {
	p           *program
	homogeneous bool
	point
	kappa, mu float64
	lastStep  float64
	residuals
	needs needs

	socs   []socScaling
	blocks []matrixCone
	shared matrixWork
	system kkt.System
	newton
	refinement refinement

	// Scratch for setting up.
	store   []float64 // the vectors of socs
	sumRow  []float64 // by variable; zero between uses
	marks   []int32
	columns []int32
	entries []psd.Entry
	builder sparse.Builder
}

// leastFraction is the least share of the way to the boundary that a step goes.
const leastFraction = 0.9

// step takes one iteration. It reports false if no step could be found.
func (m *method) step() bool {
	m.mu = m.meanProduct(vec.Dot(m.s, m.z), m.kappa)
	if !m.linearise() {
		return false
	}

	// The predictor aims at mu = 0. How far it gets sets the corrector's target.
	m.solve(0, false)
	primal, dual := m.stepLengths(0.05)
	reach := min(primal, dual, 1)
	sigma := math.Pow(m.predictedMu(min(primal, 1), min(dual, 1))/m.mu, max(2, 3*reach*reach))
	sigma = max(min(sigma, 1), 1e-8)

	m.solve(sigma, true)
	primal, dual = m.stepLengths(0.005)
	// The boundary of a block is approached with more care after a short predictor.
	fraction := 0.99
	if len(m.blocks) > 0 {
		fraction = leastFraction + (fraction-leastFraction)*reach
	}
	primal, dual = min(1, fraction*primal), min(1, fraction*dual)
	if m.homogeneous || len(m.p.q.Value) > 0 {
		return m.advance(primal, dual)
	}
	return m.advance(primal, min(dual, m.harmlessStep()))
}

// meanProduct returns mu, given s'z and tau kappa.
func (m *method) meanProduct(sz, kappa float64) float64 {
	if m.homogeneous {
		return (sz + kappa) / float64(m.p.degree()+1)
	}
	return sz / float64(m.p.degree())
}

// stretch converts a step in the homogeneous model to one along (u, v, w).
func (m *method) stretch(alpha float64) float64 { return alpha / (1 + alpha*m.t) }

// predictedMu returns mu after a step.
func (m *method) predictedMu(primal, dual float64) float64 {
	p, d := 1+primal*m.t, 1+dual*m.t
	gap := p*d*vec.Dot(m.s, m.z) + primal*d*vec.Dot(m.v, m.z) + p*dual*vec.Dot(m.s, m.w) + primal*dual*vec.Dot(m.v, m.w)
	return m.meanProduct(max(gap, 0), p*(m.kappa+dual*m.dKappa))
}

// stepLengths returns the steps at which s and z reach the boundary, or
// 1/leastFraction if that is less.
func (m *method) stepLengths(tol float64) (primal, dual float64) {
	// These are the least eigenvalues of the steps relative to the point. There is
	// no need to look beyond a full step.
	primal, dual = -leastFraction-m.t, -leastFraction-m.t
	for i := m.p.equalities; i < m.p.scalars; i++ {
		primal, dual = min(primal, m.v[i]/m.s[i]), min(dual, m.w[i]/m.z[i])
	}
	for k := range m.socs {
		c := &m.socs[k]
		work, root := c.of(m.rowWork), c.of(m.change)
		primal = min(primal, c.leastRelative(c.of(m.s), c.of(m.v), work, root))
		dual = min(dual, c.leastRelative(c.of(m.z), c.of(m.w), work, root))
	}
	for k := range m.blocks {
		c := &m.blocks[k]
		primal, dual = c.leastRelative(c.of(m.s), c.of(m.v), primal, dual, tol)
	}
	if m.homogeneous {
		primal, dual = primal+m.t, min(dual+m.t, m.dKappa/m.kappa)
	}
	// Both tau and Q tie the primal step to the dual one.
	if m.homogeneous || len(m.p.q.Value) > 0 {
		primal = min(primal, dual)
		dual = primal
	}
	return -1 / primal, -1 / dual
}

// advance takes the steps, or shorter ones if they prove to leave the cones.
func (m *method) advance(primal, dual float64) bool {
	const shortest = 1e-6
	for !m.primalInside(m.stretch(primal)) {
		if primal *= 0.8; !(primal > shortest) || m.shared.Dense.Stopped() {
			return false
		}
	}
	for !m.dualInside(m.stretch(dual)) {
		if dual *= 0.8; !(dual > shortest) || m.shared.Dense.Stopped() {
			return false
		}
	}
	m.lastStep = min(primal, dual)
	m.kappa = (m.kappa + dual*m.dKappa) / (1 + dual*m.t)
	primal, dual = m.stretch(primal), m.stretch(dual)
	vec.Axpy(m.x, primal, m.u)
	vec.Axpy(m.s, primal, m.v)
	vec.Axpy(m.z, dual, m.w)
	for k := range m.blocks {
		c := &m.blocks[k]
		c.z.AddScaled(dual, c.w)
		gather(c.of(m.z), c.positions, c.z)
	}
	return true
}

// primalInside reports whether s + step v is inside the cones, and factorises its blocks.
func (m *method) primalInside(step float64) bool {
	s := m.rowWork
	vec.AddScaled(s, m.s, step, m.v)
	for k := range m.blocks {
		if c := &m.blocks[k]; !c.factorizeS(c.of(s)) {
			return false
		}
	}
	return m.vectorsInside(s)
}

// dualInside is primalInside for z + step w.
func (m *method) dualInside(step float64) bool {
	z := m.rowWork
	vec.AddScaled(z, m.z, step, m.w)
	for k := range m.blocks {
		if !m.blocks[k].factorizeZ(step) {
			return false
		}
	}
	return m.vectorsInside(z)
}

func (m *method) vectorsInside(v []float64) bool {
	for _, value := range v[m.p.equalities:m.p.scalars] {
		if !(value > 0) {
			return false
		}
	}
	for _, c := range m.p.socs {
		if !(c.head(c.of(v)) > 0 && c.det(c.of(v)) > 0) {
			return false
		}
	}
	return true
}
