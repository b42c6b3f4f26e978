package compile

import (
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/syntax"
	"github.com/forall/forall/internal/text"
)

var spellings = map[expr.Op]string{
	expr.Add: "%g + %g", expr.Sub: "%g - %g", expr.Mul: "%g * %g", expr.Div: "%g / %g", expr.Pow: "(%g)^%g",
}

// apply returns op(a, b) for scalars. It keeps NaN out of the graph, and lets an
// infinite constant meet only other constants.
func (c *compiler) apply(op expr.Op, a, b expr.ID, at syntax.Pos) expr.ID {
	c.spend(1, at)
	p, knownA := c.g.Constant(a)
	q, knownB := c.g.Constant(b)
	infinite := math.IsInf(p, 0) || math.IsInf(q, 0)
	switch {
	case op == expr.Div && b == expr.Zero:
		at.Fail("division by zero")
	case knownA && knownB:
		r := expr.Apply(op, p, q)
		if math.IsNaN(r) || math.IsInf(r, 0) && !infinite {
			at.Fail("%s is not a finite number", fmt.Sprintf(spellings[op], p, q))
		}
	case infinite:
		at.Fail("inf can be a bound or a side of a comparison, but cannot be combined with a variable or an index")
	}
	return c.g.Binary(op, a, b)
}

// each applies f to every entry of v.
func (c *compiler) each(v value, at syntax.Pos, f func(k int, id expr.ID) expr.ID) value {
	if v.matrix == nil {
		return value{id: f(0, v.id)}
	}
	m := c.newMatrix(v.matrix.rows, v.matrix.cols, at)
	m.first = v.matrix.first
	for k, id := range v.matrix.cells {
		m.cells[k] = f(k, id)
	}
	return value{matrix: m}
}

// entrywise returns op(a, b) entry by entry. A scalar pairs with every entry.
func (c *compiler) entrywise(op expr.Op, a, b value, at syntax.Pos) value {
	if a.matrix == nil && b.matrix == nil {
		return value{id: c.apply(op, a.id, b.id, at)}
	}
	return c.each(pairUp(a, b, at), at, func(k int, _ expr.ID) expr.ID { return c.apply(op, a.cell(k), b.cell(k), at) })
}

// pairUp returns whichever of a and b gives the shape of an entrywise result.
func pairUp(a, b value, at syntax.Pos) value {
	switch {
	case b.matrix == nil, b.isScalar() && a.matrix != nil:
		return a
	case a.isScalar():
		return b
	case !a.matrix.matches(b.matrix):
		at.Fail("the shapes differ: %s and %s", a, b)
	case a.matrix.rows != b.matrix.rows:
		at.Fail("the shapes differ: %s and %s; transpose one with '", a, b)
	}
	return a
}

// operate returns the value of a binary operator.
func (c *compiler) operate(op syntax.Kind, a, b value, at syntax.Pos) value {
	if a.logDets != nil || b.logDets != nil {
		return c.operateOnLogDets(op, a, b, at)
	}
	switch op {
	case syntax.Plus, syntax.Minus:
		// X - 1 could mean X - eye(n) or X - ones(n, n).
		for _, pair := range [2][2]*value{{&a, &b}, {&b, &a}} {
			if s, m := pair[0], pair[1].matrix; m != nil && !m.isVector() && s.isScalar() && s.cell(0) != expr.Zero {
				at.Fail("a scalar cannot be added to %s: multiply it by eye(n) or by ones(m, n)", *pair[1])
			}
		}
		if op == syntax.Minus {
			return c.entrywise(expr.Sub, a, b, at)
		}
		return c.entrywise(expr.Add, a, b, at)
	case syntax.Star:
		if a.isScalar() || b.isScalar() {
			return c.entrywise(expr.Mul, a, b, at)
		}
		return value{matrix: c.product(a.matrix, b.matrix, at)}
	case syntax.Slash:
		if !b.asMatrix().isVector() {
			at.Fail("cannot divide by %s", b)
		}
		return c.entrywise(expr.Div, a, b, at)
	}
	if a.asMatrix().isVector() && b.asMatrix().isVector() {
		return c.entrywise(expr.Pow, a, b, at)
	}
	if !b.isScalar() {
		at.Fail("cannot raise %s to the power of %s", a, b)
	}
	return c.matrixPower(a, b.cell(0), at)
}

// operateOnLogDets adds, subtracts or scales scalars that hold logdet terms.
func (c *compiler) operateOnLogDets(op syntax.Kind, a, b value, at syntax.Pos) value {
	if op == syntax.Star && a.logDets == nil {
		a, b = b, a
	}
	if !a.isScalar() || !b.isScalar() {
		at.Fail(logDetUse)
	}
	c.spend(len(a.logDets)+len(b.logDets), at)
	c.limitSize(float64(len(a.logDets)+len(b.logDets)), "there are %s logdet terms", at)
	v := c.operate(op, value{id: a.cell(0)}, value{id: b.cell(0)}, at)
	v.logDets = slices.Concat(a.logDets, b.logDets)
	scaled, factor := v.logDets[len(a.logDets):], expr.One
	switch _, known := c.g.Constant(b.cell(0)); {
	case op == syntax.Plus:
	case op == syntax.Minus:
		factor = c.g.Const(-1)
	case op == syntax.Caret || !known || b.logDets != nil:
		at.Fail(logDetUse)
	case op == syntax.Star:
		scaled, factor = v.logDets, b.cell(0)
	default:
		scaled, factor = v.logDets, c.g.Div(expr.One, b.cell(0))
	}
	for i := range scaled {
		scaled[i].Factor = c.g.Mul(scaled[i].Factor, factor)
		scaled[i].Weight = c.g.Node(scaled[i].Factor).Value
		if math.IsInf(scaled[i].Weight, 0) {
			at.Fail("the weight of a logdet is not a finite number")
		}
	}
	if factor == expr.Zero {
		v.logDets = nil
	}
	return v
}

