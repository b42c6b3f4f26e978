package sip

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// progress is how near the iterate is to a KKT point.
//
// The residuals decide whether a point is Optimal. The iteration aims higher, at
// a gap relative to the objective even when that is far below its terms, as the
// error of a minimax fit is; it settles for less only when it stops gaining.
type progress struct {
	residuals forall.Residuals
	// shortfall is the largest ratio of a residual to its aim.
	shortfall float64
	objective float64
	// lagrangian is the dual objective, and kkt the paper's R.
	lagrangian, kkt float64

	size             float64 // of the objective's terms, for the metric and the penalties
	aimGap, gapScale float64
	skew             float64 // the squared norm of F o V on the PSD blocks
	noise            float64 // in the objective
	force            float64 // the size of the constraints' terms in the Lagrangian
}

// rounding is the relative error allowed for in a sum, whatever the tolerance.
const rounding = 32 * epsilon

// aimViolation is well inside the tolerance, in relative and in absolute terms.
func (m *method) aimViolation(size float64) float64 { return m.settings.Tol * min(size/100, 0.1) }

// measure evaluates (2.1) to (2.4) from the problem's own functions.
func (m *method) measure() {
	s, tol := &m.status, m.settings.Tol
	*s = progress{objective: m.value(m.at)}
	floor, terms := m.objectiveSizes()
	worth := min(math.Abs(s.objective), terms)

	gap, signedGap := m.measureRows()
	gap += m.measureBlocks()
	residual, sizes := m.a, m.dualScale
	m.lagrangianGradient(residual, sizes)
	s.kkt = math.Sqrt(s.kkt + signedGap*signedGap + vec.Dot(residual, residual))
	for j, x := range m.at.x {
		s.force += sizes[j] * math.Abs(x)
		if z := m.bound[j]; z > 0 {
			gap += z * (m.upper[j] - x)
			s.lagrangian -= z * (m.upper[j] - x)
		} else if z < 0 {
			gap -= z * (x - m.lower[j])
			s.lagrangian += z * (x - m.lower[j])
		}
	}
	s.noise = rounding * (math.Abs(m.at.f) + terms + s.force)
	// Multipliers that run away must not excuse a gap.
	excused := min(s.noise, 1e3*rounding*(math.Abs(m.at.f)+terms))

	depth := 1e-6
	if m.psd > 0 {
		depth = 1e-2 // H_P is too ill-conditioned to go further
	}
	s.aimGap = tol*max(worth, depth*floor) + excused/4
	s.gapScale = max(worth, floor) + min(excused/tol, 10*max(worth, floor))
	s.residuals.Gap = gap / s.gapScale
	least := 1e-4 * min(vec.NormInf(m.at.x), 1) // limits the harm of a unit that is too small
	for j, r := range residual {
		size := sizes[j] + max(worth, floor)/max(m.length(j), min(1, 1e3*m.unit[j]), least)
		if !m.objective.Linear() {
			h := m.objectiveHessian.Row(j)
			size += math.Abs(h[j]) * min(m.unit[j], 1)
			for k, v := range h {
				size += rounding / tol * math.Abs(v*m.at.x[k])
			}
		}
		sizes[j] = size
		s.residuals.Dual = max(s.residuals.Dual, math.Abs(r)/size)
	}
	if m.qp.whitened {
		s.residuals.Dual = max(s.residuals.Dual, m.whiteDual(max(worth, floor)))
	}
	aimDual := max(tol/10*min(max(worth/floor, depth), 1), min(tol, 1e-12))
	s.shortfall = max(s.shortfall, max(gap, math.Sqrt(s.skew))/s.aimGap, s.residuals.Dual/aimDual, s.residuals.Max()/tol)
}

// objectiveSizes returns how much f changes when a variable moves by its unit,
// and the sum of its terms at the iterate.
func (m *method) objectiveSizes() (floor, terms float64) {
	size := 0.0
	m.stretch = max(1, m.inUnits(m.at.x)/1e6)
	for j, g := range m.gradient {
		h := 0.0
		if g = math.Abs(g); !m.objective.Linear() {
			h = math.Abs(m.objectiveHessian.At(j, j))
		}
		v, u, d := min(m.unit[j], 1), m.extent(j), m.length(j)
		floor, terms, size = max(floor, (g+h*v)*v), terms+(g+h*u)*u, max(size, (g+h*d)*d)
	}
	for k, w := range m.weights {
		w *= float64(m.blocks[k].Size)
		floor, terms, size = max(floor, w), terms+w, max(size, w)
	}
	// Near a flat minimum every derivative vanishes, and the start gives the scale.
	if m.firstFloor == 0 {
		if m.firstFloor = min(floor, 1); floor == 0 {
			m.firstFloor = 1
		}
	}
	m.status.size = max(size, m.firstFloor)
	return max(floor, m.firstFloor), terms
}

