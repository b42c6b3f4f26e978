package sip

import (
	"math"

	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/vec"
)

// The exchange method straddles a contact point with neighbouring indices, which
// limits the accuracy of x and of the support. Near a solution, local reduction
// does better: each peak t(x) gives one smooth constraint g(x, t(x)) <= 0.

// reducible is the relative violation below which local reduction is tried.
const reducible = 1e-2

// nearestPeak returns the row of the peak nearest to r.t in r's family, and the
// distance in grid cells, which is infinite if there is none.
func (m *method) nearestPeak(r *row) (at int, cells float64) {
	cells = math.Inf(1)
	for i := m.finite; i < len(m.rows); i++ {
		if other := &m.rows[i]; other.peak != nil && other.group == r.group {
			if d := other.peak.Cells(r.t); d < cells {
				at, cells = i, d
			}
		}
	}
	return at, cells
}

// reach is the distance in cells within which an index belongs to a peak.
func (m *method) reach(r *row) float64 {
	f := m.familyOf(r)
	return max(3, 0.05*float64(f.samples)) * float64(int(1)<<f.level)
}

// merge moves each multiplier to its nearest peak. It reports whether all have
// one within reach, and whether any had to move.
func (m *method) merge() (possible, moved bool) {
	for i := range m.rows {
		r := &m.rows[i]
		if r.merged = 0; i < m.finite || r.peak != nil {
			r.merged = r.y
		}
	}
	for i := m.finite; i < len(m.rows); i++ {
		if r := &m.rows[i]; r.y > 0 && r.peak == nil {
			at, cells := m.nearestPeak(r)
			if cells > m.reach(r) || r.cut {
				return false, false
			}
			m.rows[at].merged += r.y
			moved = true
		}
	}
	return true, moved
}

// joinNeighbours is for a best point whose support still straddles a peak, since
// local reduction failed there. It replaces neighbouring indices by their centre
// of mass wherever the residuals stay within the tolerance.
func (m *method) joinNeighbours() {
	b := &m.best
	for i := range b.Active {
		for j := range i {
			p, q := &b.Active[i], &b.Active[j]
			if p.Constraint != q.Constraint || q.Multiplier == 0 {
				continue
			}
			f, y := m.families[p.Constraint], p.Multiplier+q.Multiplier
			var at [3]peaks.Point // p, q and their centre
			apart := 0.0
			for k := range p.T {
				at[0][k], at[1][k], at[2][k] = p.T[k], q.T[k], p.T[k]+(q.T[k]-p.T[k])*q.Multiplier/y
				apart = max(apart, math.Abs(q.T[k]-p.T[k]))
			}
			if apart > b.resolution[f.id].Spacing || !f.searcher.Contains(at[2]) {
				continue
			}
			change, r := m.ahead, b.residuals
			clear(change)
			for k, weight := range [...]float64{-p.Multiplier, -q.Multiplier, y} {
				value, _ := f.linearise(m.a, b.X, at[k])
				vec.Axpy(change, weight, m.a)
				r.Gap += weight * math.Abs(value) / b.gapScale
			}
			for k, v := range change {
				r.Dual = max(r.Dual, b.residuals.Dual+math.Abs(v)/b.dualScale[k])
			}
			if r.Gap = max(r.Gap, 0); r.Max() <= m.settings.Tol {
				copy(p.T, at[2][:])
				p.Multiplier, q.Multiplier, b.residuals = y, 0, r
			}
		}
	}
}

// addMotion adds to B the curvature that comes from the motion of each peak:
// y g_xt (-g_tt)^-1 g_tx, on the face of T that the peak lies on.
func (m *method) addMotion() {
	h := m.b
	if m.qp.whitened {
		h = m.qp.extra
	}
	for i := m.finite; i < len(m.rows); i++ {
		r := &m.rows[i]
		if r.merged == 0 || !r.peak.Moves() {
			continue
		}
		f := m.familyOf(r)
		if !f.differentiateInIndex(m.at.x, r.peak) {
			continue
		}
		for k := 0; k < f.dim && m.qp.whitened; k++ {
			copy(f.mixed[k*m.n:], m.qp.normal(f.mixed[k*m.n:][:m.n]))
		}
		for k := range f.dim {
			clear(m.a)
			for l := range f.dim {
				vec.Axpy(m.a, r.peak.Motion[k][l], f.mixed[l*m.n:][:m.n])
			}
			addOuter(h, r.merged, f.mixed[k*m.n:][:m.n], m.a)
		}
	}
}

// correctSides moves each row by the error of its linearisation at the trial
// point, a fraction s along the step. The QP then gives a second-order
// correction. It reports whether any row moved.
func (m *method) correctSides(s float64, reduced bool) (moved bool) {
	for i := range m.rows {
		r := &m.rows[i]
		var there float64
		switch {
		case i < m.finite:
			there = m.trial.values[i]
		case reduced && r.peak != nil:
			nearest := math.Inf(1)
			for j := range m.trial.peaks[r.group-m.finite] {
				p := &m.trial.peaks[r.group-m.finite][j]
				if d := p.Cells(r.t); d < nearest {
					nearest, there = d, p.Value
				}
			}
			if nearest > m.reach(r) {
				continue
			}
		case reduced || m.cutting || m.familyOf(r).isAffine():
			continue
		default:
			f := m.familyOf(r)
			f.t = r.t
			there = f.Value(m.trial.x, f.t[:f.dim])
		}
		if miss := there - r.value - s*vec.Dot(m.qp.Row(i), m.step); math.Abs(miss) > 4*m.groups[r.group].noise {
			lo, hi := m.sides(r, r.value+miss/s)
			m.qp.setSides(i, lo, hi)
			moved = true
		}
	}
	return moved
}
