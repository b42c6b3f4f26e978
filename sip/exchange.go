package sip

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/vec"
)

// maxExchanges caps the rounds of the exchange method in one iteration.
const maxExchanges = 150

// subproblem is the semi-infinite quadratic program (3.1), with T replaced by
// the indices of its rows.
type subproblem struct {
	qp   program
	rows []row
	// room is the most rows that one search may add.
	room int
	// support is the dual measure y, and multipliers those of the finite
	// constraints, as the last step left them.
	support            []row
	multipliers, bound []float64
	nextBound          []float64

	step, ahead, a, hints []float64
	keep                  []bool
	found                 [][]peaks.Peak
	culprit               *family // the family that was last not finite
	curvature
}

// row is the constraint value + a'step <= 0, where the QP holds a.
type row struct {
	group int
	t     peaks.Point
	value float64
	// y is the multiplier at the iterate, and next that of the QP.
	y, next float64
	// peak is the local maximum of g(x, .) at t, or nil.
	peak *peaks.Peak
	// merged is y once each multiplier has moved to its peak.
	merged float64
	// cut marks a linearisation of a convex g at some other x. It stays valid as x moves.
	cut bool
	// idle leaves the row out of a reduced step.
	idle bool
}

func (m *method) newSubproblem() subproblem {
	n := m.n
	room, most := 0, m.finite
	if len(m.families) > 0 {
		room = 2*n + 4*len(m.families) + 32
		most += n + 1 + 2*room
	}
	return subproblem{
		room: room, rows: make([]row, 0, most), support: make([]row, 0, most),
		multipliers: make([]float64, m.finite), bound: make([]float64, n), nextBound: make([]float64, n),
		step: make([]float64, n), ahead: make([]float64, n), a: make([]float64, n),
		hints: make([]float64, most), keep: make([]bool, most),
		found: make([][]peaks.Peak, len(m.families)), curvature: m.newCurvature(),
	}
}

func (m *method) familyOf(r *row) *family { return m.families[r.group-m.finite] }

// sides returns the limits on a'step that make value + a'step feasible.
func (m *method) sides(r *row, value float64) (lo, hi float64) {
	g, margin := &m.groups[r.group], 0.0
	switch {
	case r.idle:
		return math.Inf(-1), math.Inf(1)
	case m.content && (value > 0 || r.group < m.equalities.Len()):
		value = 0
	case m.widened == 1:
		margin = 2 * g.noise
	case m.widened == 2:
		margin = max(4*g.noise, m.aimViolation(g.size)/4)
	}
	if r.group < m.equalities.Len() {
		return -value - margin, -value + margin
	}
	return math.Inf(-1), -value + margin
}

// resetSides gives each row of the QP its own sides.
func (m *method) resetSides() {
	for i := range m.rows {
		lo, hi := m.sides(&m.rows[i], m.rows[i].value)
		m.qp.setSides(i, lo, hi)
	}
}

func (m *method) addRow(r row, a []float64) {
	lo, hi := m.sides(&r, r.value)
	m.qp.addRow(a, lo, hi)
	m.rows = append(m.rows, r)
}

// addIndex adds the linearisation at x of a family's constraint at r.t.
func (m *method) addIndex(r row) (ok bool) {
	f := m.familyOf(&r)
	if r.value, ok = f.linearise(m.a, m.at.x, r.t); !ok {
		m.culprit = f
		return false
	}
	if !f.isAffine() {
		f.note(m.a, r.value-vec.Dot(m.a, m.at.x))
	}
	m.addRow(r, m.a)
	return true
}

// keepRows removes the rows that keep does not mark.
func (m *method) keepRows() {
	m.qp.keepRows(m.keep[:len(m.rows)])
	kept := m.rows[:0]
	for i, r := range m.rows {
		if m.keep[i] {
			kept = append(kept, r)
		}
	}
	m.rows = kept
}

