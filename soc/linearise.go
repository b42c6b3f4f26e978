package soc

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/qsocp"
	"github.com/forall/forall/internal/vec"
)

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
			rows[t.group] = -1
			if t.kind == lowerBound {
				rows[t.group] = 1
			}
		}
		for i, v := range g {
			m.size[j] = max(m.size[j], math.Abs(v)+vec.DotMagnitudes(rows[i*s.n:][:s.n], x))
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
		g[0] = upper - p.x[t.group]
		if t.kind == lowerBound {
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
