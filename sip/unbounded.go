package sip

import (
	"math"

	"github.com/forall/forall/internal/vec"
)

// How many units from the origin an iterate must be before it counts as gone.
// A linear problem has a ray that can be checked, so it need go less far.
const (
	farLinear    = 1e7
	farNonlinear = 1e13
	// rayTol is the most that a ray may break a constraint, relative to its terms.
	rayTol = 1e-9
)

// diverges reports whether the last step carried feasible iterates off to
// infinity with the objective still falling. The step is then the ray.
func (m *method) diverges() bool {
	if m.feasibleByDesign || m.longest == 0 || m.status.residuals.Dual <= 100*m.settings.Tol {
		return false
	}
	far, stride := 0.0, 0.0
	for j, x := range m.at.x {
		far, stride = max(far, math.Abs(x)/m.unit[j]), max(stride, math.Abs(m.step[j])/m.unit[j])
	}
	if far < farLinear && m.status.objective > -1e100 || stride < far/1e3 {
		return false
	}
	// A log determinant falls without limit, but only by a little each step.
	fall, falling := m.previous-m.status.objective, false
	if m.psd < len(m.blocks) {
		w := minOf(m.weights[m.psd:])
		falling = fall > w/100 && vec.Dot(m.gradient, m.step) < w*1e-6
	}
	falling = falling || fall > 1e3*m.firstFloor && fall > 1e-6*stride*m.objectiveSlope()
	if m.linear {
		return falling && m.isRay(stride)
	}
	return falling && (far >= farNonlinear || m.status.objective <= -1e100) &&
		m.status.residuals.Primal <= m.settings.Tol && !m.nearsBound(stride)
}

// objectiveSlope is the most that a linear f changes over one unit of a variable.
func (m *method) objectiveSlope() (slope float64) {
	if m.objective.Linear() {
		for j, g := range m.gradient {
			slope = max(slope, math.Abs(g)*m.unit[j])
		}
	}
	return slope
}

func (m *method) nearsBound(stride float64) bool {
	for j, d := range m.step {
		if least := rayTol * stride * m.unit[j]; d > least && m.upper[j] < math.Inf(1) || d < -least && m.lower[j] > math.Inf(-1) {
			return true
		}
	}
	return false
}

// isRay reports whether no constraint of a linear problem resists the step.
func (m *method) isRay(stride float64) bool {
	allowed := func(a []float64) (size float64) {
		for j, v := range a {
			size = max(size, math.Abs(v)*m.unit[j])
		}
		return rayTol * stride * size
	}
	for i := range m.rows {
		a := m.qp.Row(i)
		rise := vec.Dot(a, m.step)
		if i < m.equalities.Len() {
			rise = math.Abs(rise)
		}
		if rise > allowed(a) {
			return false
		}
	}
	for _, f := range m.families {
		most := allowed(f.largest)
		for i := range f.rows.Rows {
			if vec.Dot(f.rows.Row(i), m.step) > most {
				return false
			}
		}
	}
	m.fn.Linear(m.dF, m.step)
	m.shift(m.dF, rayTol*stride)
	return !m.nearsBound(stride) && m.trialVFactor.Factorize(m.dF)
}
