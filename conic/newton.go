package conic

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// newton holds a search direction, written as
//
//	(dx, ds, dz, dtau) = (u, v, w, 0) + t (x, s, z, 1).
//
// Splitting off the point's own direction avoids the cancellation that the
// usual column for tau suffers as mu falls. With eta = 1 - sigma, the residuals
// rp = Ax + b - s and rd = Qx + c - A'z, and the scaling H that has Hs = z,
// Newton's equations become
//
//	v = Au + (eta + t) rp                                             (1)
//	Qu - A'w = -(eta + t) rd                                          (2)
//	w + Hv = rc - 2t z,   rc = sigma mu s^-1 - z - second order       (3)
//	dkappa + kappa t = rk,   rk = sigma mu - kappa - second order     (4)
//	(t - eta)(s'z + kappa) = rk + s'rc + u'rd + w'rp.                 (5)
//
// Equations (1) to (3) are solved for t = 0 and for the part proportional to t,
// and then (5) gives t.
//
// The linear system has a weighted row for each scalar and second-order row, and
// two more for each second-order cone, p'A and q'A: see [socScaling]. Vectors
// over those rows are called extended.
type newton struct {
	u, v, w   []float64
	t, dKappa float64
	y, g      []float64 // extended: the system's unknown and right side

	tu, ty, tg []float64 // the same for the part proportional to t
	slope      float64   // the coefficient of t in (5)

	weighed  []float64 // H rp, on the rows of blocks
	pulled   []float64 // rd - A'(H rp)
	extended []float64 // rp, extended

	rowWork, change []float64
}

// linearise factorises the system at the current point, and solves for the part
// of the direction that is proportional to t.
func (m *method) linearise() bool {
	p := m.p
	m.setWeights()
	for k := range m.blocks {
		c := &m.blocks[k]
		c.invert()
		if c.needed = nil; !m.homogeneous { // without (5), H matters only through A'
			c.needed = p.a.Start[c.first:]
		}
		if rp := c.of(m.rp); isRounding(rp, c.of(m.s), c.of(p.b)) {
			clear(rp)
			clear(c.of(m.weighed))
		} else {
			c.weigh(c.of(m.weighed), rp)
		}
	}
	if !m.system.Factorize(m) {
		return false
	}
	copy(m.pulled, m.rd)
	p.a.AddTransposed(m.pulled, -1, p.vectors, m.weighed[p.vectors:])
	m.extend(m.extended, m.rp)
	if !m.homogeneous {
		clear(m.tu)
		clear(m.ty)
		clear(m.tg)
		m.slope = math.Inf(1) // so t = 0
		return true
	}

	vec.AddScaled(m.rowWork, m.rp, 2, m.s)
	m.extend(m.tg, m.rowWork)
	w := m.rowWork[p.vectors:]
	vec.AddScaled(w, m.weighed[p.vectors:], 2, m.z[p.vectors:])
	vec.ScaleTo(m.tu, -1, m.rd)
	p.a.AddTransposed(m.tu, -1, p.vectors, w)
	copy(m.ty, m.tg)
	m.system.Solve(m.tu, m.ty)
	m.slope = m.mu*float64(p.degree()+1) - m.pull(m.tu, m.ty) + vec.Dot(w, m.rp[p.vectors:])
	return true
}

// isRounding reports whether the residual of s = Ax + b is no more than rounding
// error. Chasing that would cost a product and add noise to the step.
func isRounding(rp, s, b []float64) bool {
	for i, r := range rp {
		if !(math.Abs(r) <= 16*epsilon*(math.Abs(s[i])+math.Abs(b[i]))) {
			return false
		}
	}
	return true
}

// damping raises the Schur matrix's diagonal by a small share of its rounding
// error. A variable whose entry has cancelled to nothing then stops drifting along
// a face of solutions, where its long steps would swamp the dual step with noise.
const damping = 2e-19

// AddBlock adds the Schur matrix of block k, for the linear system.
func (m *method) AddBlock(k int, dst dense.Matrix) {
	c := &m.blocks[k]
	c.function.AddSchur(dst, c.inverse, c.z, m.shared.Workspace)
	c.function.Damp(dst, damping, c.inverse, c.z)
}

// setWeights gives the system the scaling of the scalar and second-order rows.
func (m *method) setWeights() {
	p, weights := m.p, m.system.Weights
	for i := p.equalities; i < p.scalars; i++ {
		weights[i] = m.z[i] / m.s[i]
	}
	for k := range m.socs {
		c, row := &m.socs[k], p.vectors+2*k
		c.set(c.of(m.s), c.of(m.z))
		vec.Fill(c.of(weights), c.theta)
		weights[row], weights[row+1] = c.theta*(c.stretch-1), c.theta*(1/c.stretch-1)
		for side, along := range [2][]float64{c.p, c.q} {
			p.a.AddTransposed(m.sumRow, 1, c.first, along)
			cols, values := m.system.A.Row(row + side)
			for at, j := range cols {
				values[at], m.sumRow[j] = m.sumRow[j], 0
			}
		}
	}
}

