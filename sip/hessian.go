package sip

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/internal/vec"
)

// The multiples of the metric that may be added to an indefinite B.
const leastShift, mostShift = 1e-12, 1e60

// curvature holds the matrix B of (3.17), in its lower triangle.
type curvature struct {
	b       dense.Matrix
	scratch dense.Matrix // for a constraint's Hessian
	tilt    []float64    // the linear term of addNormals
	// shifted is the multiple of the metric that last made B positive definite.
	shifted   float64
	convexify bool // whether the present B needed that
	eigen     *eig.Symmetric
}

func (m *method) newCurvature() curvature {
	c := curvature{b: dense.New(m.n, m.n), tilt: make([]float64, m.n)}
	if !m.hasLinearConstraints() || m.printed {
		c.scratch = dense.New(m.n, m.n)
	}
	if m.printed {
		c.eigen = eig.New(m.n, m.ws)
	}
	return c
}

// lagrangianHessian sets B to the Hessian of (3.19), or of its local reduction.
func (m *method) lagrangianHessian(reduced bool) {
	if m.objective.Linear() {
		m.b.Zero()
	} else {
		m.b.CopyFrom(m.objectiveHessian)
	}
	x, h, equalities := m.at.x, m.scratch, m.equalities.Len()
	if !m.equalities.Linear() && m.equalities.Hessian(h.Data, x, m.multipliers[:equalities]) {
		m.b.AddScaled(1, h)
	}
	if !m.inequalities.Linear() && m.inequalities.Hessian(h.Data, x, m.multipliers[equalities:]) {
		m.b.AddScaled(1, h)
	}
	for i := m.finite; i < len(m.rows) && !m.cutting; i++ {
		r := &m.rows[i]
		if f, y := m.familyOf(r), r.multiplier(reduced); y > 0 && !f.isAffine() {
			if f.t = r.t; f.atIndex.Hessian(h.Data, x) {
				m.b.AddScaled(y, h)
			}
		}
	}
	if reduced {
		m.addMotion()
	}
}

// factorise is Step 2: it gives the QP a positive definite B close to (3.17).
func (m *method) factorise(reduced bool) bool {
	if m.qp.whitened {
		m.qp.extra.Zero()
	}
	m.lagrangianHessian(reduced)
	m.convexify = false
	clear(m.tilt)
	if m.printed {
		m.scaling.AddSchur(m.b)
		return m.qp.SetHessian(m.b) || m.liftEigenvalues()
	}
	m.addMetric(m.proximal)
	m.scaling.AddSchur(m.b)
	if m.setHessian() {
		return true
	}
	// Curvature across the active constraints does not change the step along them.
	if !m.linear {
		for _, c := range [...]float64{1, 1e2, 1e4} {
			if m.addNormals(c, reduced) && m.setHessian() {
				return true
			}
		}
	}
	m.convexify = true
	added := 0.0
	for shift := max(m.shifted/8, m.proximal, leastShift); shift < mostShift && !m.stop(); shift *= 4 {
		m.addMetric(shift - added)
		if added = shift; m.setHessian() {
			// B may be barely definite, and its step then absurd.
			m.shifted = shift
			m.addMetric(shift)
			return m.setHessian()
		}
		if m.shifted == 0 {
			shift *= 8
		}
	}
	return false
}

func (m *method) setHessian() bool {
	raiseDiagonal(m.b)
	return m.qp.setHessian(m.b, m.ws)
}

// raiseDiagonal adds to each diagonal entry its rounding error: H_P has
// eigenvalues from mu to 1/mu, and the least are lost in forming it.
func raiseDiagonal(b dense.Matrix) {
	for j := range b.Rows {
		*diagonalEntry(b, j) *= 1 + 4*epsilon*math.Sqrt(float64(b.Rows))
	}
}

// addMetric adds the proximal term that charges delta times the objective's size
// for moving a variable by its own size.
func (m *method) addMetric(delta float64) {
	if m.qp.whitened {
		delta *= m.whiteMetric()
		for k := range m.n {
			*diagonalEntry(m.qp.extra, k) += delta
		}
		return
	}
	for j := range m.n {
		d := m.length(j)
		*diagonalEntry(m.b, j) += delta * m.status.size / d / d
	}
}

// addNormals adds c (violation + a'step)^2 / 2 to the QP's objective for each
// constraint that binds, and reports whether any does.
func (m *method) addNormals(c float64, reduced bool) (added bool) {
	c *= m.status.size
	for i := range m.rows {
		if r := &m.rows[i]; r.multiplier(reduced) != 0 || i < m.equalities.Len() {
			a, size := m.qp.Row(i), 0.0
			for j, v := range a {
				size = max(size, math.Abs(v)*m.length(j))
			}
			if size > 0 {
				addOuter(m.b, c/size/size, a, a)
				if r.value > 0 || i < m.equalities.Len() {
					vec.Axpy(m.tilt, c/size/size*r.value, a)
				}
				added = true
			}
		}
	}
	for j, z := range m.bound {
		if d := m.length(j); z != 0 {
			*diagonalEntry(m.b, j) += c / d / d
			added = true
		}
	}
	return added
}

// liftEigenvalues is section 4's repair: eigenvalues that are not positive become 1.
func (m *method) liftEigenvalues() bool {
	m.convexify = true
	if !m.eigen.Factorize(m.b) {
		return false
	}
	values, vectors := m.eigen.Values(), m.eigen.Vectors()
	zero := 8 * epsilon * vec.NormInf(values)
	for i, v := range values {
		if v <= zero {
			addOuter(m.b, 1-v, vectors.Row(i), vectors.Row(i))
		}
	}
	return m.setHessian()
}
