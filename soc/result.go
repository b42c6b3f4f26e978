package soc

import (
	"cmp"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/vec"
)

// record copies the current iterate and its multipliers into the result.
func (s *Solver) record(q quality) {
	r, w, b := &s.result, s.set, &s.best
	b.quality, b.found = q, true
	s.recordPoint()
	r.Residuals, r.KKT, r.DualObjective = q.Residuals, q.kkt, s.now.f-q.weighted
	s.storage = grow.Empty(s.storage, len(w.y)+3*len(w.sites))
	for i, lower := range s.now.lower {
		b.allowed[i] = s.settings.Tol * lower.extent
	}
	for j := range w.sites {
		t := &w.sites[j]
		y := w.multiplier(t)
		switch t.kind {
		case equality:
			r.Equality[t.group-len(s.families)] = y[0]
		case inequality:
			r.Inequality[t.group-len(s.families)-len(r.Equality)] = y[0]
		case lowerBound:
			r.Bound[t.group] -= y[0]
		case upperBound, fixedVariable:
			r.Bound[t.group] += y[0]
		case atIndex:
			b.allowed[t.group] = min(b.allowed[t.group], s.settings.Tol*s.siteScale(j))
			if y[0] > 0 {
				r.Active = append(r.Active, Active{t.group, s.store(t.t[:s.families[t.group].dim]), s.store(y)})
			}
		}
	}
	for i := range b.allowed {
		if s.sums[i] > 0 {
			b.allowed[i] = min(b.allowed[i], q.slack/s.sums[i])
		}
		b.allowed[i] = max(b.allowed[i], s.now.violation[i]) + noiseMultiple*s.now.lower[i].noise
	}
	slices.SortFunc(r.Active, func(a, b Active) int {
		return cmp.Or(cmp.Compare(a.Constraint, b.Constraint), slices.Compare(a.T, b.T))
	})
}

func (s *Solver) store(v []float64) []float64 {
	from := len(s.storage)
	s.storage = append(s.storage, v...)
	return s.storage[from:len(s.storage):len(s.storage)]
}

// recordPoint copies the current iterate into the result, with no multipliers.
func (s *Solver) recordPoint() {
	r := &s.result
	copy(r.X, s.now.x)
	clear(r.Equality)
	clear(r.Inequality)
	clear(r.Bound)
	r.Active = r.Active[:0]
	r.Objective, r.Violation = s.now.f, vec.NormInf(s.now.violation)
	unknown := math.Inf(1)
	r.Residuals, r.KKT, r.DualObjective = forall.Residuals{Primal: unknown, Dual: unknown, Gap: unknown}, unknown, -unknown
	for i, f := range s.families {
		r.Resolution[i] = f.search.Resolution(f.level)
	}
}

func (s *Solver) finish(status forall.Status) *Result {
	r := &s.result
	r.Status = status
	switch {
	case status == forall.Unbounded:
		copy(s.now.x, s.anchor)
		s.evaluate(s.now)
		s.recordPoint()
		s.setRay()
		r.Ray, r.Reason = s.ray, "the objective falls without limit over feasible points"
	case !s.best.found:
		s.recordPoint()
	}
	r.Reason = cmp.Or(run.Reason(status), r.Reason)
	s.ctx = nil
	return r
}
