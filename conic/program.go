package conic

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/sparse"
	"github.com/forall/forall/internal/vec"
)

// program is a problem in the form that the method works on:
//
//	minimise x'Qx/2 + c'x  subject to  s = Ax + b in K.
//
// The rows are sorted by cone: equalities, the orthant, second-order cones,
// then matrix blocks. A block has a row only for each position of its lower
// triangle that can be nonzero, so a sparse block is a short vector. The dual
// vector z holds Z at those positions, doubled off the diagonal, which makes
// s'z the inner product of the matrices.
type program struct {
	n    int
	c, b []float64
	q, a sparse.Matrix // q has both triangles

	equalities int // rows [0, equalities) are zero
	scalars    int // rows [equalities, scalars) are nonnegative
	vectors    int // rows [scalars, vectors) are in socs
	socs       []soc
	blocks     []block
	positions  []position // of the rows from vectors on
}

// span is a run of rows.
type span struct{ first, size int }

func (r span) of(v []float64) []float64 { return v[r.first:][:r.size] }

// block is a matrix inequality. Its rows go through the lower triangle row by
// row, and include the whole diagonal.
type block struct {
	span
	order int
}

type position struct{ row, col int32 }

// multiplicity is the number of entries of the matrix that a position stands for.
func (at position) multiplicity() float64 {
	if at.row == at.col {
		return 1
	}
	return 2
}

func (p *program) rows() int { return len(p.b) }

func (p *program) positionsOf(b block) []position { return p.positions[b.first-p.vectors:][:b.size] }

// entriesOf returns the columns and values of some rows, end to end.
func (p *program) entriesOf(rows span) ([]int32, []float64) {
	from, to := p.a.Start[rows.first], p.a.Start[rows.first+rows.size]
	return p.a.Col[from:to], p.a.Value[from:to]
}

// mostVariables bounds the number of variables in some rows.
func (p *program) mostVariables(rows span) int {
	cols, _ := p.entriesOf(rows)
	return min(p.n, len(cols))
}

// degree is s'z at a point of the central path with mu = 1.
func (p *program) degree() int {
	degree := p.scalars - p.equalities + len(p.socs)
	for _, b := range p.blocks {
		degree += b.order
	}
	return degree
}

// eachCone visits the rows of each cone, taking scalar rows one at a time.
func (p *program) eachCone(yield func(span) bool) {
	for i := range p.scalars {
		if !yield(span{i, 1}) {
			return
		}
	}
	for _, c := range p.socs {
		if !yield(c.span) {
			return
		}
	}
	for _, b := range p.blocks {
		if !yield(b.span) {
			return
		}
	}
}

// point is a primal and dual point of a program.
type point struct {
	x, s, z []float64
	full    []dense.Matrix // each block's whole Z
}

// scatter sets dst to the symmetric matrix with the given values at the positions.
func scatter(dst dense.Matrix, positions []position, values []float64) {
	dst.Zero()
	for k, at := range positions {
		dst.Data[int(at.row)*dst.Stride+int(at.col)] = values[k]
		dst.Data[int(at.col)*dst.Stride+int(at.row)] = values[k]
	}
}

// gather sets dst to the dual vector of the symmetric matrix z.
func gather(dst []float64, positions []position, z dense.Matrix) {
	for k, at := range positions {
		dst[k] = at.multiplicity() * z.Data[int(at.row)*z.Stride+int(at.col)]
	}
}

// resize gives the point the shape of p, and arbitrary values.
func (at *point) resize(p *program) {
	at.x, at.s, at.z = grow.Kept(at.x, p.n), grow.Kept(at.s, p.rows()), grow.Kept(at.z, p.rows())
	at.full = grow.Kept(at.full, len(p.blocks))
	for k, b := range p.blocks {
		at.full[k] = grow.Matrix(at.full[k], b.order, b.order)
	}
}

func (at *point) copyFrom(other *point) {
	copy(at.x, other.x)
	copy(at.s, other.s)
	copy(at.z, other.z)
	for k, z := range other.full {
		at.full[k].CopyFrom(z)
	}
}

// evaluate sets dst = Ax + weight b.
func (p *program) evaluate(dst, x []float64, weight float64) {
	p.a.Mul(dst, 0, x)
	vec.Axpy(dst, weight, p.b)
}

// multiplicity is that of row i's position, or 1 outside the blocks.
func (p *program) multiplicity(i int) float64 {
	if i < p.vectors {
		return 1
	}
	return p.positions[i-p.vectors].multiplicity()
}

// eachDepth visits each cone with how far inside it the slack is at x = 0. The
// depth is negative outside, and also for a block where that is not plain to see.
func (p *program) eachDepth(yield func(rows span, depth float64) bool) {
	for i, b := range p.b[:p.scalars] {
		if i < p.equalities {
			b = -math.Abs(b)
		}
		if !yield(span{i, 1}, b) {
			return
		}
	}
	for _, c := range p.socs {
		if !yield(c.span, c.least(c.of(p.b))) {
			return
		}
	}
	for _, b := range p.blocks {
		if !yield(b.span, p.blockDepth(b)) {
			return
		}
	}
}

func (p *program) blockDepth(b block) float64 {
	depth := math.Inf(1)
	for k, at := range p.positionsOf(b) {
		if v := p.b[b.first+k]; at.row == at.col {
			depth = min(depth, v)
		} else if v != 0 {
			return -math.Abs(v)
		}
	}
	return depth
}
