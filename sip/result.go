package sip

import (
	"cmp"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/conditioning"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/lmi"
)

// record is the best iterate so far.
type record struct {
	kept bool
	progress
	Point
	duals                lmi.Matrix // PSD and then LogDet
	indices              []peaks.Point
	violation, dualScale []float64
	groups               []group
	resolution           []index.Resolution
}

func (m *method) newRecord() record {
	r := record{
		duals: m.fn.NewMatrix(), indices: make([]peaks.Point, cap(m.rows)-m.finite),
		violation: make([]float64, len(m.groups)), groups: make([]group, len(m.groups)),
		dualScale: make([]float64, m.n), resolution: make([]index.Resolution, len(m.families)),
	}
	r.Point = Point{
		X: make([]float64, m.n), Bound: make([]float64, m.n),
		Equality: make([]float64, m.p.Equalities.Len), Inequality: make([]float64, m.p.Inequalities.Len),
		Active: make([]Active, 0, len(r.indices)), PSD: r.duals[:m.psd:m.psd], LogDet: r.duals[m.psd:],
	}
	return r
}

// beats reports whether p is a better answer than q. Near a solution the residuals
// decide; far from one, feasibility and then the objective. In a whitened run
// the terms are so large that feasibility says little, and the residuals always decide.
func (p *progress) beats(q *progress, tol float64, whitened bool) bool {
	const near = 1e-6
	a, b := p.residuals.Max(), q.residuals.Max()
	switch {
	case a <= tol && b <= tol:
		return p.shortfall <= q.shortfall
	case min(a, b) <= max(near, tol) || whitened:
		return a <= b
	case max(p.residuals.Primal, q.residuals.Primal) <= near:
		return p.objective <= q.objective
	}
	return p.residuals.Primal <= q.residuals.Primal
}

func (m *method) keepIfBest() {
	if !m.best.kept || m.printed || m.status.beats(&m.best.progress, m.settings.Tol, m.qp.whitened) {
		m.keepIterate()
	}
}

func (m *method) keepIterate() {
	b := &m.best
	b.kept, b.progress = true, m.status
	copy(b.X, m.at.x)
	copy(b.Bound, m.bound)
	copy(b.Inequality, m.multipliers[copy(b.Equality, m.multipliers):])
	copy(b.violation, m.at.violation)
	copy(b.groups, m.groups)
	copy(b.dualScale, m.dualScale)
	b.duals.CopyFrom(m.v)
	b.Active = b.Active[:0]
	for i := m.finite; i < len(m.rows); i++ {
		if r := &m.rows[i]; r.y > 0 {
			f := m.familyOf(r)
			b.addActive(f.id, r.t[:f.dim], r.y)
		}
	}
	for k, f := range m.families {
		b.resolution[k] = f.searcher.Resolution(f.level)
	}
}

func (r *record) addActive(constraint int, t []float64, y float64) {
	own := r.indices[len(r.Active)][:len(t):len(t)]
	copy(own, t)
	r.Active = append(r.Active, Active{constraint, own, y})
}

// tidyActive sorts the support, joins repeats, and drops multipliers that are only rounding.
func (r *record) tidyActive(finite int) {
	order := func(a, b Active) int {
		return cmp.Or(cmp.Compare(a.Constraint, b.Constraint), slices.Compare(a.T, b.T))
	}
	slices.SortFunc(r.Active, order)
	kept := r.Active[:0]
	for _, a := range r.Active {
		if last := len(kept) - 1; last >= 0 && order(kept[last], a) == 0 {
			kept[last].Multiplier += a.Multiplier
		} else if a.Multiplier > epsilon*r.groups[finite+a.Constraint].weight {
			kept = append(kept, a)
		}
	}
	r.Active = kept
}

