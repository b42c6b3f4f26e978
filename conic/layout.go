package conic

import (
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/psd"
	"github.com/forall/forall/internal/sparse"
	"github.com/forall/forall/lmi"
)

// layout turns a Problem into a program, and remembers where everything went.
//
// The rows and columns of all the matrix inequalities are numbered in one
// sequence, and divided into the parts that no entry joins. A part of one index
// becomes a scalar row, and a larger one a block. So a Diagonal block needs no
// code of its own, and a block that is really block diagonal is split.
type layout struct {
	rowOf   []int // for each row of the Problem, that of the program
	base    []int // for each PSD block, the number of its first index
	parts   sparse.Sets
	target  []int   // for each part, its scalar row or its block
	corner  []int   // for each block, where its triangle starts in table
	table   []int32 // for each position of each block, its row, or 0 if it has none
	entries int     // in all the PSD blocks
	builder sparse.Builder
}

func dualRows(b lmi.Block) int {
	if b.Diagonal {
		return 1
	}
	return b.Size
}

// split finds the parts, and returns the sum of their squared orders.
func (l *layout) split(problem *Problem) (area float64) {
	l.base, l.entries = l.base[:0], 0
	total := 0
	for _, b := range problem.PSD {
		l.base = append(l.base, total)
		total += b.Size
	}
	l.parts.Reset(total)
	for k, b := range problem.PSD {
		for e := range b.All {
			if l.entries++; e.Row != e.Col && e.Value != 0 {
				l.parts.Join(l.base[k]+e.Row, l.base[k]+e.Col)
			}
		}
	}
	l.parts.Number()
	for part := range l.parts.Count() {
		order := float64(len(l.parts.Members(part)))
		area += order * order
	}
	return area
}

// build sets p to the problem, which has been split. Without the cost, only
// the constraints are taken.
func (l *layout) build(p *program, problem *Problem, withCost bool) {
	p.n = len(problem.Linear)
	l.placeVectors(p, problem)
	p.b = grow.Zeroed(p.b, l.placeBlocks(p, problem))
	l.builder.Reset(len(problem.A) + l.entries)
	for i, v := range problem.Offset {
		p.b[l.rowOf[i]] = v
	}
	for _, e := range problem.A {
		l.builder.Add(l.rowOf[e.Row], e.Col, e.Value)
	}
	for k, b := range problem.PSD {
		for e := range b.All {
			if e.Value == 0 {
				continue
			}
			row, cell := l.locate(k, e)
			if cell != nil {
				row = p.vectors + int(*cell) - 1
			}
			if e.Var == lmi.Constant {
				p.b[row] += e.Value
			} else {
				l.builder.Add(row, e.Var, e.Value)
			}
		}
	}
	l.builder.Build(&p.a, p.rows(), p.n)

	p.c = grow.Zeroed(p.c, p.n)
	l.builder.Reset(2 * len(problem.Quadratic))
	if withCost {
		copy(p.c, problem.Linear)
		for _, e := range problem.Quadratic {
			if l.builder.Add(e.Row, e.Col, e.Value); e.Row != e.Col {
				l.builder.Add(e.Col, e.Row, e.Value)
			}
		}
	}
	l.builder.Build(&p.q, p.n, p.n)
}

// placeVectors numbers all the rows that are not in blocks.
func (l *layout) placeVectors(p *program, problem *Problem) {
	l.rowOf, l.target = grow.Kept(l.rowOf, len(problem.Offset)), grow.Kept(l.target, l.parts.Count())
	p.socs = p.socs[:0]
	next := 0
	for stage := Zero; stage <= SecondOrder; stage++ {
		row := 0
		for _, c := range problem.Cones {
			kind := min(c.Kind, SecondOrder)
			if kind == SecondOrder && c.Size <= 1 {
				kind = NonNegative
			}
			if kind == stage {
				if kind == SecondOrder {
					p.socs = append(p.socs, soc{span{next, c.Size}, c.Kind == Rotated})
				}
				for i := range c.Size {
					l.rowOf[row+i] = next + i
				}
				next += c.Size
			}
			row += c.Size
		}
		switch stage {
		case Zero:
			p.equalities = next
		case NonNegative:
			for part := range l.target {
				if len(l.parts.Members(part)) == 1 {
					l.target[part] = next
					next++
				}
			}
			p.scalars = next
		}
	}
	p.vectors = next
}

