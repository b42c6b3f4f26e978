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
		if len(loops) == 1 {
			c.admitPasses(loops[0], p.scope)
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

// admitPasses refuses an innermost loop at once if it is sure to add too many constraints.
func (c *compiler) admitPasses(loop *syntax.Loop, s *scope) {
	b := loop.Binders[0]
	if r, ok := b.Parts[0].(*syntax.Range); ok && len(loop.Binders) == 1 && loop.Where == nil {
		_, passes := c.span(r, s)
		c.admit(0, float64(passes), b.Pos)
	}
}

func (c *compiler) add(constraint Constraint) {
	c.admit(0, 1, constraint.Pos)
	c.admitTies(&constraint)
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
