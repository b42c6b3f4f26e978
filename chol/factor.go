package chol

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/kernel"
)

// The factorisation has three levels: blocks whose updates are large products,
// tiles within a block, and scalars within a tile.
const (
	blockOrder  = 192
	scalarOrder = 12
)

// paddedStride keeps rows aligned to cache lines and spread over the cache's sets.
func paddedStride(n int) int { return (n+7)&^7 | 8 }

// factorize writes the factor of a into c.l, which may be a itself.
func (c *Cholesky) factorize(a *dense.Matrix) bool {
	c.ok, c.failed = false, -1
	n := a.Rows
	if n <= blockOrder {
		c.failed = c.factorBlock(&c.l, a)
		c.ok = c.failed < 0
		return c.ok
	}
	if &c.l.Data[0] != &a.Data[0] {
		c.l.CopyLower(*a)
	}
	for k := 0; k < n; k += blockOrder {
		if c.ws.Stopped() {
			return false
		}
		b := min(blockOrder, n-k)
		diagonal, below := c.l.View(k, k, b, b), c.l.View(k+b, k, n-k-b, b)
		if row := c.factorBlock(&diagonal, &diagonal); row >= 0 {
			c.failed = k + row
			return false
		}
		c.ws.SolveTriangular(below, dense.Right, diagonal, dense.Transposed)
		c.ws.RankK(c.l.View(k+b, k+b, n-k-b, n-k-b), -1, below, dense.Plain, 1)
	}
	c.ok = true
	return true
}

// factorBlock writes the factor of a into l, and returns the row that failed,
// or -1. It finds a few columns of L at a time, as rows of U = L', where the
// vector kernels can run along them.
func (c *Cholesky) factorBlock(l, a *dense.Matrix) int {
	n := a.Rows
	if n <= scalarOrder {
		return factorScalars(l.Data, l.Stride, a.Data, a.Stride, n)
	}
	h, u, stride := kernel.Height(), c.upper, paddedStride(n)
	var update kernel.Product
	update.Alpha, update.Beta, update.ARow, update.ACol = -1, 1, l.Stride, 1
	update.BRow, update.BStrip = stride, kernel.Width()
	var solve kernel.Triangle
	solve.M, solve.TRow, solve.TCol, solve.XRow = h, l.Stride, 1, stride
	for k := 0; ; k += h {
		m := min(h, n-k)
		diagonal := l.Data[k*l.Stride+k:]
		for i := range m {
			copy(diagonal[i*l.Stride:][:i+1], a.Data[(k+i)*a.Stride+k:])
		}
		update.M, update.K, update.A = m, k, l.Data[k*l.Stride:]
		if k > 0 {
			update.N, update.B, update.C, update.CRow, update.Lower = m, u[k:], diagonal, l.Stride, true
			update.Run()
		}
		rest := n - k - m
		var rows []float64
		if rest > 0 {
			rows = u[k*stride+k+m:]
			kernel.Transpose(rows, stride, a.Data[(k+m)*a.Stride+k:], a.Stride, rest, m)
			if k > 0 {
				update.N, update.B, update.C, update.CRow, update.Lower = rest, u[k+m:], rows, stride, false
				update.Run()
			}
		}
		if row := factorScalars(diagonal, l.Stride, diagonal, l.Stride, m); row >= 0 {
			return k + row
		}
		if rest == 0 {
			return -1
		}
		solve.N, solve.T, solve.X = rest, diagonal, rows
		solve.Solve()
		kernel.Transpose(diagonal[m*l.Stride:], l.Stride, rows, stride, m, rest)
	}
}

// factorScalars is factorBlock for tiny orders.
func factorScalars(l []float64, lRow int, a []float64, aRow, n int) int {
	for j := range n {
		pivotRow := l[j*lRow:][:j]
		d := a[j*aRow+j]
		for _, v := range pivotRow {
			d -= v * v
		}
		if !isPivot(d) {
			return j
		}
		d = math.Sqrt(d)
		l[j*lRow+j] = d
		for i := j + 1; i < n; i++ {
			row := l[i*lRow:][:j+1]
			s := a[i*aRow+j]
			for k, v := range pivotRow {
				s -= row[k] * v
			}
			row[j] = s / d
		}
	}
	return -1
}