// placeBlocks numbers the rows of the blocks, and returns the number of all rows.
func (l *layout) placeBlocks(p *program, problem *Problem) int {
	p.blocks, l.corner = p.blocks[:0], l.corner[:0]
	cells, indices := 0, 0
	for part := range l.target {
		if order := len(l.parts.Members(part)); order > 1 {
			l.target[part] = len(p.blocks)
			p.blocks, l.corner = append(p.blocks, block{order: order}), append(l.corner, cells)
			cells, indices = cells+psd.Triangle(order), indices+order
		}
	}
	l.table = grow.Zeroed(l.table, cells)
	for k, b := range problem.PSD {
		for e := range b.All {
			if e.Row != e.Col && e.Value != 0 {
				_, cell := l.locate(k, e)
				*cell = 1
			}
		}
	}
	p.positions = grow.Empty(p.positions, min(cells, indices+l.entries))
	for k := range p.blocks {
		b, cell := &p.blocks[k], l.corner[k]
		b.first = p.vectors + len(p.positions)
		for row := range int32(b.order) {
			for col := range row + 1 {
				if l.table[cell] != 0 || col == row {
					p.positions = append(p.positions, position{row, col})
					l.table[cell] = int32(len(p.positions))
				}
				cell++
			}
		}
		b.size = p.vectors + len(p.positions) - b.first
	}
	return p.vectors + len(p.positions)
}

// locate returns the scalar row of a nonzero entry of PSD block k, or its cell in the table.
func (l *layout) locate(k int, e lmi.Entry) (int, *int32) {
	i, j := l.base[k]+max(e.Row, e.Col), l.base[k]+min(e.Row, e.Col)
	part := int(l.parts.Of[i])
	if len(l.parts.Members(part)) == 1 {
		return l.target[part], nil
	}
	return 0, &l.table[l.corner[l.target[part]]+psd.Triangle(int(l.parts.Place[i]))+int(l.parts.Place[j])]
}

// write sets dst, which has the problem's shape, to a point of the scaled program.
func (l *layout) write(dst *Point, at *point, p *program, u *units) {
	for j, x := range at.x {
		dst.X[j] = x * u.column[j]
	}
	for i, row := range l.rowOf {
		dst.Y[i] = at.z[row] * u.row[row] / u.cost
	}
	for k, z := range dst.PSD {
		z.Zero()
		for i := range z.Cols {
			part, place := int(l.parts.Of[l.base[k]+i]), int(l.parts.Place[l.base[k]+i])
			members, target := l.parts.Members(part), l.target[part]
			if len(members) == 1 {
				z.Set(min(i, z.Rows-1), i, at.z[target]*u.row[target]/u.cost)
				continue
			}
			from, to, scale := at.full[target].Row(place), z.Row(i), u.congruence(p.blocks[target])
			factor := scale[place] / u.cost
			for c, j := range members {
				to[int(j)-l.base[k]] = from[c] * (factor * scale[c])
			}
		}
	}
}

// read is the inverse of write, and sets s = Ax + b. What src leaves empty is zero.
func (l *layout) read(at *point, src *Point, p *program, u *units) {
	clear(at.x)
	clear(at.z)
	for j, x := range src.X {
		at.x[j] = x / u.column[j]
	}
	p.evaluate(at.s, at.x, 1)
	for i, y := range src.Y {
		at.z[l.rowOf[i]] = y * u.cost / u.row[l.rowOf[i]]
	}
	if len(src.PSD) == 0 {
		for _, z := range at.full {
			z.Zero()
		}
	}
	for k, z := range src.PSD {
		l.readMatrix(at, z, l.base[k], p, u)
	}
	for k, b := range p.blocks {
		gather(b.of(at.z), p.positionsOf(b), at.full[k])
	}
}

func (l *layout) readMatrix(at *point, z dense.Matrix, base int, p *program, u *units) {
	for i := range z.Cols {
		part, place := int(l.parts.Of[base+i]), int(l.parts.Place[base+i])
		members, target := l.parts.Members(part), l.target[part]
		if len(members) == 1 {
			at.z[target] = z.At(min(i, z.Rows-1), i) * u.cost / u.row[target]
			continue
		}
		from, to, scale := z.Row(i), at.full[target].Row(place), u.congruence(p.blocks[target])
		for c, j := range members[:place+1] {
			to[c] = from[int(j)-base] * (u.cost / (scale[place] * scale[c]))
		}
		if place == len(members)-1 {
			at.full[target].MirrorLower()
		}
	}
}
