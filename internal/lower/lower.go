package lower

import (
	"context"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/scan"
)

// New lowers a problem, adding nodes to its graph. The settings must be resolved.
func New(ctx context.Context, p *compile.Problem, settings forall.Settings) (*Form, error) {
	g := p.Graph
	f := &Form{Problem: p, Graph: g, Lower: slices.Clone(p.Lower), Upper: slices.Clone(p.Upper), settings: settings}
	f.budget = run.Start(ctx, settings)
	l := lowerer{f, ctx, map[expr.ID]expr.ID{}}
	for i := range p.Constraints {
		switch c, owner := &p.Constraints[i], (Owner{i, 1}); {
		case IsConstant(g, c):
		case c.Kind == compile.PSD:
			f.PSD = append(f.PSD, Block{owner, c.Matrix})
		case c.Kind == compile.Equality:
			f.Equalities = append(f.Equalities, Row{Owner: owner, Value: c.Value})
		default:
			l.inequality(Row{owner, c.Value, c.Domain}, 1)
		}
	}
	return f, l.objective()
}

// IsConstant reports whether a constraint holds no variable.
func IsConstant(g *expr.Graph, c *compile.Constraint) bool {
	varies := func(id expr.ID) bool { return g.Degree(id) != expr.Free }
	return !varies(c.Value) && !slices.ContainsFunc(c.Matrix.Lower, varies)
}

type lowerer struct {
	*Form
	ctx      context.Context
	epigraph map[expr.ID]expr.ID // the auxiliary unknown of each kink that has one
}

func (l *lowerer) objective() error {
	g, o := l.Graph, l.Problem.Objective
	value, sign := o.Value, -1.0
	if o.Maximize {
		value, sign = g.Neg(value), 1
	}
	for _, term := range o.LogDets {
		term.Weight *= sign
		i := slices.IndexFunc(l.LogDets, func(t compile.LogDet) bool { return slices.Equal(t.Matrix.Lower, term.Matrix.Lower) })
		if i >= 0 {
			l.LogDets[i].Weight += term.Weight
		} else {
			l.LogDets = append(l.LogDets, term)
		}
	}
	for _, term := range l.LogDets {
		if !(term.Weight > 0) {
			return term.Errorf("logdet is concave, so no solver takes it with this sign: maximize logdet(M), or minimize -logdet(M)")
		}
	}
	smooth, kinks := l.split(Row{Owner: Owner{Constraint: Objective}, Value: value})
	for _, k := range kinks {
		smooth = g.Add(smooth, g.Mul(k.Coef, l.bound(k, Objective)))
	}
	l.Objective = smooth
	return nil
}

// kink is Coef times X, where Coef is not negative, and X is the largest of
// some pieces or the norm of some parts.
type kink struct {
	expr.Term
	pieces, parts []expr.ID
}

// split writes a row as its kinks in convex positions, plus the rest.
func (l *lowerer) split(row Row) (rest expr.ID, kinks []kink) {
	g := l.Graph
	if g.Degree(row.Value) < expr.Nonlinear {
		return row.Value, nil
	}
	var others []expr.Term
	changed := false
	for _, t := range g.Terms(row.Value) {
		if smooth := l.unkinkSquare(t.X); smooth != t.X {
			t.X, changed = smooth, true
		}
		if k, ok := l.asKink(t, row.Domain); ok {
			kinks, changed = append(kinks, k), true
		} else {
			others = append(others, t)
		}
	}
	if changed {
		row.Value = g.Sum(others)
	}
	return l.liftInnerKinks(row), kinks
}

// unkinkSquare returns id, but the square of an abs or of a norm as the smooth function that it is.
func (l *lowerer) unkinkSquare(id expr.ID) expr.ID {
	g := l.Graph
	base, ok := g.Base(id)
	switch {
	case !ok:
	case g.Node(base).Op == expr.Abs:
		return g.Square(g.Node(base).A)
	case g.Norm(base) != nil:
		return g.Node(base).A
	}
	return id
}

