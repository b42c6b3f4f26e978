package sip

import (
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/conditioning"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

// In an ill-conditioned basis, such as powers of t far from zero, there are
// directions in which x must move a long way to change any constraint. The
// proximal term blocks them, and a tiny dual residual along one is worth much of
// the objective. So before any verdict, a run factorises a sample A = QR
// of the constraints' gradients. If R shows such a direction, the run goes on
// with its QP, its proximal term and its dual residual in the variables z = Rx.

// The first five are pivots of R, when the columns of A have length 1.
const (
	smallPivot       = 1e-4  // calls for whitening
	tinyPivot        = 1e-7  // makes it likely that a lost pivot is not truly zero
	noisePivot       = 1e-12 // is taken for an exact dependence, if none before it is small
	differencedPivot = 1e-8  // is noisePivot for a gradient that is differenced
	lostPivot        = 1e-14 // is beyond float64

	// samplesPerVariable rows are shared among the families, and each has leastSamples more.
	samplesPerVariable, leastSamples = 6, 8
	// differencedNoise allows for the error of such gradients, which W magnifies,
	// in the dual residual in z. It counts only at a vertex, where no direction is free.
	differencedNoise = 1e3
	// vertexResidual is the dual residual at which a vertex needs no second look.
	vertexResidual = 1e-12
	// curvedCondition is the condition of B below which it needs none either.
	curvedCondition = 1e4
)

// sampler is the memory for finding a basis.
type sampler struct {
	sample, r dense.Matrix
	qr        *dense.QR
	chol      *chol.Cholesky
	scale     []float64 // of each column
	held      []bool    // the variables that a block or a bound holds in place
}

// whiten looks at the conditioning of the constraints, at most once in a run.
// It reports whether it changed variables, and has then measured the iterate anew.
func (m *method) whiten() bool {
	if m.examined || m.printed || len(m.families) == 0 || m.isPinned() {
		return false
	}
	// Nonlinear constraints have other gradients elsewhere, so they wait for a stationary point.
	if !m.hasLinearConstraints() && min(m.status.residuals.Dual, m.best.residuals.Dual) > m.settings.Tol {
		return false
	}
	m.examined = true
	if !m.findHeld() || !m.findBasis() {
		return false
	}
	m.qp.whiten(m.lower, m.upper)
	m.gamma, m.proximal = firstGamma, firstProximal
	m.reduced, m.content, m.widened, m.shifted, m.short = false, false, 0, 0, 0
	m.forgetProgress()
	m.measure()
	m.keepIterate()
	return true
}

// isPinned reports whether no direction can be hidden, because f is well curved,
// or the iterate is a solution at a vertex or at which no family matters.
func (m *method) isPinned() bool {
	binds := false
	for _, g := range m.groups[m.finite:] {
		binds = binds || g.held > 0
	}
	constant := vec.NormInf(m.gradient) == 0 && m.order == 0
	r := m.status.residuals
	solved := r.Max() <= m.settings.Tol && r.Dual <= vertexResidual
	if solved && (m.isVertex() || m.objective.Linear() && (constant || !binds)) {
		return true
	}
	for j := range m.n {
		if m.objective.Linear() || !(m.objectiveHessian.At(j, j) > 0) {
			return false
		}
	}
	return m.longest > 0 && m.qp.Condition() < curvedCondition
}

// isVertex reports whether as many constraints have multipliers as there are variables.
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

// findHeld marks the variables that are at a bound or in a block, and reports whether any is not.
func (m *method) findHeld() (free bool) {
	for j, z := range m.bound {
		m.held[j] = z != 0
	}
	for k := range m.blocks {
		eachEntry(&m.blocks[k], func(e lmi.Entry) {
			if e.Var != lmi.Constant && e.Value != 0 {
				m.held[e.Var] = true
			}
		})
	}
	for _, held := range m.held {
		free = free || !held
	}
	return free
}

// findBasis reports whether the sample is ill-conditioned, and if so gives the QP its basis.
func (m *method) findBasis() bool {
	n := m.n
	most := (samplesPerVariable+2)*n + leastSamples*len(m.families) + m.finite
	if !m.reserve(2*float64(most+n)*float64(n+20) + 8*float64(n)*float64(n) + 1.1*float64(n+cap(m.rows))*float64(n+16)) {
		m.doubt = "MaxMemory leaves no room to check the conditioning of the constraints"
		return false
	}
	if m.qr == nil {
		m.sample, m.r, m.scale = dense.New(most, n), dense.New(n, n), make([]float64, n)
		m.qr, m.chol = dense.NewQR(most, n, m.ws), chol.New(n, m.ws)
	}
	a, seen := m.sampleRows()
	if !m.qr.FactorizePivoted(a, lostPivot) {
		m.doubt = "the conditioning of the constraints could not be checked"
		return false
	}
	m.qr.R(m.r)
	noise := noisePivot
	if m.isDifferenced() {
		noise = differencedPivot
	}
	rank, least, ill := m.qr.Rank(), 1.0, false
	for k := range rank {
		least = math.Abs(m.r.At(k, k))
		ill = ill || noise < least && least < smallPivot
	}
	if !ill {
		return false
	}
	if rank < seen && least < tinyPivot {
		m.doubt = conditioning.Advice
	}
	m.setBasis(rank)
	return true
}

// reserve reports whether the memory guard allows so many more floats.
func (m *method) reserve(floats float64) bool {
	if run.Fits(m.settings.Settings, m.floats+floats) != nil {
		return false
	}
	m.floats += floats
	return true
}

// sampleRows returns rows for all that resists a move, with the columns scaled
// to length 1, and the number of columns that are not zero.
func (m *method) sampleRows() (a dense.Matrix, seen int) {
	n, count := m.n, 0
	m.sample.Zero()
	// A row is measured against its group's terms, or its slack if that is larger.
	add := func(row, terms []float64, slack float64) {
		size := math.Abs(slack)
		for j, v := range terms {
			size = max(size, math.Abs(v)*m.unit[j])
		}
		if size > 0 {
			vec.ScaleTo(m.sample.Row(count), 1/size, row)
			count++
		}
	}
	for i, v := range m.at.values {
		add(m.qp.Row(i), m.qp.Row(i), v)
	}
	for _, f := range m.families {
		if !f.cache(m.at.x) {
			continue
		}
		share := samplesPerVariable*n/len(m.families) + leastSamples
		for c := range min(share, f.rows.Rows) {
			i := c
			if share < f.rows.Rows { // golden steps do not fall in with the axes of the grid
				_, fraction := math.Modf(float64(c) * math.Phi)
				i = int(fraction * float64(f.rows.Rows))
			}
			add(f.rows.Row(i), f.largest, f.constant)
		}
	}
	for j, held := range m.held {
		if held {
			m.sample.Set(count, j, 1/m.unit[j])
			count++
		}
	}
	if !m.linear {
		root := m.curvatureRoot()
		for k := range n {
			add(root.Row(k), m.scale, math.Sqrt(m.status.gapScale))
		}
	}
	a = m.sample.View(0, 0, max(count, n), n)
	clear(m.scale)
	for i := range count {
		for j, v := range a.Row(i) {
			m.scale[j] = math.Hypot(m.scale[j], v)
		}
	}
	for j, length := range m.scale {
		if m.scale[j] = m.unit[j]; length > 0 {
			m.scale[j] = 1 / length
			seen++
		}
	}
	for i := range count {
		for j, s := range m.scale {
			a.Row(i)[j] *= s
		}
	}
	return a, seen
}

// curvatureRoot returns R such that R'R is the Hessian of (3.19), or if that is
// indefinite, the magnitude of its diagonal. It leaves the lengths of R's columns in scale.
func (m *method) curvatureRoot() dense.Matrix {
	cutting := m.cutting // which would leave out the curvature of g
	m.cutting = false
	m.lagrangianHessian(false)
	m.cutting = cutting
	raiseDiagonal(m.b)
	for j := range m.n {
		h := diagonalEntry(m.b, j)
		if m.scale[j] = math.Sqrt(math.Abs(*h)); *h == 0 {
			*h = 1
		}
	}
	definite := m.chol.FactorizeInPlace(m.b)
	m.r.Zero()
	for j, length := range m.scale {
		if !definite || length == 0 {
			m.r.Set(j, j, length)
			continue
		}
		for k, v := range m.b.Row(j)[:j+1] {
			m.r.Set(k, j, v)
		}
	}
	return m.r
}

// setBasis takes z = Rx. Directions beyond the rank keep their own scale.
func (m *method) setBasis(rank int) {
	if m.qp.basis == nil {
		m.qp.basis = newBasis(m.n, cap(m.rows), m.ws)
	}
	b := m.qp.basis
	for k := rank; k < m.n; k++ {
		clear(m.r.Row(k))
		m.r.Set(k, k, 1)
	}
	b.half.CopyTransposed(m.r)
	m.ws.InvertTriangular(b.half)
	b.directions.Zero()
	for k := range m.n {
		for i, j := range m.qr.Columns() {
			if b.coordinates.Set(k, j, m.r.At(k, i)/m.scale[j]); i <= k {
				b.directions.Set(k, j, b.half.At(k, i)*m.scale[j])
			}
		}
	}
}

// whiteLength is the distance over which z may be expected to move.
func (m *method) whiteLength() float64 { return max(1, m.qp.norm(m.at.x)) }

// whiteMetric is the curvature that charges the objective's size for such a move.
func (m *method) whiteMetric() float64 {
	d := m.whiteLength()
	return max(vec.Norm2(m.qp.normal(m.gradient))*d, m.firstFloor) / d / d
}

// whiteDual is the relative residual of (2.1) in z. It sums the twin's own rows,
// since W would magnify the rounding of a sum in x.
func (m *method) whiteDual(worth float64) float64 {
	q, residual := &m.qp, m.a
	size := worth / m.whiteLength()
	copy(residual, m.gradient)
	m.fn.AddAdjoint(residual, -1, m.v)
	copy(residual, q.normal(residual))
	size += vec.NormInf(q.normal(m.gradient))
	add := func(i int, y float64) {
		vec.Axpy(residual, y, q.twin.Row(i))
		size = max(size, math.Abs(y)*vec.NormInf(q.twin.Row(i)))
	}
	for i, j := range q.bounded {
		add(i, m.bound[j])
	}
	for i := range m.rows {
		add(len(q.bounded)+i, m.rows[i].y)
	}
	if m.isDifferenced() && m.isVertex() {
		size *= differencedNoise
	}
	return vec.NormInf(residual) / size
}

// isDifferenced reports whether the gradient of some family comes from differences.
func (m *method) isDifferenced() bool {
	for _, f := range m.families {
		if !f.isAffine() && f.Gradient == nil {
			return true
		}
	}
	return false
}
