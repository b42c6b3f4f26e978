package sip

import (
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
)

// How many units from the origin an iterate must be before it counts as gone.
// A linear problem has a ray that can be checked, so it need go less far.
const (
	farLinear    = 1e7
	farNonlinear = 1e13
	// bottomless is an objective that counts as gone, wherever x is.
	bottomless = -1e100
	// rayTol is the most that a ray may break a constraint, relative to its terms.
	rayTol = 1e-9
)

// diverges reports whether feasible iterates have gone off to infinity with the
// objective still falling. If so it leaves their direction in step.
func (m *method) diverges() bool {
	if m.feasibleByDesign || m.longest == 0 || m.failures > 0 || m.status.residuals.Dual <= 100*m.strictTol() {
		return false
	}
	far, stride := m.inUnits(m.at.x), m.inUnits(m.step)
	if far < farLinear && m.status.objective > bottomless || stride < far/1e3 {
		return false
	}
	fall := m.previous - m.status.objective
	slope := vec.Dot(m.gradient, m.step)
	falling := slope < 0 && fall > 1e3*m.firstFloor && fall > 1e-6*stride*m.objectiveSlope()
	if m.psd < len(m.blocks) { // a log determinant falls without limit, but slowly
		w := slices.Min(m.weights[m.psd:])
		falling = falling || fall > w/100 && slope < w*1e-6
	}
	switch {
	case !falling:
		return false
	case !m.linear:
		return (far >= farNonlinear || m.status.objective <= bottomless) &&
			m.status.residuals.Primal <= m.strictTol() && !m.nearsBound(m.step)
	case m.isRay(m.step):
		return true
	}
	// Steps may zigzag inside a curved cone, while x itself points along it.
	if vec.Dot(m.gradient, m.at.x) < -1e-6*far*m.objectiveSlope() && m.isRay(m.at.x) {
		copy(m.step, m.at.x)
		return true
	}
	return false
}

// concludeDivergence ends a run as Unbounded, unless a better basis or a finer
// grid shows something that may block the way.
func (m *method) concludeDivergence() ending {
	if changed := m.whiten(); changed {
		return ending{}
	}
	m.keepIterate()
	if m.doubt != "" {
		return ending{status: forall.Stalled, reason: m.doubt}
	}
	missed, refined, end := m.recheck()
	switch {
	case refined || end.isOver():
		return end
	case missed:
		return ending{status: forall.Stalled, reason: "the objective keeps falling, but " + missedViolation}
	}
	return ending{status: forall.Unbounded}
}

func (m *method) inUnits(v []float64) (length float64) {
	for j, x := range v {
		length = max(length, math.Abs(x)/m.unit[j])
	}
	return length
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

func (m *method) nearsBound(ray []float64) bool {
	stride := m.inUnits(ray)
	for j, d := range ray {
		if least := rayTol * stride * m.unit[j]; d > least && m.upper[j] < math.Inf(1) || d < -least && m.lower[j] > math.Inf(-1) {
			return true
		}
	}
	return false
}

// isRay reports whether no constraint of a linear problem resists a direction.
func (m *method) isRay(ray []float64) bool {
	stride, whiteStride := m.inUnits(ray), 0.0
	if m.qp.whitened {
		whiteStride = m.qp.norm(ray)
	}
	allowed := func(a []float64) (size float64) {
		if m.qp.whitened {
			return rayTol * whiteStride * vec.Norm2(m.qp.normal(a))
		}
		for j, v := range a {
			size = max(size, math.Abs(v)*m.unit[j])
		}
		return rayTol * stride * size
	}
	for i := range m.rows {
		a := m.qp.Row(i)
		rise := vec.Dot(a, ray)
		if i < m.equalities.Len() {
			rise = math.Abs(rise)
		}
		if rise > allowed(a) {
			return false
		}
	}
	for _, f := range m.families {
		for i := range f.rows.Rows {
			if a := f.rows.Row(i); vec.Dot(a, ray) > allowed(a) {
				return false
			}
		}
	}
	m.fn.Linear(m.dF, ray)
	m.shift(m.dF, rayTol*stride)
	return !m.nearsBound(ray) && m.trialVFactor.Factorize(m.dF)
}