// linearise takes the derivatives at the iterate, and starts the exchange
// method's T_0 from the peaks of g and the support of y. It reports whether all
// was finite.
func (m *method) linearise() bool {
	x, n, equalities := m.at.x, m.n, m.equalities.Len()
	m.culprit = nil
	if !m.objective.Gradient(m.gradient, x) || !m.equalities.Jacobian(m.jacobian, x) ||
		!m.inequalities.Jacobian(m.jacobian[equalities*n:], x) {
		return false
	}
	if !m.objective.Linear() && !m.objective.Hessian(m.objectiveHessian.Data, x) {
		m.objectiveHessian.Zero() // a first-order step can leave such a point
	}
	m.carryCuts()
	for i, v := range m.at.values {
		r, a := row{group: i, value: v, y: m.multipliers[i]}, m.jacobian[i*n:][:n]
		if i == len(m.rows) {
			m.addRow(r, a)
			continue
		}
		m.rows[i] = r
		m.qp.setRow(i, a)
	}
	for _, f := range m.families {
		if !f.isAffine() {
			f.cached, f.constant = false, 0
			clear(f.largest)
		}
	}
	for i := m.finite; i < len(m.rows); i++ {
		m.familyOf(&m.rows[i]).note(m.qp.Row(i), 0)
	}
	for rank, room, more := 0, m.room, true; more; rank++ {
		more = false
		for k, found := range m.at.peaks {
			if rank < len(found) && room > 0 {
				if !m.addIndex(row{group: m.finite + k, t: found[rank].T, peak: &found[rank]}) {
					return false
				}
				room, more = room-1, true
			}
		}
	}
	for _, r := range m.support {
		// After a reduced step, a multiplier belongs to a peak wherever that went.
		if i, cells := m.nearestPeak(&r); cells == 0 || m.reduced && cells <= m.reach(&r) {
			m.rows[i].y += r.y
		} else if len(m.rows) < cap(m.rows) && !m.addIndex(row{group: r.group, t: r.t, y: r.y}) {
			return false
		}
	}
	return true
}

// carryCuts removes all rows but the finite ones and the cuts that bind.
func (m *method) carryCuts() {
	for i := range m.rows {
		m.keep[i] = i < m.finite || m.rows[i].cut && m.rows[i].y > 0
	}
	m.keepRows()
}

// adopt makes the QP's multipliers those of the iterate.
func (m *method) adopt() {
	m.support = m.support[:0]
	copy(m.bound, m.nextBound)
	for i := range m.rows {
		r := &m.rows[i]
		r.y = r.next
		// A step that was cut back came from a poor model, whose multipliers may be wild.
		if g, s := &m.groups[r.group], m.lastStep; s < m.longest && !m.printed && g.weight > g.held && g.held > 0 {
			r.y *= s + (1-s)*g.held/g.weight
		}
		switch {
		case i < m.finite:
			m.multipliers[i] = r.y
		case m.cutting && !m.familyOf(r).isAffine():
			r.cut, r.peak = true, nil
		case r.y > 0:
			m.support = append(m.support, row{group: r.group, t: r.t, y: r.y})
		}
	}
}

// pose completes the QP for a step with the present B, and hints at its solution.
func (m *method) pose(reduced bool) {
	vec.AddScaled(m.qp.Linear, m.gradient, 1, m.tilt)
	m.fn.AddAdjoint(m.qp.Linear, -1, m.inverse) // mu xi(x) of (3.2)
	for j, x := range m.at.x {
		m.qp.Lower[j], m.qp.Upper[j] = m.lower[j]-x, m.upper[j]-x
	}
	for i := range m.rows {
		r := &m.rows[i]
		r.idle = reduced && i >= m.finite && r.peak == nil
		m.hints[i] = -r.multiplier(reduced)
	}
	m.resetSides()
	m.qp.hint(m.hints[:len(m.rows)], m.bound)
}

func (r *row) multiplier(reduced bool) float64 {
	if reduced {
		return r.merged
	}
	return r.y
}

// solveQP finds the step for the present rows, and sums each group's multipliers.
func (m *method) solveQP() forall.Status {
	m.subproblems++
	status := m.qp.solve(m.stop)
	// Dependent constraints may contradict each other by rounding alone.
	for was := m.widened; status == forall.Infeasible && !m.reduced && !m.printed; {
		if m.widened == 2 {
			m.widened = was
			break
		}
		m.widened++
		m.resetSides()
		status = m.qp.solve(m.stop)
	}
	if status != forall.Optimal {
		return status
	}
	copy(m.step, m.qp.X)
	copy(m.nextBound, m.qp.Bound)
	for g := range m.groups {
		m.groups[g].weight, m.groups[g].left = 0, 0
	}
	for i := range m.rows {
		m.rows[i].next = -m.qp.Y[i]
		m.groups[m.rows[i].group].weight += math.Abs(m.qp.Y[i])
	}
	return status
}

