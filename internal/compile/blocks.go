package compile

import "github.com/forall/forall/internal/syntax"

// subscript takes an entry or a part out of a matrix.
func (c *compiler) subscript(x *syntax.Subscript, s *scope) value {
	c.spend(1, x.Pos)
	v := c.eval(x.X, s)
	if v.matrix == nil {
		x.Fail("this is a scalar, and takes no subscript")
	}
	m := v.matrix
	from, length, sliced := [2]int{}, [2]int{1, 1}, false
	dim := 0
	switch {
	case len(x.Subs) == 1 && m.cols > 1 && m.rows == 1:
		dim = 1
	case len(x.Subs) == 1 && m.cols > 1:
		x.Fail("this is %s, and takes two subscripts; row i is [i, :]", v)
	case len(x.Subs) > 2:
		x.Fail("this is %s, and cannot take %d subscripts", v, len(x.Subs))
	}
	for _, sub := range x.Subs {
		var several bool
		from[dim], length[dim], several = c.selection(sub, m.first[dim], [2]int{m.rows, m.cols}[dim], s)
		sliced = sliced || several
		dim++
	}
	if !sliced {
		return value{id: m.at(from[0], from[1])}
	}
	part := c.newMatrix(length[0], length[1], x.Pos)
	for k := range part.cells {
		part.cells[k] = m.at(from[0]+k/part.cols, from[1]+k%part.cols)
	}
	return value{matrix: part}
}

// selection returns the places, counted from 0, that a subscript picks along a
// dimension, and whether it is a range or a colon.
func (c *compiler) selection(sub syntax.Expr, first, size int, s *scope) (from, length int, sliced bool) {
	var start float64
	switch r := sub.(type) {
	case nil:
		return 0, size, true
	case *syntax.Range:
		if from, length = c.span(r, s); length == 0 {
			r.Fail("the range is empty")
		}
		start, sliced = float64(from), true
	default:
		start, length = c.whole(sub, s, "a subscript"), 1
	}
	for _, i := range [2]float64{start, start + float64(length-1)} {
		if i < float64(first) || i >= float64(first+size) {
			sub.Position().Fail("subscript %g is outside %d..%d", i, first, first+size-1)
		}
	}
	return int(start) - first, length, sliced
}

// gridOf returns the items of a list by rows.
func gridOf(x *syntax.List) [][]syntax.Expr {
	grid := make([][]syntax.Expr, len(x.Items))
	_, nested := x.Items[0].(*syntax.List)
	for i, item := range x.Items {
		row, isList := item.(*syntax.List)
		switch {
		case isList != nested:
			item.Position().Fail("either every item of a list is a row in brackets, or none is")
		case !nested:
			grid[i] = x.Items[i : i+1]
		case i > 0 && len(row.Items) != len(grid[0]):
			row.Fail("row %d has length %d, but row 1 has length %d", i+1, len(row.Items), len(grid[0]))
		default:
			grid[i] = row.Items
		}
	}
	return grid
}

// list builds [a, b], which stacks its items, or [[a, b], [c, d]], whose items
// are rows. Entries may be matrices, and among them a 0 is a block of any size.
func (c *compiler) list(x *syntax.List, s *scope) value {
	grid := gridOf(x)
	heights, widths := make([]int, len(grid)), make([]int, len(grid[0]))
	blocks := make([]value, 0, len(heights)*len(widths))
	for i, row := range grid {
		for j, item := range row {
			v := c.eval(item, s)
			blocks = append(blocks, v)
			if n, ok := item.(*syntax.Number); ok && n.Value == 0 {
				continue
			}
			m := v.asMatrix()
			if heights[i] != 0 && heights[i] != m.rows || widths[j] != 0 && widths[j] != m.cols {
				item.Position().Fail("this is %s, which does not fit the blocks beside or above it", v)
			}
			heights[i], widths[j] = m.rows, m.cols
		}
	}
	tops, lefts := c.offsets(heights, x.Pos), c.offsets(widths, x.Pos)
	whole := c.newMatrix(tops[len(heights)], lefts[len(widths)], x.Pos)
	for b, v := range blocks {
		top, left, m := tops[b/len(widths)], lefts[b%len(widths)], v.asMatrix()
		for k, id := range m.cells {
			whole.cells[(top+k/m.cols)*whole.cols+left+k%m.cols] = id
		}
	}
	return value{matrix: whole}
}

// offsets returns where each block starts, and then where the last one ends.
func (c *compiler) offsets(sizes []int, at syntax.Pos) []int {
	starts := make([]int, len(sizes)+1)
	for i, size := range sizes {
		starts[i+1] = starts[i] + max(size, 1)
		c.foresee(float64(starts[i+1]), at)
	}
	return starts
}