// measureRows finds the primal residual, and returns the complementarity of the
// rows with and without regard to sign.
func (m *method) measureRows() (gap, signed float64) {
	s, x := &m.status, m.at.x
	s.lagrangian = m.at.f
	for g := range m.groups {
		m.groups[g].weight = 0
		if g < m.finite {
			continue
		}
		f := m.families[g-m.finite]
		m.groups[g].size, m.groups[g].noise = m.rowSize(f.largest, f.constant), f.noise(x)
	}
	for i := range m.rows {
		r, a := &m.rows[i], m.qp.Row(i)
		g := &m.groups[r.group]
		g.weight += math.Abs(r.y)
		gap += math.Abs(r.y * r.value)
		s.lagrangian += r.y * r.value
		if i >= m.equalities.Len() {
			signed += r.y * r.value
		}
		violation := r.value
		if i < m.finite {
			constant := math.Abs(r.value - vec.Dot(a, x))
			g.size, g.noise = m.rowSize(a, constant), 2*epsilon*(constant+vec.DotMagnitudes(a, x))
			violation = m.at.violation[i]
		} else if r.peak != nil {
			violation = r.peak.Value
		} else if violation > 8*g.noise { // the search may have lost sight of this index
			m.at.violation[r.group] = max(m.at.violation[r.group], violation)
		}
		if violation > 0 {
			size := g.sizeAt(m.rowSize(a, r.value-vec.Dot(a, x)))
			s.residuals.Primal = max(s.residuals.Primal, violation/m.excuse(g, size))
			s.shortfall = max(s.shortfall, violation/max(m.aimViolation(size), 8*g.noise))
		}
	}
	for g, v := range m.at.violation {
		s.kkt += v * v
		m.groups[g].held = m.groups[g].weight
		if g >= m.finite {
			gap += m.groups[g].weight * v
		}
	}
	return gap, signed
}

// sizeAt returns the size to use for one row of the group, since one end of T
// may have far smaller terms than the other.
func (g *group) sizeAt(rowSize float64) float64 { return max(rowSize, g.size/1e3) }

// excuse returns what a violation is relative to. Terms above largeTerm may
// cancel, and excuse no more than their rounding.
func (m *method) excuse(g *group, size float64) float64 {
	const largeTerm = 100
	return min(size, max(largeTerm, 1e3*g.noise/m.settings.Tol))
}

// rowSize returns the largest term of a'x + constant.
func (m *method) rowSize(a []float64, constant float64) float64 {
	size := math.Abs(constant)
	for j, v := range a {
		if v = math.Abs(v) * m.extent(j); v > size {
			size = v
		}
	}
	if size == 0 {
		return 1
	}
	return size
}

// measureBlocks returns the duality gap that is due to (2.2).
func (m *method) measureBlocks() (gap float64) {
	s := &m.status
	for k, w := range m.weights {
		symmetric, invariant := m.offCentre(m.ws, m.at, k)
		s.kkt += symmetric
		product := dense.Dot(m.at.matrix[k], m.v[k])
		if w > 0 {
			size := float64(m.blocks[k].Size)
			product -= w * (m.at.factor.LogDet(k) + m.vFactor.LogDet(k) + size*(1-math.Log(w)))
			s.lagrangian -= w * m.at.factor.LogDet(k)
		}
		// The gap is second order in the distance from the centre, and x is first order.
		if w > 0 {
			s.shortfall = max(s.shortfall, math.Sqrt(invariant)/(m.settings.Tol*max(w, s.size/1e5)))
		} else {
			s.skew += symmetric
		}
		gap += math.Abs(product)
		s.lagrangian -= product
	}
	if m.slack > 0 {
		s.residuals.Primal = max(s.residuals.Primal, m.slack)
		cost := m.slackCost() // what the relaxation may have gained
		s.lagrangian += cost
		gap += cost
	}
	return gap
}

// lagrangianGradient writes the left side of (2.1), and the size of each entry's terms.
func (m *method) lagrangianGradient(residual, sizes []float64) {
	for j, g := range m.gradient {
		residual[j], sizes[j] = g+m.bound[j], math.Abs(g)+math.Abs(m.bound[j])
	}
	for i := range m.rows {
		if y := m.rows[i].y; y != 0 {
			for j, a := range m.qp.Row(i) {
				residual[j] += y * a
				sizes[j] += math.Abs(y * a)
			}
		}
	}
	m.fn.AddAdjoint(residual, -1, m.v)
	m.status.force += m.addTermSizes(sizes)
}