// exchange is the exchange method of section 3.1. It finds a step that meets (3.3).
func (m *method) exchange() forall.Status {
	if len(m.support) == 0 && len(m.blocks) == 0 && m.linear && !m.printed {
		m.addCoarseGrid()
	}
	for round := 0; ; round++ {
		if status := m.solveQP(); status != forall.Optimal { // Step 1
			return status
		}
		violated, ok := m.searchAhead() // Step 3
		switch {
		case !ok && m.stop():
			return forall.Cancelled
		case !ok:
			return forall.Stalled
		case violated == 0 || round == maxExchanges || round > 0 && m.qp.Steps == 0:
			return forall.Optimal
		case m.stop():
			return forall.Cancelled
		}
		// Step 2. Idle rows often bind again, so by default they stay while there is room.
		if m.printed || len(m.rows)+violated > cap(m.rows) {
			for i := range m.rows {
				m.keep[i] = i < m.finite || m.qp.Y[i] != 0
			}
			m.keepRows()
		}
		if !m.addViolated() {
			return forall.Stalled
		}
	}
}

// addCoarseGrid bounds the first QP of a linear problem, which has no curvature to do so.
func (m *method) addCoarseGrid() {
	total := 0
	for _, f := range m.families {
		total += f.rows.Rows
	}
	room := min(cap(m.rows)-len(m.rows), m.room+m.n)
	for k, f := range m.families {
		count := min(int(float64(room)*float64(f.rows.Rows)/float64(total)), f.rows.Rows, cap(m.rows)-len(m.rows))
		points := f.searcher.Points(f.level)
		for c := range count {
			i := int((float64(c) + 0.5) * float64(f.rows.Rows) / float64(count))
			r := row{group: m.finite + k, value: f.offsets[i] + vec.Dot(f.rows.Row(i), m.at.x)}
			copy(r.t[:], points[i*f.dim:][:f.dim])
			m.addRow(r, f.rows.Row(i))
		}
	}
}

// searchAhead finds the peaks of the linearised constraints that exceed gamma.
func (m *method) searchAhead() (violated int, ok bool) {
	vec.AddScaled(m.ahead, m.at.x, 1, m.step)
	m.clip(m.ahead)
	for k, f := range m.families {
		var found []peaks.Peak
		if f.isAffine() || m.cutting {
			found, ok = f.maxima(m.ahead)
		} else {
			found, ok = f.linearisedMaxima(m.at.x, m.step)
		}
		if !ok {
			m.culprit = f
			return 0, false
		}
		g := &m.groups[m.finite+k]
		g.left = highest(found)
		gamma, count := m.gammaFor(g, f), 0
		for count < len(found) && found[count].Value > gamma {
			count++
		}
		m.found[k] = found[:count]
		violated += count
	}
	return violated, true
}

// gammaFor returns a family's relaxation in (3.3). It is relative both to the
// constraint's size and to what a violation is worth in the objective.
func (m *method) gammaFor(g *group, f *family) float64 {
	if m.printed {
		return m.gamma
	}
	worth := max(math.Abs(m.value(m.at)+vec.Dot(m.gradient, m.step)), m.status.aimGap/m.settings.Tol)
	gamma := m.gamma * min(g.size, worth/g.weight)
	floor := min(m.aimViolation(g.size), m.status.aimGap/(g.weight*float64(len(m.families)))) / 4
	return max(gamma, floor, 2*f.noise(m.ahead))
}

// addViolated adds the peaks that searchAhead found, the highest of each family first.
func (m *method) addViolated() bool {
	for rank, more := 0, true; more; rank++ {
		more = false
		for k, found := range m.found {
			if rank >= len(found) || len(m.rows) == cap(m.rows) {
				continue
			}
			more = true
			r, f := row{group: m.finite + k, t: found[rank].T}, m.families[k]
			if f.isAffine() || !m.cutting {
				if !m.addIndex(r) {
					return false
				}
				continue
			}
			value, ok := f.linearise(m.a, m.ahead, r.t)
			if !ok {
				return false
			}
			r.value, r.cut = value-vec.Dot(m.a, m.step)-cutError(m.a, m.step), true
			m.addRow(r, m.a)
		}
	}
	return true
}

// addOuter adds alpha a b' to the lower triangle of h.
func addOuter(h dense.Matrix, alpha float64, a, b []float64) {
	for i, v := range a {
		if v != 0 {
			vec.Axpy(h.Row(i)[:i+1], alpha*v, b[:i+1])
		}
	}
}
