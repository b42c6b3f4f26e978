package soc

import (
	"math"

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
			w.y[t.row] = sign * multipliers[i]
			if !t.isZero() {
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
		copy(at[:], a.T)
		if !s.families[a.Constraint].search.Contains(at) {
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
	w, old := s.set, s.old
	for _, f := range s.families {
		first, minimisers := len(w.sites), s.now.lower[f.id].minimisers
		for i := range minimisers {
			w.add(site{group: f.id, size: f.Size, t: minimisers[i].T, peak: &minimisers[i]})
		}
		for i := old.finite; i < len(old.sites); i++ {
			if from := &old.sites[i]; from.group == f.id {
				s.inherit(from, minimisers, first)
			}
		}
	}
}

// retention returns the distance in cells within which a minimiser replaces an old
// index, and the number of subproblems for which an idle index is kept.
func (s *Solver) retention() (same float64, memory int) {
	switch st := &s.state; {
	case st.step < poorStep && s.result.Iterations > 0: // little is let go
		return sameWhenExchanging, 8
	case st.exchanging:
		return sameWhenExchanging, 2
	case st.step == 1:
		return sameWhenReducing, 0
	}
	return sameWhenReducing, 2
}

// inherit carries an old site into the new working set, in which the minimisers
// of its constraint begin at position first. It stands in for (5.1).
func (s *Solver) inherit(from *site, minimisers []peaks.Peak, first int) {
	w, y := s.set, s.old.multiplier(from)
	same, memory := s.retention()
	recent := from.idle <= memory
	if !recent && y[0] == 0 {
		return
	}
	heir, cells := nearest(minimisers, from.t)
	if recent && cells > same {
		kept := w.add(site{group: from.group, size: from.size, t: from.t, idle: max(from.idle, 0)})
		if s.state.exchanging || heir < 0 {
			copy(w.multiplier(kept), y)
			return
		}
	}
	if heir >= 0 {
		w.sites[first+heir].zeta += y[0]
		vec.Axpy(w.multiplier(&w.sites[first+heir]), 1, y)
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
