package conic

import (
	"math"
	"slices"

	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/logfit"
	"github.com/forall/forall/internal/vec"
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
	exponent []float64  // by node: none, the cost, the columns, then the rows' nodes
	factor   []float64  // by node
	largest  []float64  // scratch
	fit      logfit.Fit
}

const (
	noNode = iota // its exponent stays 0
	costNode
	firstColumn
)

// congruence returns the diagonal matrix that scaled a block.
func (u *units) congruence(b block) []float64 { return u.factor[u.ends[b.first][0]:][:b.order] }

// equilibrate scales p in place, so that a solution is likely to be near 1 in size.
func (u *units) equilibrate(p *program) {
	nodes := u.numberNodes(p)
	u.exponent, u.factor = grow.Zeroed(u.exponent, nodes), grow.Kept(u.factor, nodes)
	u.fitLogarithms(p)
	for range 10 {
		if u.balanceLargest(p) < 1 {
			break
		}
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
	u.ends = grow.Kept(u.ends, p.rows())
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
		for k, at := range p.positionsOf(b) {
			u.ends[b.first+k] = [2]int32{next + at.row, next + at.col}
		}
		next += int32(b.order)
	}
	return int(next)
}

// fitLogarithms brings all the data as near 1 as it can, in the sense of least
// squares. Unlike a balance of norms, this does not depend on the given units.
func (u *units) fitLogarithms(p *program) {
	count := p.n + len(p.q.Value)
	for rows := range p.eachCone {
		count += 1 + p.mostVariables(rows)
	}
	u.fit.Reset(count)
	u.largest = grow.Zeroed(u.largest, p.n)
	for rows, depth := range p.eachDepth {
		// A constraint that x = 0 meets may be a distant bound, which says nothing of sizes.
		demands := depth < 0
		if rows.first < p.vectors && u.ends[rows.first][1] != noNode { // a rotated cone has three factors
			u.fitRows(p, span{rows.first, 1}, demands)
			u.fitRows(p, span{rows.first + 1, 1}, demands)
			rows = span{rows.first + 2, rows.size - 2}
		}
		if rows.size > 0 {
			u.fitRows(p, rows, demands)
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
	// A block was fitted as a whole, on its first node. Its single entries are too
	// often noise to be fitted; the balance of largest entries sets them apart.
	for _, b := range p.blocks {
		nodes := u.exponent[u.ends[b.first][0]:][:b.order]
		vec.Fill(nodes, nodes[0])
	}
}

// fitRows adds rows that share a factor to the fit: the largest entry of each of
// their columns, and their largest constant if it demands a size of x.
func (u *units) fitRows(p *program, rows span, demands bool) {
	ends := u.ends[rows.first]
	cols, values := p.entriesOf(rows)
	for k, j := range cols {
		u.largest[j] = max(u.largest[j], math.Abs(values[k]))
	}
	for _, j := range cols {
		u.fit.Add(ends[0], ends[1], firstColumn+j, u.largest[j])
		u.largest[j] = 0
	}
	if demands || len(cols) == 0 {
		u.fit.Add(ends[0], ends[1], noNode, vec.NormInf(rows.of(p.b)))
	}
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
// row and column of A halfway to 1. It returns the longest move, in bits.
func (u *units) balanceLargest(p *program) (longest float64) {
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
			longest = max(longest, math.Abs(math.Log2(v))/2)
		}
	}
	return longest
}

// likelySize guesses the size of x in the present units, from the constants. The
// constraints that x = 0 breaks demand a size. The others only allow one, and the
// nearest of them are the likeliest to be reached.
func (u *units) likelySize(p *program) float64 {
	const (
		noise   = 1e-12 // beside the largest allowance
		nearest = 1e4   // the spread of the allowances that are averaged
		margin  = 1e-6  // a demand this far below them is taken for a safety margin
	)
	demand, allowed := 0.0, u.largest[:0]
	for rows, depth := range p.eachDepth {
		_, values := p.entriesOf(rows)
		size, coefficient := 0.0, vec.NormInf(values)
		for i := rows.first; i < rows.first+rows.size; i++ {
			size = max(size, math.Abs(p.b[i])*u.row[i])
		}
		switch {
		case size == 0 || coefficient == 0:
		case depth < 0:
			demand = max(demand, size)
		case depth < 1e15*coefficient: // a bound such as 1e20 stands for none
			allowed = append(allowed, size)
		}
	}
	if linear, quadratic := u.costSizes(p); linear > 0 && quadratic > 0 {
		allowed = append(allowed, linear/quadratic)
	}
	if u.largest = allowed; len(allowed) == 0 {
		return demand
	}
	slices.Sort(allowed)
	first, _ := slices.BinarySearch(allowed, noise*allowed[len(allowed)-1])
	last, _ := slices.BinarySearch(allowed, nearest*allowed[first])
	typical := allowed[min((first+last)/2, len(allowed)-1)]
	if demand > 0 {
		return max(demand, margin*typical)
	}
	return typical
}

// costSizes returns the largest entries of c and Q in the present units of x.
func (u *units) costSizes(p *program) (linear, quadratic float64) {
	for j, d := range u.column {
		linear = max(linear, math.Abs(p.c[j])*d)
		cols, values := p.q.Row(j)
		for k, i := range cols {
			quadratic = max(quadratic, math.Abs(values[k])*d*u.column[i])
		}
	}
	return linear, quadratic
}

// sizeConstants sets the two factors that leave A as it is, so that x and the
// largest entry of the cost are near 1.
func (u *units) sizeConstants(p *program) {
	u.setFactors(p)
	if size := u.likelySize(p); size > 0 && size <= math.MaxFloat64 {
		u.enlarge(p, math.Log2(size))
	}
	linear, quadratic := u.costSizes(p)
	if largest := max(linear, quadratic); largest > 0 && largest <= math.MaxFloat64 {
		u.exponent[costNode] = -math.Log2(largest)
	}
}

// enlarge multiplies the unit of x and of every row by 2^bits.
func (u *units) enlarge(p *program, bits float64) {
	for j := range p.n {
		u.exponent[firstColumn+j] += bits
	}
	for i, ends := range u.ends {
		switch {
		case ends[0] == ends[1]:
			u.exponent[ends[0]] -= bits / 2
		case ends[1] == noNode && (i == 0 || ends != u.ends[i-1]):
			u.exponent[ends[0]] -= bits
		}
	}
	u.setFactors(p)
}
