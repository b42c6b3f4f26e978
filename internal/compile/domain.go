package compile

import (
	"math"
	"slices"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/syntax"
)

// forAll returns the pass inside a forall, and false if a condition on constants excludes it.
func (c *compiler) forAll(loop *syntax.Loop, p pass) (pass, bool) {
	d := &Domain{}
	if outer := p.domain; outer != nil {
		d = &Domain{slices.Clone(outer.Names), slices.Clone(outer.Axes), slices.Clone(outer.Where), slices.Clone(outer.Ends)}
	}
	p.domain = d
	boxes := 1.0
	for _, b := range loop.Binders {
		if len(d.Names) == expr.MaxIndices {
			b.Fail("a constraint has at most %d forall indices", expr.MaxIndices)
		}
		if slices.Contains(d.Names, b.Text) {
			b.Fail("%s is already an index of this constraint", b.Text)
		}
		t := c.g.Index(len(d.Names))
		d.Axes = append(d.Axes, c.axis(b, t, d, p.scope))
		d.Names = append(d.Names, b.Text)
		p.scope = &scope{b.Text, value{id: t}, p.scope}
	}
	for _, axis := range d.Axes {
		boxes *= float64(len(axis))
	}
	if boxes > maxBoxes {
		loop.Binders[0].Fail("the index set has %s pieces, and one forall takes at most %d: split it into several", count(boxes), maxBoxes)
	}
	for _, condition := range loop.Where {
		if !c.restrict(d, condition, p.scope) {
			return p, false
		}
	}
	return p, true
}

// restrict adds a condition to d. It reports false if the condition is false for every index.
func (c *compiler) restrict(d *Domain, condition *syntax.Chain, s *scope) bool {
	a := c.scalar(condition.First, s)
	for _, link := range condition.Links {
		b := c.scalar(link.X, s)
		h := c.difference(a, b, link.Pos)
		switch n := c.g.Node(h); {
		case n.Degree != expr.Free:
			link.Fail("a where condition cannot depend on a variable")
		case n.Op == expr.Const && !compare(link.Op, n.Value, 0):
			return false
		case n.Op == expr.Const:
		case link.Op == syntax.Equal, link.Op == syntax.NotEqual:
			link.Fail("a condition on a forall index compares with <= or >=; run through a curve by its parameter")
		case link.Op == syntax.LessEqual, link.Op == syntax.Less:
			d.Where = append(d.Where, c.g.Sub(b, a))
		default:
			d.Where = append(d.Where, h)
		}
		a = b
	}
	return true
}

// maxBoxes caps the pieces of an index set, each of which gets a grid of its own.
const maxBoxes = 1000

// axis returns the intervals through which the index t runs. An end that
// depends on earlier indices widens to its extreme, and adds a condition to d.
func (c *compiler) axis(b syntax.Binder, t expr.ID, d *Domain, s *scope) []expr.Interval {
	var axis []expr.Interval
	var written [][2]expr.ID
	for _, part := range b.Parts {
		ends := c.ends(part, s)
		for k := 0; k < len(ends); k += 2 {
			var piece expr.Interval
			for side, id := range ends[k : k+2] {
				n := c.g.Node(id)
				extent := expr.Interval{Lo: n.Value, Hi: n.Value}
				if n.Op != expr.Const {
					if n.Degree != expr.Free || len(b.Parts) > 1 || len(ends) > 2 {
						c.known(id, part, "the end of this interval")
					}
					extent = c.g.Range(id, expr.Box{T: d.Hull()})
					d.Where = append(d.Where, [2]expr.ID{c.g.Sub(t, id), c.g.Sub(id, t)}[side])
				}
				if side == 0 {
					piece.Lo = extent.Lo
				} else {
					piece.Hi = extent.Hi
				}
			}
			if !(piece.Hi-piece.Lo <= maxFinite) || math.IsInf(piece.Lo, 0) || math.IsInf(piece.Hi, 0) {
				part.Position().Fail("the interval [%g, %g] is not bounded: change the index so that it is", piece.Lo, piece.Hi)
			}
			if piece.Lo > piece.Hi {
				part.Position().Fail("the interval [%g, %g] is reversed", piece.Lo, piece.Hi)
			}
			axis, written = append(axis, piece), append(written, [2]expr.ID(ends[k:]))
		}
	}
	d.Ends = append(d.Ends, written)
	return axis
}

// ends returns the ends of the intervals that x stands for, two by two.
func (c *compiler) ends(x syntax.Expr, s *scope) []expr.ID {
	switch x := x.(type) {
	case *syntax.Range:
		x.Fail("forall runs through an interval [a, b]; whole numbers a..b need for")
	case *syntax.Set:
		var ends []expr.ID
		for _, item := range x.Items {
			id := c.scalar(item, s)
			ends = append(ends, id, id)
		}
		return ends
	}
	v := c.eval(x, s)
	m := v.asMatrix()
	if len(m.cells) != 2 && m.cols != 2 {
		x.Position().Fail("expected an interval [a, b], found %s", v)
	}
	c.spend(len(m.cells), x.Position())
	return m.cells
}