func (c *compiler) transpose(v value, at syntax.Pos) value {
	if v.matrix == nil {
		return v
	}
	m := c.newMatrix(v.matrix.cols, v.matrix.rows, at)
	m.first = [2]int{v.matrix.first[1], v.matrix.first[0]}
	for k := range m.cells {
		m.cells[k] = v.matrix.at(k%m.cols, k/m.cols)
	}
	return value{matrix: m}
}

// product returns a*b. It passes over zeros, so a sparse factor costs little.
func (c *compiler) product(a, b *matrix, at syntax.Pos) *matrix {
	if a.cols != b.rows {
		hint := ""
		if a.isVector() && a.matches(b) {
			hint = "; the inner product is dot(a, b), and the entrywise one diag(a)*b"
		}
		at.Fail("cannot multiply %s by %s%s", value{matrix: a}, value{matrix: b}, hint)
	}
	m := c.newMatrix(a.rows, b.cols, at)
	m.first = [2]int{a.first[0], b.first[1]}
	c.spend(len(a.cells)+len(b.cells), at)
	nonzeros := make([][]int32, b.rows) // by row of b
	for k, id := range b.cells {
		if id != expr.Zero {
			nonzeros[k/b.cols] = append(nonzeros[k/b.cols], int32(k%b.cols))
		}
	}
	products := 0.0
	for k, id := range a.cells {
		if id != expr.Zero {
			products += float64(len(nonzeros[k%a.cols]))
		}
	}
	if p, q := c.constantCells(a), c.constantCells(b); p != nil && q != nil {
		c.multiplyNumbers(m, p, q, products, at)
		c.encloseProduct(m, a, b, nonzeros)
		return m
	}
	c.foresee(2*products, at)
	c.g.Expect(2 * int(products))
	for k, id := range a.cells {
		if i, inner := k/a.cols, k%a.cols; id != expr.Zero {
			for _, j := range nonzeros[inner] {
				cell := &m.cells[i*m.cols+int(j)]
				*cell = c.apply(expr.Add, *cell, c.apply(expr.Mul, id, b.at(inner, int(j)), at), at)
			}
		}
	}
	return m
}

// constantCells returns the entries of m if all are constants, and otherwise nil.
func (c *compiler) constantCells(m *matrix) []float64 {
	var list []float64
	for _, id := range m.cells {
		v, known := c.g.Constant(id)
		if !known {
			return nil
		}
		list = append(list, v)
	}
	return list
}

// flopsPerStep is how many products of plain numbers cost as much as one node.
const flopsPerStep = 64

// multiplyNumbers sets m = a*b, and keeps the partial sums out of the graph.
func (c *compiler) multiplyNumbers(m *matrix, a, b []float64, products float64, at syntax.Pos) {
	c.foresee(products/flopsPerStep, at)
	inner, row := len(a)/m.rows, make([]float64, m.cols)
	for i := range m.rows {
		clear(row)
		for k, factor := range a[i*inner:][:inner] {
			if factor == 0 {
				continue
			}
			c.spend(1+m.cols/flopsPerStep, at)
			for j, v := range b[k*m.cols:][:m.cols] {
				row[j] += float64(factor * v) // unfused, for the same model on every platform
			}
		}
		for j, v := range row {
			if math.IsNaN(v) || math.IsInf(v, 0) {
				at.Fail("entry %s of the product is not a finite number", m.subscripts(i*m.cols+j))
			}
			m.cells[i*m.cols+j] = c.g.Const(v)
		}
	}
}

func (c *compiler) matrixPower(a value, exponent expr.ID, at syntax.Pos) value {
	if a.matrix.rows != a.matrix.cols {
		at.Fail("cannot raise %s to a power; its sum of squares is dot(a, a)", a)
	}
	k, known := c.g.Constant(exponent)
	if !known || k < 0 || k != math.Trunc(k) || k > float64(c.Limits.Size) {
		at.Fail("the power of a matrix must be a whole number from 0 to %d %s", c.Limits.Size, text.RaiseSize)
	}
	m := c.identity(a.matrix.rows, at)
	for range int(k) {
		m = c.product(m, a.matrix, at)
	}
	return value{matrix: m}
}

func (c *compiler) identity(n int, at syntax.Pos) *matrix {
	m := c.newMatrix(n, n, at)
	for i := range n {
		m.cells[i*n+i] = expr.One
	}
	return m
}

// dot returns the sum of the products of matching entries.
func (c *compiler) dot(a, b value, at syntax.Pos) value {
	p, q := a.asMatrix(), b.asMatrix()
	if !p.matches(q) {
		at.Fail("the shapes differ: %s and %s", a, b)
	}
	sum := expr.Zero
	for k, id := range p.cells {
		sum = c.apply(expr.Add, sum, c.apply(expr.Mul, id, q.cells[k], at), at)
	}
	return value{id: sum}
}