func (l *lowerer) asKink(t expr.Term, d *compile.Domain) (kink, bool) {
	g, n := l.Graph, l.Graph.Node(t.X)
	k := kink{Term: t}
	switch {
	case n.Degree == expr.Free:
	case n.Op == expr.Abs:
		k.pieces = []expr.ID{n.A, g.Neg(n.A)}
	case n.Op == expr.Max:
		for _, piece := range g.Pieces(t.X) {
			if inner := g.Node(piece); inner.Op == expr.Abs && inner.Degree != expr.Free {
				k.pieces = append(k.pieces, inner.A, g.Neg(inner.A))
			} else {
				k.pieces = append(k.pieces, piece)
			}
		}
	case n.Op == expr.Min: // c min(a, b) is -c max(-a, -b)
		k.Coef, k.X, k.pieces = g.Neg(t.Coef), g.Neg(t.X), g.Pieces(t.X)
		for i, piece := range k.pieces {
			k.pieces[i] = g.Neg(piece)
		}
	default:
		k.parts = g.Norm(t.X)
	}
	return k, (k.pieces != nil || k.parts != nil) && l.nonNegative(k.Coef, d)
}

// nonNegative reports whether a function of t alone is nowhere negative on d.
func (l *lowerer) nonNegative(id expr.ID, d *compile.Domain) bool {
	values := l.Graph.Range(id, l.box(d))
	if values.Lo >= 0 || values.Hi <= 0 || d == nil {
		return values.Lo >= 0
	}
	// A weight such as t - t^2 may round to just below zero at an end.
	below := scan.Max(l.ctx, l.Graph, l.Graph.Neg(id), d, nil, scan.Dense).Value
	return below <= 1e-15*scan.Max(l.ctx, l.Graph, id, d, nil, scan.Quick).Value
}

// mostCopies caps the constraints into which several kinks of one multiply out.
const mostCopies = 64

// inequality adds row <= 0, which is one of so many copies of a constraint of the model.
func (l *lowerer) inequality(row Row, copies int) {
	g := l.Graph
	rest, kinks := l.split(row)
	if len(kinks) > 1 || copies > mostCopies || row.Domain != nil {
		rest, kinks = l.boundFiniteKinks(rest, kinks, row.Constraint)
	}
	// A kink that is left is written out piece by piece, unless that takes too many.
	all := float64(copies)
	for _, k := range kinks {
		all *= float64(max(len(k.pieces), 1))
	}
	chosen := slices.IndexFunc(kinks, func(k kink) bool { return k.pieces != nil })
	if all > mostCopies && (len(kinks) > 1 || copies > mostCopies) {
		chosen = -1
	}
	if chosen < 0 && len(kinks) == 1 && kinks[0].parts != nil {
		l.addCone(row, rest, kinks[0])
		return
	}
	for i, k := range kinks {
		if i != chosen {
			rest = g.Add(rest, g.Mul(k.Coef, k.X))
		}
	}
	if chosen < 0 {
		l.addRow(Row{row.Owner, rest, row.Domain})
		return
	}
	k := kinks[chosen]
	for _, piece := range k.pieces {
		l.inequality(Row{row.Owner, g.Add(rest, g.Mul(k.Coef, piece)), row.Domain}, min(copies, mostCopies)*len(k.pieces))
	}
}

// boundFiniteKinks gives an unknown to each kink that does not depend on t, and
// moves its term into rest.
func (l *lowerer) boundFiniteKinks(rest expr.ID, kinks []kink, constraint int) (expr.ID, []kink) {
	g := l.Graph
	var left []kink
	for _, k := range kinks {
		if g.Node(k.X).Indices == 0 {
			rest = g.Add(rest, g.Mul(k.Coef, l.bound(k, constraint)))
		} else {
			left = append(left, k)
		}
	}
	return rest, left
}

// addCone adds norm + rest <= 0 in the place of row.
func (l *lowerer) addCone(row Row, rest expr.ID, norm kink) {
	cone := Cone{Owner: row.Owner, Parts: []expr.ID{l.Graph.Neg(rest)}, Domain: row.Domain}
	for _, part := range norm.parts {
		cone.Parts = append(cone.Parts, l.Graph.Mul(norm.Coef, part))
	}
	l.Cones = append(l.Cones, cone)
}

// bound returns an auxiliary unknown that is constrained to be at least k.X.
func (l *lowerer) bound(k kink, constraint int) expr.ID {
	if s, ok := l.epigraph[k.X]; ok {
		return s
	}
	s := l.Graph.Var(l.N())
	l.Lower, l.Upper = append(l.Lower, math.Inf(-1)), append(l.Upper, math.Inf(1))
	l.auxiliary = append(l.auxiliary, k.X)
	l.epigraph[k.X] = s
	l.inequality(Row{Owner: Owner{Constraint: constraint}, Value: l.Graph.Sub(k.X, s)}, 1)
	return s
}
