package activeset

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// sparseRatio is the number of entries to each nonzero from which a row is
// walked by its pattern, not by the vector kernels.
const sparseRatio = 12

// constraints numbers the n bounds first and the rows after them. Constraint k
// is lo[k] <= a_k'x <= hi[k], where a bound's a_k is a unit vector.
type constraints struct {
	rows    int
	a       dense.Matrix
	lo, hi  []float64
	side    []float64 // +1 if working at lo, -1 at hi, else 0; the normal is side a_k
	length  []float64 // |a_k| in spreads, which bounds |J'a_k| and scales its rounding
	implied []int64   // the epoch in which the working set was seen to imply k
	pattern [][]int32 // the columns of a_k's nonzeros, if not isDense
	isDense []bool
	values  []float64 // a_k'x, as of the last evaluate
}

func newConstraints(n, maxRows int) constraints {
	total := n + maxRows
	c := constraints{
		a:  dense.New(maxRows, n),
		lo: make([]float64, total), hi: make([]float64, total),
		side: make([]float64, total), length: make([]float64, total),
		implied: make([]int64, total), values: make([]float64, total),
		pattern: make([][]int32, maxRows), isDense: make([]bool, maxRows),
	}
	width := n / sparseRatio
	columns := make([]int32, maxRows*width)
	for i := range c.pattern {
		c.pattern[i] = columns[i*width : i*width : (i+1)*width]
	}
	return c
}

// Rows returns the number of rows.
func (s *Solver) Rows() int { return s.rows }

// Row returns the coefficients of row i, which must not be changed.
func (s *Solver) Row(i int) []float64 { return s.a.Row(i) }

// AddRow appends lo <= a'x <= hi and returns its index. It copies a.
func (s *Solver) AddRow(a []float64, lo, hi float64) int {
	i := s.rows
	if i == s.a.Rows {
		panic("activeset: no room for another row")
	}
	s.rows++
	s.SetRow(i, a)
	s.SetSides(i, lo, hi)
	s.Y[i] = 0
	return i
}

// SetRow replaces the coefficients of row i, and takes it out of the working set.
func (s *Solver) SetRow(i int, a []float64) {
	s.release(s.n + i)
	copy(s.a.Row(i), a)
	pattern, isDense := s.pattern[i][:0], false
	for j, v := range a {
		if v == 0 {
			continue
		}
		if isDense = len(pattern) == cap(pattern); isDense {
			break
		}
		pattern = append(pattern, int32(j))
	}
	s.pattern[i], s.isDense[i] = pattern, isDense
	s.measure(s.n + i)
}

// SetSides changes the sides of row i.
func (s *Solver) SetSides(i int, lo, hi float64) { s.lo[s.n+i], s.hi[s.n+i] = lo, hi }

// ClearRows removes every row.
func (s *Solver) ClearRows() { s.KeepRows(nil) }

// KeepRows removes each row i for which keep[i] is false or missing. The others
// close up in order, with their entries of Y, and stay in the working set.
func (s *Solver) KeepRows(keep []bool) {
	for at := len(s.working) - 1; at >= 0; at-- {
		if i := s.working[at] - s.n; i >= 0 && (i >= len(keep) || !keep[i]) {
			s.drop(at)
		}
	}
	kept := 0
	for i := range min(s.rows, len(keep)) {
		if keep[i] {
			s.moveRow(kept, i)
			kept++
		}
	}
	s.rows = kept
}

func (s *Solver) moveRow(to, from int) {
	if to == from {
		return
	}
	copy(s.a.Row(to), s.a.Row(from))
	s.pattern[to], s.pattern[from] = s.pattern[from], s.pattern[to]
	s.isDense[to], s.Y[to] = s.isDense[from], s.Y[from]
	to, from = s.n+to, s.n+from
	s.lo[to], s.hi[to], s.length[to] = s.lo[from], s.hi[from], s.length[from]
	if at := s.position(from); at >= 0 {
		s.working[at] = to
	}
	s.side[to], s.side[from] = s.side[from], 0
}

func (s *Solver) measure(k int) {
	if k < s.n {
		s.length[k] = s.spread[k]
		return
	}
	for j, v := range s.a.Row(k - s.n) {
		s.w[j] = v * s.spread[j]
	}
	s.length[k] = vec.Norm2(s.w)
}

func (c *constraints) isEquality(k int) bool { return c.lo[k] == c.hi[k] }

// limit returns the side of constraint k that the sign selects.
func (c *constraints) limit(k int, side float64) float64 {
	if side > 0 {
		return c.lo[k]
	}
	return c.hi[k]
}

// dot returns a_k'x.
func (c *constraints) dot(k int, x []float64) float64 {
	i := k - len(x)
	if i < 0 {
		return x[k]
	}
	row := c.a.Row(i)
	if c.isDense[i] {
		return vec.Dot(row, x)
	}
	sum := 0.0
	for _, j := range c.pattern[i] {
		sum += row[j] * x[j]
	}
	return sum
}

// evaluate fills values, taking each run of dense rows as one product.
func (c *constraints) evaluate(x []float64) {
	n := copy(c.values, x)
	for i := 0; i < c.rows; {
		first := i
		for i < c.rows && c.isDense[i] {
			i++
		}
		if i > first {
			dense.MulVec(c.values[n+first:n+i], 1, c.a.View(first, 0, i-first, n), dense.Plain, x, 0)
		} else {
			c.values[n+i] = c.dot(n+i, x)
			i++
		}
	}
}

// dotSize returns |a_k|'|x|, the size of the terms of dot.
func (c *constraints) dotSize(k int, x []float64) float64 {
	i := k - len(x)
	if i < 0 {
		return math.Abs(x[k])
	}
	row, sum := c.a.Row(i), 0.0
	if c.isDense[i] {
		return vec.DotMagnitudes(row, x)
	}
	for _, j := range c.pattern[i] {
		sum += math.Abs(row[j] * x[j])
	}
	return sum
}

// addTo sets y = y + alpha a_k.
func (c *constraints) addTo(y []float64, alpha float64, k int) {
	switch i := k - len(y); {
	case i < 0:
		y[k] += alpha
	case c.isDense[i]:
		vec.Axpy(y, alpha, c.a.Row(i))
	default:
		row := c.a.Row(i)
		for _, j := range c.pattern[i] {
			y[j] += alpha * row[j]
		}
	}
}

// addSizeTo sets y = y + |alpha a_k|.
func (c *constraints) addSizeTo(y []float64, alpha float64, k int) {
	switch i := k - len(y); {
	case i < 0:
		y[k] += math.Abs(alpha)
	case c.isDense[i]:
		for j, v := range c.a.Row(i) {
			y[j] += math.Abs(alpha * v)
		}
	default:
		row := c.a.Row(i)
		for _, j := range c.pattern[i] {
			y[j] += math.Abs(alpha * row[j])
		}
	}
}
