package sparse

import (
	"math"
	"math/bits"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/vec"
)

// Cholesky is A = LL' for a sparse symmetric A, where L is triangular once its
// rows and columns are put in the order of elimination.
type Cholesky struct {
	order    []int32 // the rows, as eliminated
	start    []int   // by step of the elimination, where its row of L starts
	col      []int32 // in the order of elimination
	value    []float64
	diagonal []float64 // by row, the reciprocal of L's diagonal entry
	work     []float64

	graph  []uint64 // the adjacency matrix of what is left, as bits
	degree []int32
	fill   [][2]int32 // L's entries as they are found
}

// Analyse orders a symmetric pattern by minimum degree. It reports false if L
// would have more than limit entries.
func (c *Cholesky) Analyse(a *Matrix, limit int) bool {
	n := a.Rows()
	words := (n + 63) / 64
	c.graph, c.degree = grow.Zeroed(c.graph, n*words), grow.Kept(c.degree, n)
	c.order, c.fill = c.order[:0], c.fill[:0]
	for i := range n {
		cols, _ := a.Row(i)
		for _, j := range cols {
			c.graph[i*words+int(j)/64] |= 1 << (j % 64)
		}
		c.degree[i] = int32(len(cols))
	}
	for range n {
		pivot := 0
		for i, d := range c.degree {
			if d < c.degree[pivot] {
				pivot = i
			}
		}
		if c.eliminate(pivot, words); len(c.fill) > limit {
			return false
		}
	}

	// degree becomes each row's step, and the entries are sorted by it.
	step := c.degree
	for k, i := range c.order {
		step[i] = int32(k)
	}
	c.start = grow.Zeroed(c.start, n+2)
	for _, e := range c.fill {
		c.start[step[e[0]]+2]++
	}
	accumulate(c.start)
	c.col, c.value = grow.Kept(c.col, len(c.fill)), grow.Kept(c.value, len(c.fill))
	for _, e := range c.fill {
		c.col[c.start[step[e[0]]+1]] = e[1]
		c.start[step[e[0]]+1]++
	}
	c.diagonal, c.work = grow.Kept(c.diagonal, n), grow.Kept(c.work, n)
	return true
}

// eliminate takes a row out of the graph, and joins all its neighbours.
func (c *Cholesky) eliminate(pivot, words int) {
	c.order, c.degree[pivot] = append(c.order, int32(pivot)), math.MaxInt32
	neighbours := c.graph[pivot*words:][:words]
	neighbours[pivot/64] &^= 1 << (pivot % 64)
	for w, word := range neighbours {
		for ; word != 0; word &= word - 1 {
			i := 64*w + bits.TrailingZeros64(word)
			c.fill = append(c.fill, [2]int32{int32(i), int32(pivot)})
			row, degree := c.graph[i*words:][:words], 0
			row[pivot/64] &^= 1 << (pivot % 64)
			for k, more := range neighbours {
				row[k] |= more
				degree += bits.OnesCount64(row[k])
			}
			c.degree[i] = int32(degree)
		}
	}
}

// row returns the entries to the left of the diagonal at a step.
func (c *Cholesky) row(step int) ([]int32, []float64) {
	return c.col[c.start[step]:c.start[step+1]], c.value[c.start[step]:c.start[step+1]]
}

// reduce returns x[i] less the rest of L's row at a step times x, for that step's row i.
func (c *Cholesky) reduce(step int, x []float64) float64 {
	cols, values := c.row(step)
	sum := x[c.order[step]]
	for k, v := range values {
		sum -= v * x[cols[k]]
	}
	return sum
}

// Factorize reports whether a, of the analysed pattern, is positive definite.
func (c *Cholesky) Factorize(a *Matrix) bool {
	x, stepOf := c.work, c.degree
	clear(x)
	for step, i := range c.order {
		// Row i of L solves a triangular system with the rows before it.
		given, entries := a.Row(int(i))
		for k, j := range given {
			if int(stepOf[j]) <= step {
				x[j] = entries[k]
			}
		}
		cols, values := c.row(step)
		for k, j := range cols {
			x[j] = c.reduce(int(stepOf[j]), x) * c.diagonal[j]
			values[k] = x[j]
		}
		pivot := c.reduce(step, x)
		if !(pivot > 0 && pivot <= math.MaxFloat64) {
			return false
		}
		c.diagonal[i], x[i] = 1/math.Sqrt(pivot), 0
		for _, j := range cols {
			x[j] = 0
		}
	}
	return true
}

// Forward sets x = L^-1 x.
func (c *Cholesky) Forward(x []float64) {
	for step, i := range c.order {
		x[i] = c.reduce(step, x) * c.diagonal[i]
	}
}

// Backward sets x = L^-T x.
func (c *Cholesky) Backward(x []float64) {
	for step := len(c.order) - 1; step >= 0; step-- {
		i := c.order[step]
		x[i] *= c.diagonal[i]
		cols, values := c.row(step)
		for k, v := range values {
			x[cols[k]] -= v * x[i]
		}
	}
}

// Solve sets b = A^-1 b. It only reads c, so calls may run at once.
func (c *Cholesky) Solve(b dense.Matrix) {
	row := func(i int32) []float64 { return b.Data[int(i)*b.Stride:][:b.Cols] }
	for step, i := range c.order {
		cols, values := c.row(step)
		for k, v := range values {
			vec.Axpy(row(i), -v, row(cols[k]))
		}
		vec.Scale(row(i), c.diagonal[i])
	}
	for step := len(c.order) - 1; step >= 0; step-- {
		i := c.order[step]
		vec.Scale(row(i), c.diagonal[i])
		cols, values := c.row(step)
		for k, v := range values {
			vec.Axpy(row(cols[k]), -v, row(i))
		}
	}
}
