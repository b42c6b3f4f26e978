package compile

import (
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/syntax"
)

const maxFinite = math.MaxFloat64

// pass is the state inside some of a statement's loops.
type pass struct {
	scope    *scope
	domain   *Domain
	instance string
}

func join(instance, more string) string {
	if instance == "" || more == "" {
		return instance + more
	}
	return instance + ", " + more
}

// constraints adds those of one statement, under the loops that remain.
func (c *compiler) constraints(st *syntax.Constraint, loops []*syntax.Loop, p pass) {
	switch {
	case len(loops) == 0 && st.Compare != nil:
		c.comparisons(st, p)
	case len(loops) == 0:
		if p.domain != nil {
			st.Fail("no solver takes psd under forall: use for, over a finite set of points")
		}
		m := c.symmetric(st.Matrix, p.scope, "psd")
		c.add(Constraint{Origin: Origin{st.Pos, st.Line, st.Texts[0], p.instance}, Kind: PSD, Matrix: m})
	case loops[0].ForAll:
		if inner, ok := c.forAll(loops[0], p); ok {
			c.constraints(st, loops[1:], inner)
		}
	default:
		if b := loops[0].Binders; len(loops) == 1 && len(b) == 1 && loops[0].Where == nil {
			if r, ok := b[0].Parts[0].(*syntax.Range); ok { // each pass is sure to add a constraint
				_, passes := c.span(r, p.scope)
				c.admit(0, float64(passes), b[0].Pos)
			}
		}
		c.iterate(loops[0].Binders, loops[0].Where, p.scope, func(s *scope) {
			names := ""
			for local := s; local != p.scope; local = local.outer {
				v := c.known(local.value.id, &loops[0].Binders[0], "the values of a for loop")
				names = join(fmt.Sprintf("%s = %.10g", local.name, v), names)
			}
			c.spend(4, st.Pos)
			c.constraints(st, loops[1:], pass{s, p.domain, join(p.instance, names)})
		})
	}
}

func (c *compiler) add(constraint Constraint) {
	c.admit(0, 1, constraint.Pos)
	c.spend(4, constraint.Pos)
	if n := len(c.Constraints); n == cap(c.Constraints) { // append would grow a long list by only a quarter
		c.Constraints = slices.Grow(c.Constraints, min(n+1, c.Limits.Size-n))
	}
	c.Constraints = append(c.Constraints, constraint)
}

// comparisons adds a constraint for each link of a chain and each entry of its sides.
func (c *compiler) comparisons(st *syntax.Constraint, p pass) {
	left := c.eval(st.Compare.First, p.scope)
	for i, link := range st.Compare.Links {
		right := c.eval(link.X, p.scope)
		a, b, kind := left, right, Inequality
		switch {
		case link.Op == syntax.GreaterEqual:
			a, b = b, a
		case link.Op == syntax.Equal && p.domain != nil:
			link.Fail("no solver takes == under forall, as it leaves no interior: bound abs(a - b) instead")
		case link.Op == syntax.Equal:
			kind = Equality
		}
		m := pairUp(left, right, link.Pos).asMatrix()
		least := len(m.cells)
		if m.rows == m.cols {
			least = (least + m.rows) / 2
		}
		c.admit(0, float64(least), link.Pos)
		for k := range m.cells {
			if row, col := k/m.cols, k%m.cols; m.rows == m.cols && col < row {
				if mirror := col*m.cols + row; a.cell(k) == a.cell(mirror) && b.cell(k) == b.cell(mirror) {
					continue // symmetric sides say the same in both triangles
				}
			}
			instance := p.instance
			if len(m.cells) > 1 {
				instance = join(instance, "entry "+m.subscripts(k))
			}
			origin := Origin{st.Pos, st.Line, st.Texts[i], instance}
			c.add(Constraint{Origin: origin, Kind: kind, Value: c.difference(a.cell(k), b.cell(k), link.Pos), Domain: p.domain})
		}
		left = right
	}
}

// difference returns a-b, where either may be an infinite constant.
func (c *compiler) difference(a, b expr.ID, at syntax.Pos) expr.ID {
	p, _ := c.g.Constant(a)
	q, _ := c.g.Constant(b)
	if math.IsInf(p, 0) != math.IsInf(q, 0) {
		return c.g.Const(p - q)
	}
	return c.apply(expr.Sub, a, b, at)
}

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
		a := c.scalar(condition.First, p.scope)
		for _, link := range condition.Links {
			b := c.scalar(link.X, p.scope)
			h := c.difference(a, b, link.Pos)
			switch n := c.g.Node(h); {
			case n.Degree != expr.Free:
				link.Fail("a where condition cannot depend on a variable")
			case n.Op == expr.Const && !compare(link.Op, n.Value, 0):
				return p, false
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
	}
	return p, true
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
