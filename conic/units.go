package conic

import (
	"math"

	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/logfit"
)

// units is the equilibration of a program. Row i was multiplied by row[i],
// column j by column[j], and the objective by cost. All are powers of two, so
// the scaled program is the given one exactly, in other units.
//
// The scaling keeps every cone: a second-order cone takes one factor, a rotated
// one a^2, b^2 and ab, and a block a congruence by a diagonal matrix. So each
// row's factor is the product of two nodes, and the nodes are the unknowns.
type units struct {
	row, column []float64
	cost        float64

	ends     [][2]int32 // by row, its two nodes
	corner   []int      // by block, its first node; one more ends the last
	exponent []float64  // by node: none, the cost, the columns, then the rows' nodes
	factor   []float64  // by node
	largest  []float64  // by node
	fit      logfit.Fit
}

const (
	noNode = iota // its exponent stays 0
	costNode
	firstColumn
)

// index returns the diagonal of the congruence of block k.
func (u *units) index(k int) []float64 { return u.factor[u.corner[k]:u.corner[k+1]] }

// equilibrate scales p in place, so that a solution is likely to be near 1 in size.
func (u *units) equilibrate(p *program) {
	nodes := u.numberNodes(p)
	u.exponent, u.factor = grow.Zeroed(u.exponent, nodes), grow.Kept(u.factor, nodes)
	u.fitLogarithms(p)
	for range 2 {
		u.balanceLargest(p)
	}
	u.sizeConstants(p)
	for k, e := range u.exponent {
		u.exponent[k] = math.Round(e)
	}
	u.setFactors(p)
	for i, r := range u.row {
		p.b[i] *= r
		cols, values := p.a.Row(i)
		for k, j := range cols {
			values[k] *= r * u.column[j]
		}
	}
	for j, d := range u.column {
		p.c[j] *= u.cost * d
		cols, values := p.q.Row(j)
		for k, i := range cols {
			values[k] *= u.cost * d * u.column[i]
		}
	}
}

func (u *units) numberNodes(p *program) int {
	u.ends, u.corner = grow.Kept(u.ends, p.rows()), u.corner[:0]
	next := int32(firstColumn + p.n)
	for i := range p.scalars {
		u.ends[i] = [2]int32{next, noNode}
		next++
	}
	for _, c := range p.socs {
		ends := [2]int32{next, noNode}
		if c.rotated {
			ends[1] = next + 1
		}
		for i := range c.size {
			u.ends[c.first+i] = ends
		}
		if c.rotated {
			u.ends[c.first], u.ends[c.first+1] = [2]int32{next, next}, [2]int32{next + 1, next + 1}
			next++
		}
		next++
	}
	for _, b := range p.blocks {
		u.corner = append(u.corner, int(next))
		for k, at := range p.positionsOf(b) {
			u.ends[b.first+k] = [2]int32{next + at.row, next + at.col}
		}
		next += int32(b.order)
	}
	u.corner = append(u.corner, int(next))
	return int(next)
}

// fitLogarithms brings all the data as near 1 as it can, in the sense of least
// squares. Unlike a balance of norms, this does not depend on the given units.
func (u *units) fitLogarithms(p *program) {
	u.fit.Reset(len(p.a.Value) + len(p.q.Value) + p.n + p.rows())
	for i, ends := range u.ends {
		cols, values := p.a.Row(i)
		largest := 0.0
		for k, j := range cols {
			u.fit.Add(ends[0], ends[1], firstColumn+j, values[k])
			largest = max(largest, math.Abs(values[k]))
		}
		// A bound such as 1e20 stands for none, and says nothing of sizes.
		if bound := i >= p.equalities && i < p.scalars; !bound || len(cols) == 0 || p.b[i] < 1e15*largest {
			u.fit.Add(ends[0], ends[1], noNode, p.b[i])
		}
	}
	for j := range int32(p.n) {
		u.fit.Add(costNode, noNode, firstColumn+j, p.c[j])
		cols, values := p.q.Row(int(j))
		for k, i := range cols {
			if i <= j {
				u.fit.Add(costNode, firstColumn+i, firstColumn+j, values[k])
			}
		}
	}
	u.fit.Solve(u.exponent)
}

// setFactors turns the exponents into factors.
func (u *units) setFactors(p *program) {
	const limit = 330 // no product of three factors overflows
	for k, e := range u.exponent {
		u.factor[k] = math.Exp2(max(-limit, min(e, limit)))
	}
	u.cost, u.column, u.row = u.factor[costNode], u.factor[firstColumn:][:p.n], grow.Kept(u.row, p.rows())
	for i, ends := range u.ends {
		u.row[i] = u.factor[ends[0]] * u.factor[ends[1]]
	}
}

// balanceLargest is a step of Ruiz's method: it moves the largest entry of each
// row and column of A halfway to 1.
func (u *units) balanceLargest(p *program) {
	u.setFactors(p)
	u.largest = grow.Zeroed(u.largest, len(u.exponent))
	for i, ends := range u.ends {
		cols, values := p.a.Row(i)
		row := 0.0
		for k, j := range cols {
			v := math.Abs(values[k]) * u.row[i] * u.column[j]
			row, u.largest[firstColumn+j] = max(row, v), max(u.largest[firstColumn+j], v)
		}
		if ends[1] != noNode {
			row = math.Sqrt(row)
			u.largest[ends[1]] = max(u.largest[ends[1]], row)
		}
		u.largest[ends[0]] = max(u.largest[ends[0]], row)
	}
	for k, v := range u.largest {
		if v > 0 && v <= math.MaxFloat64 {
			u.exponent[k] -= math.Log2(v) / 2
		}
	}
}

// sizeConstants scales the cost so that its largest entry is 1.
func (u *units) sizeConstants(p *program) {
	u.setFactors(p)
	largest := 0.0
	for j, d := range u.column {
		largest = max(largest, math.Abs(p.c[j])*d)
		cols, values := p.q.Row(j)
		for k, i := range cols {
			largest = max(largest, math.Abs(values[k])*d*u.column[i])
		}
	}
	if largest > 0 && largest <= math.MaxFloat64 {
		u.exponent[costNode] = -math.Log2(largest)
	}
}
