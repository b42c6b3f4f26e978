package compile

import (
	"slices"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/syntax"
)

// iterate calls body once for each pass of a loop over finitely many values
// that meets the loop's conditions.
func (c *compiler) iterate(binders []syntax.Binder, where []*syntax.Chain, s *scope, body func(*scope)) {
	if len(binders) == 0 {
		if !slices.ContainsFunc(where, func(condition *syntax.Chain) bool { return !c.holds(condition, s) }) {
			body(s)
		}
		return
	}
	b := &binders[0]
	if len(b.Parts) > 1 {
		b.Parts[1].Position().Fail("union joins the intervals of a forall")
	}
	length, member := c.members(b.Parts[0], s)
	// Inner ranges may shrink as the outer loops go on, hence the allowance.
	const allowance = 8
	outer := c.passes
	c.passes *= float64(max(length, 1))
	if c.passes > allowance*float64(c.Limits.Nodes) {
		c.foresee(c.passes, b.Pos)
	}
	local := &scope{name: b.Text, outer: s}
	checkpoint, nodes := 1, 0
	for i := range length {
		c.spend(2, b.Pos)
		if i == checkpoint { // each time the passes double, project the recent growth to the end
			if i >= 16 {
				c.project(c.g.Len()-nodes, float64(length-i)/float64(i/2), b.Pos)
			}
			checkpoint, nodes = 2*i, c.g.Len()
		}
		local.value = value{id: member(i)}
		c.iterate(binders[1:], where, local, body)
	}
	c.passes = outer
}

// members returns the values of a range, a set or a vector.
func (c *compiler) members(x syntax.Expr, s *scope) (length int, member func(i int) expr.ID) {
	var cells []expr.ID
	switch x := x.(type) {
	case *syntax.Range:
		first, length := c.span(x, s)
		return length, func(i int) expr.ID { return c.g.Const(float64(first + i)) }
	case *syntax.Set:
		for _, item := range x.Items {
			cells = append(cells, c.scalar(item, s))
		}
	default:
		if list, ok := x.(*syntax.List); ok && len(list.Items) == 2 {
			list.Fail("an interval [a, b] needs forall; two values are written {a, b}, and whole numbers a..b")
		}
		v := c.eval(x, s)
		if v.matrix == nil || !v.matrix.isVector() {
			x.Position().Fail("expected a range such as 1..n, a set or a vector, found %s", v)
		}
		cells = v.matrix.cells
	}
	return len(cells), func(i int) expr.ID { return cells[i] }
}

// holds decides a condition on constants.
func (c *compiler) holds(condition *syntax.Chain, s *scope) bool {
	const what = "this condition"
	a := c.known(c.scalar(condition.First, s), condition.First, what)
	for _, link := range condition.Links {
		c.spend(1, link.Pos)
		b := c.known(c.scalar(link.X, s), link.X, what)
		if !compare(link.Op, a, b) {
			return false
		}
		a = b
	}
	return true
}

func compare(op syntax.Kind, a, b float64) bool {
	switch op {
	case syntax.LessEqual:
		return a <= b
	case syntax.GreaterEqual:
		return a >= b
	case syntax.Less:
		return a < b
	case syntax.Greater:
		return a > b
	}
	return (a == b) == (op == syntax.Equal)
}

// passesOf calls body for each pass of a call's loop, or once if it has none.
func (c *compiler) passesOf(x *syntax.Call, s *scope, body func(*scope)) {
	if x.Loop == nil {
		body(s)
		return
	}
	c.iterate(x.Loop.Binders, x.Loop.Where, s, body)
}

// gather returns every entry of every argument of a call, on every pass of its loop.
func (c *compiler) gather(x *syntax.Call, s *scope) []expr.ID {
	var cells []expr.ID
	c.passesOf(x, s, func(s *scope) {
		for _, arg := range x.Args {
			more := c.eval(arg, s).asMatrix().cells
			c.spend(len(more), x.Pos)
			cells = append(cells, more...)
		}
	})
	return cells
}

// accumulate evaluates sum and prod: over a loop, of terms of any one shape, and
// without a loop, of the arguments' entries.
func (c *compiler) accumulate(x *syntax.Call, s *scope) value {
	op, total := syntax.Plus, value{id: expr.Zero}
	if x.Func == "prod" {
		op, total = syntax.Star, value{id: expr.One}
	}
	if x.Loop == nil {
		for _, id := range c.gather(x, s) {
			total = c.operate(op, total, value{id: id}, x.Pos)
		}
		return total
	}
	c.arity(x, 1, 1)
	c.passesOf(x, s, func(s *scope) { total = c.operate(op, total, c.evalWithLogDets(x.Args[0], s), x.Pos) })
	return total
}

// extreme evaluates min, max and norm, each over all the entries that it is given.
func (c *compiler) extreme(x *syntax.Call, s *scope) value {
	cells := c.gather(x, s)
	if x.Func == "norm" {
		// norm(v, 1) is another norm in other languages, and would silently be a wrong one here.
		if n, ok := x.Args[len(x.Args)-1].(*syntax.Number); ok && x.Loop == nil && len(x.Args) == 2 && len(cells) > 2 && (n.Value == 1 || n.Value == 2) {
			n.Fail("norm is always the Euclidean norm of all its arguments: write norm(v), sum(abs(v)), or norm([v, %g])", n.Value)
		}
		sum := expr.Zero
		for _, id := range cells {
			if len(cells) == 1 {
				return value{id: c.g.Unary(expr.Abs, id)}
			}
			if v, _ := c.g.Constant(id); v > maxFinite || v < -maxFinite {
				x.Fail("norm is always the Euclidean norm of all its arguments: the largest entry is max(abs(v))")
			}
			sum = c.apply(expr.Add, sum, c.apply(expr.Pow, id, c.g.Const(2), x.Pos), x.Pos)
		}
		return value{id: c.g.Unary(expr.Sqrt, sum)}
	}
	if len(cells) == 0 {
		x.Fail("%s is taken over no values", x.Func)
	}
	op, best := expr.Max, cells[0]
	if x.Func == "min" {
		op = expr.Min
	}
	for _, id := range cells[1:] {
		best = c.apply(op, best, id, x.Pos)
	}
	return value{id: best}
}

// tabulate evaluates vector(i in I, e) and matrix(i in I, j in J, e). Over a
// range, the result keeps the range's subscripts.
func (c *compiler) tabulate(x *syntax.Call, s *scope) value {
	if x.Loop == nil || x.Loop.Where != nil || len(x.Loop.Binders) > 2 || x.Func == "vector" && len(x.Loop.Binders) > 1 {
		x.Fail("write vector(i in 1..n, e) or matrix(i in 1..m, j in 1..n, e)")
	}
	shape, first := [2]int{1, 1}, [2]int{1, 1}
	for k, b := range x.Loop.Binders {
		if r, ok := b.Parts[0].(*syntax.Range); ok {
			first[k], shape[k] = c.span(r, s)
		} else {
			shape[k], _ = c.members(b.Parts[0], s)
		}
		if shape[k] == 0 {
			b.Parts[0].Position().Fail("the range is empty")
		}
	}
	m := c.newMatrix(shape[0], shape[1], x.Pos)
	m.first, m.cells = first, m.cells[:0]
	c.passesOf(x, s, func(s *scope) { m.cells = append(m.cells, c.scalar(x.Args[0], s)) })
	if len(m.cells) != m.rows*m.cols {
		x.Fail("the columns of a matrix cannot depend on the row")
	}
	return value{matrix: m}
}
