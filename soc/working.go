package soc

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/qsocp"
	"github.com/forall/forall/internal/vec"
)

// site is one cone of the reduced problem (2.4): a ForAll constraint at one
// index, or a finite constraint or bound written as g >= 0 or g = 0.
type site struct {
	kind siteKind
	// group is as in iterate. For a bound it is the variable.
	group     int
	row, size int
	t         peaks.Point
	// peak is set if t is a local minimiser, and nil if it is a fixed index.
	peak *peaks.Peak
	// zeta is the first entry of the multiplier that a minimiser inherits (5.1).
	zeta float64
	// idle counts the subproblems since the site last bound one.
	idle int
	// predicted is where the paper's rule expects this minimiser next.
	predicted peaks.Point
}

type siteKind int

const (
	atIndex siteKind = iota
	equality
	inequality
	lowerBound
	upperBound
	fixedVariable
)

func (t *site) isBound() bool { return t.kind >= lowerBound }
func (t *site) isZero() bool  { return t.kind == equality || t.kind == fixedVariable }

// workingSet lists the sites of one subproblem, the finite ones first.
type workingSet struct {
	sites  []site
	finite int
	// y holds the multipliers: a guess, until the subproblem is solved.
	y []float64
}

func (w *workingSet) add(t site) *site {
	t.row = len(w.y)
	qsocp.Extend(&w.y, t.size)
	w.sites = append(w.sites, t)
	return &w.sites[len(w.sites)-1]
}

func (w *workingSet) multiplier(t *site) []float64 { return w.y[t.row : t.row+t.size] }

// fresh is the idle count of a site that has not been in a subproblem yet.
const fresh = -1

// offer adds an index for the next subproblem.
func (w *workingSet) offer(f *family, t peaks.Point) {
	for i := w.finite; i < len(w.sites); i++ {
		if old := &w.sites[i]; old.group == f.id && old.t == t {
			old.idle = fresh
			return
		}
	}
	w.add(site{group: f.id, size: f.Size, t: t, predicted: t, idle: fresh})
}

// seedWorkingSet lists the finite constraints, and the indices of a warm start or else a coarse grid.
func (s *Solver) seedWorkingSet(start *Point) {
	w := s.set
	w.sites, w.y = w.sites[:0], w.y[:0]
	var from Point
	if start != nil {
		from = *start
	}
	add := func(kind siteKind, group int, sign float64, multipliers []float64, i int) {
		if t := w.add(site{kind: kind, group: group, size: 1}); len(multipliers) > 0 {
			if w.y[t.row] = sign * multipliers[i]; !t.isZero() {
				w.y[t.row] = max(w.y[t.row], 0)
			}
		}
	}
	for i := range s.equalities.Len() {
		add(equality, len(s.families)+i, 1, from.Equality, i)
	}
	for i := range s.inequalities.Len() {
		add(inequality, len(s.families)+s.equalities.Len()+i, 1, from.Inequality, i)
	}
	for i := range s.n {
		lower, upper := s.bounds(i)
		if lower == upper {
			add(fixedVariable, i, 1, from.Bound, i)
			continue
		}
		if !math.IsInf(lower, -1) {
			add(lowerBound, i, -1, from.Bound, i)
		}
		if !math.IsInf(upper, 1) {
			add(upperBound, i, 1, from.Bound, i)
		}
	}
	w.finite = len(w.sites)
	for _, a := range from.Active {
		var at peaks.Point
		if copy(at[:], a.T); !s.families[a.Constraint].search.Contains(at) {
			continue // the set has changed since
		}
		t := w.add(site{group: a.Constraint, size: len(a.Multiplier), t: at, predicted: at})
		copy(w.multiplier(t), a.Multiplier)
		qsocp.Project(w.multiplier(t))
	}
	if len(w.sites) == w.finite && (!s.settings.AsPrinted || s.settings.Method >= Exchange) {
		s.offerCoarseGrid()
	}
}

func (s *Solver) offerCoarseGrid() {
	for _, f := range s.families {
		if s.settings.AsPrinted {
			f.coarse = min(f.coarse, printedFirstIndices)
		}
		for i := range f.coarse {
			s.set.offer(f, f.coarsePoint(i))
		}
	}
}

// offerViolators keeps the indices at which a rejected trial point broke the constraints.
func (s *Solver) offerViolators(p *iterate) {
	for i, f := range s.families {
		for _, peak := range p.lower[i].minimisers {
			if peak.Value > p.lower[i].noise {
				s.set.offer(f, peak.T)
			}
		}
	}
}

// nextWorkingSet makes the current set the old one, and starts a new one from its finite sites.
func (s *Solver) nextWorkingSet() {
	s.set, s.old = s.old, s.set
	w, old := s.set, s.old
	w.finite = old.finite
	w.sites, w.y = append(w.sites[:0], old.sites[:old.finite]...), append(w.y[:0], old.y[:old.finite]...)
}

// Within these distances, in grid cells, a minimiser replaces an old index.
const (
	sameWhenReducing   = 1e-2
	sameWhenExchanging = 1e-6
)