// extend sets dst to the extended form of v.
func (m *method) extend(dst, v []float64) {
	extra := dst[copy(dst, v[:m.p.vectors]):]
	for k := range m.socs {
		c := &m.socs[k]
		extra[2*k], extra[2*k+1] = vec.Dot(c.p, c.of(v)), vec.Dot(c.q, c.of(v))
	}
}

// pull returns what a solution of the system adds to u'rd + w'rp in (5).
func (m *method) pull(u, y []float64) float64 { return vec.Dot(u, m.pulled) - vec.Dot(y, m.extended) }

// solve finds the direction that aims at sigma mu. If corrected, it takes the
// second-order terms from the direction that it replaces.
func (m *method) solve(sigma float64, corrected bool) {
	p, eta, target := m.p, 1-sigma, sigma*m.mu
	if !m.homogeneous {
		eta = 1
	}
	// The predictor's ds o dz is v o w - t(1 + t) s o z.
	own, rk := 1.0, target-m.kappa
	if corrected {
		own, rk = 1-m.t*(1+m.t), rk-m.t*m.dKappa
	}
	m.complementarity(target, own, corrected)
	known := rk + target*float64(p.degree()) - own*vec.Dot(m.s, m.z)
	if corrected {
		known -= vec.Dot(m.v, m.w)
	}

	r := m.rowWork
	vec.Axpy(r[:p.vectors], eta, m.rp[:p.vectors])
	vec.Axpy(r[p.vectors:], -eta, m.weighed[p.vectors:])
	m.extend(m.g, r)
	vec.ScaleTo(m.u, -eta, m.rd)
	p.a.AddTransposed(m.u, 1, p.vectors, r[p.vectors:])
	copy(m.y, m.g)
	m.system.Solve(m.u, m.y)

	known += m.pull(m.u, m.y) + vec.Dot(r[p.vectors:], m.rp[p.vectors:])
	m.t = (eta*m.mu*float64(p.degree()+1) + known) / m.slope
	vec.Axpy(m.u, m.t, m.tu)
	vec.Axpy(m.y, m.t, m.ty)
	vec.Axpy(m.g, m.t, m.tg)
	m.setSlackStep(m.v, m.u, eta+m.t)
	for k := range m.blocks {
		c := &m.blocks[k]
		c.setStep(c.of(m.v), target, -own-2*m.t, corrected)
	}
	m.setDualStep()
	m.refine(eta, corrected)
	m.dKappa = rk - m.kappa*m.t
}

// complementarity sets rowWork from rc = target s^-1 - own z - second order: to
// rc itself on the rows of blocks, and to -H^-1 rc on the others.
func (m *method) complementarity(target, own float64, corrected bool) {
	p, r := m.p, m.rowWork
	clear(r)
	if corrected {
		for i := p.equalities; i < p.scalars; i++ {
			r[i] = (m.v[i]*m.w[i] - target) / m.z[i]
		}
		for k := range m.socs {
			c := &m.socs[k]
			work := c.of(m.change)
			c.secondOrder(c.of(r), c.of(m.v), c.of(m.w), work)
			c.reflect(work, 1/c.soc.det(c.of(m.z)), c.of(m.z))
			vec.Axpy(c.of(r), -target, work)
		}
		for k := range m.blocks {
			c := &m.blocks[k]
			c.setSecondOrder(c.of(m.change), c.of(m.v))
			gather(c.of(r), c.positions, c.inverse)
			vec.Scale(c.of(r), target)
			vec.Axpy(c.of(r), -1, c.of(m.change))
		}
	}
	vec.Axpy(r[:p.vectors], own, m.s[:p.vectors])
	vec.Axpy(r[p.vectors:], -own, m.z[p.vectors:])
}

// setSlackStep sets v = Au + weight rp, which is (1). Equalities have no slack.
func (m *method) setSlackStep(v, u []float64, weight float64) {
	first := m.p.equalities
	clear(v[:first])
	m.p.a.Mul(v[first:], first, u)
	vec.Axpy(v[first:], weight, m.rp[first:])
}

// setDualStep collects w from y and from the blocks.
func (m *method) setDualStep() {
	m.contract(m.w, m.y)
	for k := range m.blocks {
		c := &m.blocks[k]
		gather(c.of(m.w), c.positions, c.w)
	}
}

// contract sets the scalar and second-order rows of w from the system's y.
func (m *method) contract(w, y []float64) {
	vectors := m.p.vectors
	vec.ScaleTo(w[:vectors], -1, y[:vectors])
	for k := range m.socs {
		c := &m.socs[k]
		vec.Axpy(c.of(w), -y[vectors+2*k], c.p)
		vec.Axpy(c.of(w), -y[vectors+2*k+1], c.q)
	}
}
