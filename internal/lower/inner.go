package lower

import (
	"slices"

	"github.com/forall/forall/internal/expr"
)

// innerKink is a kink under monotone functions, with its range.
type innerKink struct {
	id     expr.ID
	values expr.Interval
}

// liftInnerKinks gives an unknown of its own to each kink that does not depend
// on t and lies under monotone functions, as in exp(abs(x)).
func (l *lowerer) liftInnerKinks(row Row) expr.ID {
	box := l.box(row.Domain)
	kinks, smooth := l.findInnerKinks(row.Value, box)
	if kinks == nil {
		return row.Value
	}
	// A range that comes from the variables' bounds repeats them, and would take a
	// share of their multipliers. So it is used only where it is needed.
	wide, wideSmooth := l.findInnerKinks(row.Value, expr.Box{T: box.T})
	if slices.EqualFunc(kinks, wide, func(a, b innerKink) bool { return a.id == b.id }) {
		kinks, smooth = wide, wideSmooth
	}
	by := map[expr.ID]expr.ID{}
	// Nothing is known of the trend under a smooth power, so a kink that is
	// lifted elsewhere in the row must stay there.
	for _, id := range smooth {
		by[id] = id
	}
	for _, k := range kinks {
		by[k.id] = l.lift(k, row.Constraint)
	}
	return l.Graph.Replace(row.Value, by)
}

// findInnerKinks returns the kinks to lift, and the powers of kinks that are smooth as they are.
func (l *lowerer) findInnerKinks(root expr.ID, box expr.Box) (kinks []innerKink, smooth []expr.ID) {
	g := l.Graph
	convex := map[expr.ID]bool{} // the kinks that point down
	for _, id := range g.Reachable(root) {
		if n := g.Node(id); n.Degree != expr.Free && (n.Op == expr.Abs || n.Op == expr.Max || g.Norm(id) != nil) {
			convex[id] = true
		}
	}
	g.Monotone(root, box, func(id expr.ID, rising bool, values expr.Interval) bool {
		switch n := g.Node(id); {
		case n.Op == expr.Pow && g.Node(n.B).Value > 1 && convex[n.A] && kinkedOnlyAtZero(g, n.A):
			smooth = append(smooth, id)
		case n.Indices == 0 && (rising && convex[id] || !rising && n.Op == expr.Min):
			kinks = append(kinks, innerKink{id, values})
		default:
			return false
		}
		return true
	})
	return kinks, smooth
}

// kinkedOnlyAtZero reports whether an abs, a norm or a max is smooth wherever it is not zero.
func kinkedOnlyAtZero(g *expr.Graph, id expr.ID) bool {
	n := g.Node(id)
	if n.Op == expr.Max {
		return n.A == expr.Zero && g.Degree(n.B) < expr.Nonlinear
	}
	return g.Degree(n.A) < expr.Nonlinear
}

// lift returns what stands for a kink from now on: an unknown that is at least
// the kink, or for a min, minus one that is at least its negative.
func (l *lowerer) lift(inner innerKink, constraint int) expr.ID {
	g := l.Graph
	sign, values := expr.One, inner.values
	if g.Node(inner.id).Op == expr.Min {
		sign, values = g.Neg(sign), expr.Interval{Lo: -values.Hi, Hi: -values.Lo}
	}
	k, _ := l.asKink(expr.Term{Coef: sign, X: inner.id}, nil)
	s := l.bound(k, constraint)
	// The functions above are monotone only over the kink's own range.
	unknown := g.Node(s).A
	l.Lower[unknown], l.Upper[unknown] = max(l.Lower[unknown], values.Lo), min(l.Upper[unknown], values.Hi)
	return g.Mul(sign, s)
}