// reduce chooses the indices of the next subproblem: every local minimiser, and
// the old indices that have been of use lately. Each old multiplier passes to
// the nearest minimiser of its constraint.
func (s *Solver) reduce() {
	s.rescale()
	s.nextWorkingSet()
	w, old, st := s.set, s.old, &s.state
	same, memory := sameWhenReducing, 2
	if st.exchanging {
		same = sameWhenExchanging
	}
	switch {
	case st.step < 0.1 && s.result.Iterations > 0: // the model lacked something, so little is let go
		same, memory = sameWhenExchanging, 8
	case st.step == 1 && !st.exchanging:
		memory = 0
	}
	for _, f := range s.families {
		first, minimisers := len(w.sites), s.now.lower[f.id].minimisers
		for i := range minimisers {
			w.add(site{group: f.id, size: f.Size, t: minimisers[i].T, peak: &minimisers[i]})
		}
		for i := old.finite; i < len(old.sites); i++ {
			from := &old.sites[i]
			if from.group != f.id {
				continue
			}
			y, keep := old.multiplier(from), from.idle <= memory
			if !keep && y[0] == 0 {
				continue
			}
			heir, cells := nearest(minimisers, from.t)
			if keep = keep && cells > same; keep {
				kept := w.add(site{group: f.id, size: f.Size, t: from.t, idle: max(from.idle, 0)})
				if st.exchanging || heir < 0 {
					copy(w.multiplier(kept), y)
					continue
				}
			}
			if heir >= 0 {
				w.sites[first+heir].zeta += y[0]
				vec.Axpy(w.multiplier(&w.sites[first+heir]), 1, y)
			}
		}
	}
}

// nearest returns the position of the minimiser nearest t, or -1, and its distance in cells.
func nearest(minimisers []peaks.Peak, t peaks.Point) (at int, cells float64) {
	at, cells = -1, math.Inf(1)
	for i := range minimisers {
		if d := minimisers[i].Cells(t); d < cells {
			at, cells = i, d
		}
	}
	return at, cells
}

// linearisation holds the first derivatives at the current iterate.
type linearisation struct {
	gradient []float64
	finite   dense.Matrix
	// g and jacobian have a row for each entry of the working set's y.
	g        []float64
	jacobian dense.Matrix
	// size is |g| + |dg/dx||x| for each site.
	size []float64
}

func (m *linearisation) at(t *site) (g []float64, jacobian dense.Matrix) {
	return m.g[t.row : t.row+t.size], m.jacobian.View(t.row, 0, t.size, m.jacobian.Cols)
}

// differentiate evaluates the derivatives of the finite functions, and reports whether they exist.
func (s *Solver) differentiate() bool {
	m, x := &s.model, s.now.x
	return s.objective.Gradient(m.gradient, x) && s.equalities.Jacobian(m.finite.Data, x) &&
		s.inequalities.Jacobian(m.finite.Data[s.equalities.Len()*s.n:], x)
}

// linearise evaluates g and its Jacobian at every site.
func (s *Solver) linearise() error {
	w, m, x := s.set, &s.model, s.now.x
	if err := s.fits(float64(len(w.y))); err != nil {
		return err
	}
	m.g, m.size = grow.Zeroed(m.g, len(w.y)), grow.Zeroed(m.size, len(w.sites))
	m.jacobian = grow.Matrix(m.jacobian, len(w.y), s.n)
	for j := range w.sites {
		t := &w.sites[j]
		g, rows := m.g[t.row:][:t.size], m.jacobian.Data[t.row*s.n:][:t.size*s.n]
		switch t.kind {
		case atIndex:
			if f := s.families[t.group]; !f.linearise(g, rows, x, t.t) {
				if !math.IsInf(qsocp.Margin(g), 1) {
					return f.valueError(t.t, math.NaN())
				}
				// An infinite margin holds by itself; so does 0 >= 0.
				clear(g)
				clear(rows)
			}
		case equality, inequality:
			s.valueAt(g, t, s.now)
			vec.ScaleTo(rows, -1, m.finite.Row(t.group-len(s.families)))
		default:
			s.valueAt(g, t, s.now)
			clear(rows)
			if rows[t.group] = -1; t.kind == lowerBound {
				rows[t.group] = 1
			}
		}
		for i, v := range g {
			m.size[j] = max(m.size[j], math.Abs(v)+absDot(rows[i*s.n:][:s.n], x))
		}
		if t.zeta > 0 {
			alignMultiplier(w.multiplier(t), g, s.cone[:t.size])
		}
	}
	return nil
}

// valueAt writes a site's g at an iterate.
func (s *Solver) valueAt(g []float64, t *site, p *iterate) {
	switch t.kind {
	case atIndex:
		f := s.families[t.group]
		f.t = t.t
		f.value(g, p.x, f.t[:f.dim])
	case equality, inequality:
		g[0] = -p.finite[t.group-len(s.families)]
	default:
		lower, upper := s.bounds(t.group)
		if g[0] = upper - p.x[t.group]; t.kind == lowerBound {
			g[0] = p.x[t.group] - lower
		}
	}
}

// alignMultiplier turns an inherited y to face g, unless g is near the cone's
// apex, where y may lie inside the cone.
func alignMultiplier(y, g, u []float64) {
	if normalAt(u, g) > 0 && qsocp.Margin(y) < y[0]/10 {
		vec.ScaleTo(y, y[0], u)
	}
}

// weightOf returns the factor that makes a site's rows comparable with lengths.
func (s *Solver) weightOf(t *site) float64 {
	if t.isBound() {
		return 1 / s.scale.unit[t.group]
	}
	return s.scale.weight[t.group]
}

// violationOf returns the amount by which g breaks a site's constraint.
func violationOf(t *site, g []float64) float64 {
	if t.isZero() {
		return math.Abs(g[0])
	}
	return max(-qsocp.Margin(g), 0)
}