// conclude ends a run that can do no better. A best point that meets the tolerance
// must first pass two more tests, of the basis and of the grids. If either finds
// more to do, the result is the zero ending.
func (m *method) conclude(reason string) ending {
	if changed := m.whiten(); changed {
		return ending{}
	}
	b, tol := &m.best, m.settings.Tol
	converged := b.residuals.Max() <= tol || m.printed && b.kkt < tol
	if converged {
		missed, refined, end := m.recheck()
		if refined || end.isOver() {
			return end
		}
		if missed {
			reason = missedViolation
		}
	}
	err, nearlyFeasible := b.residuals.Max(), b.residuals.Primal <= math.Sqrt(tol)
	switch {
	case m.doubt != "" && nearlyFeasible:
		reason = m.doubt
	case m.qp.whitened && err > tol && nearlyFeasible:
		reason = conditioning.Advice
	case err <= tol && !m.printed && b.blur(m.finite) > blurAllowed*tol:
		reason = "large terms cancel, and their rounding exceeds the tolerance"
	case err <= tol && !m.printed && m.psd > 0 && b.residuals.Primal*m.inUnits(b.X) > leverageAllowed:
		reason = "the point is so large that its small violation may matter"
	case err <= tol:
		return ending{status: forall.Optimal}
	case !(err <= math.Sqrt(tol) || m.printed && converged):
		return ending{status: forall.Stalled, reason: reason}
	}
	return ending{status: forall.Inaccurate, reason: reason}
}

const missedViolation = "a finer grid shows a violation that the search missed"

// leverageAllowed bounds the violation times the size of x. [e x; x y] is
// semidefinite for x^2 <= e y: far out, a tiny violation buys a real gain.
const leverageAllowed = 1e-4

// blurAllowed is the multiple of the tolerance that blur may reach, since it is a
// worst case that rounding seldom nears.
const blurAllowed = 20

// blur bounds the relative error in the objective from rounding in the ForAll constraints.
func (r *record) blur(finite int) (sum float64) {
	for _, g := range r.groups[finite:] {
		sum += g.weight * g.noise
	}
	return sum / r.gapScale
}

// recheck searches the next finer grid of each family at the best point, and adds
// what it finds to that point's residuals. A family whose grid had missed a
// violation keeps the finer one if it can, and the iterate is then evaluated anew.
func (m *method) recheck() (missed, refined bool, failed ending) {
	b := &m.best
	for k, f := range m.families {
		if m.printed {
			f.searcher.SearchAsPrinted(false)
		}
		found, ok := f.maximaOn(f.level+1, b.X)
		if m.printed {
			f.searcher.SearchAsPrinted(true)
		}
		if !ok {
			m.culprit = f
			return false, false, m.failedEvaluation()
		}
		b.resolution[k] = f.searcher.Resolution(f.level + 1)
		g, seen := &b.groups[m.finite+k], &b.violation[m.finite+k]
		worst := highest(found)
		excess := worst - *seen
		*seen = max(*seen, worst)
		if excess <= max(min(m.aimViolation(g.size), b.aimGap/g.weight), 8*g.noise) {
			continue
		}
		value, _ := f.linearise(m.a, b.X, found[0].T)
		size := g.sizeAt(m.rowSize(m.a, constantTerm(value, m.a, b.X)))
		b.residuals.Primal = max(b.residuals.Primal, worst/m.excuse(g, size))
		b.residuals.Gap += g.weight * excess / b.gapScale
		b.shortfall, missed = math.Inf(1), true
		if !m.printed && m.refine(f) {
			refined = true
		}
	}
	if refined {
		b.residuals.Primal = max(b.residuals.Primal, 2*m.settings.Tol)
		m.forgetProgress()
		if !m.refresh() {
			failed = m.failedEvaluation()
		}
	}
	return missed, refined, failed
}

// refine moves a family to its next grid, if there is one and memory allows.
func (m *method) refine(f *family) bool {
	if f.level+2 >= peaks.Levels || !m.reserve(gridFloats(&f.Constraint, m.n, f.samples, f.level+1)) {
		return false
	}
	f.setLevel(f.level + 1)
	return true
}

// cutShort ends a run whose budget is spent.
func (m *method) cutShort(status forall.Status) ending {
	if status == forall.IterationLimit && m.best.residuals.Max() <= m.settings.Tol {
		if end := m.conclude(""); end.status == forall.Optimal || end.err != nil {
			return end
		}
	}
	return ending{status: status, reason: run.Reason(status)}
}
