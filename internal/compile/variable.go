package compile

import (
	"math"
	"slices"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/syntax"
)

// variable declares the unknowns of a var statement.
func (c *compiler) variable(s *syntax.Var) value {
	v := Variable{Name: s.Name, Symmetric: s.Symmetric != nil}
	shape, first, rank := c.dimensions(s)
	v.Shape, v.First = shape[:rank], first[:rank]
	unknowns := float64(shape[0]) * float64(shape[1])
	if v.Symmetric {
		unknowns = (unknowns + float64(shape[0])) / 2
	}
	c.admit(unknowns, 0, s.Pos)

	m := c.newMatrix(shape[0], shape[1], s.Pos)
	m.first = first
	n := int(unknowns)
	c.Lower, c.Upper, c.Start = slices.Grow(c.Lower, n), slices.Grow(c.Upper, n), slices.Grow(c.Start, n)
	c.Bounds = slices.Grow(c.Bounds, n)
	v.Unknowns = c.addUnknowns(s, m)
	c.g.Expect(n)
	for k, i := range v.Unknowns {
		m.cells[k] = c.g.Var(i)
	}
	c.Variables = append(c.Variables, v)
	if rank == 0 {
		return value{id: m.cells[0]}
	}
	return value{matrix: m}
}

// dimensions returns a variable's lengths and lowest subscripts, and how many subscripts it takes.
func (c *compiler) dimensions(s *syntax.Var) (shape, first [2]int, rank int) {
	dims := s.Dims
	switch {
	case s.Symmetric != nil && dims != nil:
		s.Fail("a symmetric matrix is declared by its order alone: var %s symmetric 3", s.Text)
	case s.Symmetric != nil:
		dims = []syntax.Expr{s.Symmetric, s.Symmetric}
	case len(dims) > 2:
		dims[2].Position().Fail("a variable has at most two subscripts")
	}
	shape, first = [2]int{1, 1}, [2]int{1, 1}
	for k, dim := range dims {
		if r, ok := dim.(*syntax.Range); ok {
			first[k], shape[k] = c.span(r, nil)
		} else {
			shape[k] = c.length(dim, nil)
		}
		if shape[k] == 0 {
			dim.Position().Fail("the range is empty, so %s would have no entries", s.Text)
		}
	}
	return shape, first, len(dims)
}

// addUnknowns records the bounds and starts of a variable shaped like m, and
// returns the place in x of each entry.
func (c *compiler) addUnknowns(s *syntax.Var, m *matrix) []int {
	lower, upper := c.entries(s.Lower, m, math.Inf(-1)), c.entries(s.Upper, m, math.Inf(1))
	start := c.entries(s.Start, m, math.NaN())
	number := func(id expr.ID) float64 { return c.g.Node(id).Value }
	places := make([]int, len(m.cells))
	for k := range places {
		lo, hi, x := number(lower(k)), number(upper(k)), number(start(k))
		switch i, j := k/m.cols, k%m.cols; {
		case lo > hi || lo > maxFinite || hi < -maxFinite:
			s.Fail("%s%s has the bounds [%g, %g], between which there is no number", s.Text, m.subscripts(k), lo, hi)
		case math.IsInf(x, 0):
			s.Start.Position().Fail("a start must be finite")
		case s.Symmetric != nil && j < i:
			mirror := j*m.cols + i
			if lo != number(lower(mirror)) || hi != number(upper(mirror)) || math.Abs(x-number(start(mirror))) > 1e-10*math.Abs(x) {
				s.Fail("%s is symmetric, but its bounds or start differ at %s and %s", s.Text, m.subscripts(mirror), m.subscripts(k))
			}
			places[k] = places[mirror]
		default:
			places[k] = c.N()
			c.Lower, c.Upper, c.Start = append(c.Lower, lo), append(c.Upper, hi), append(c.Start, x)
			c.Bounds = append(c.Bounds, [2]expr.ID{lower(k), upper(k)})
		}
	}
	return places
}

// entries evaluates a bound or a start, which is one number or one for each entry of m.
func (c *compiler) entries(x syntax.Expr, m *matrix, absent float64) func(k int) expr.ID {
	if x == nil {
		return value{id: c.g.Const(absent)}.cell
	}
	v := c.eval(x, nil)
	if len(c.numbers(v, x, "a bound or a start")) > 1 && !v.matrix.matches(m) {
		x.Position().Fail("this is %s, but the variable is %s", v, value{matrix: m})
	}
	return v.cell
}
