package chol

import (
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/kernel"
)

// The factorisation has three levels: blocks whose updates are large products,
// tiles within a block, and scalars within a tile.
const (
	blockOrder = 192
	// Up to narrowOrder, updates take four rows at a time on every path.
	narrowOrder = 40
	scalarOrder = 16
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
// or -1. It finds four columns of L at a time, as rows of U = L', where the
// vector kernels can run along them.
func (c *Cholesky) factorBlock(l, a *dense.Matrix) int {
	n := a.Rows
	if n <= scalarOrder {
		return factorScalars(l, a)
	}
	// The odd columns go first, so that all later rows of U are whole vectors.
	odd := n % 4
	if row := factorColumns(l, a, odd); row >= 0 {
		return row
	}
	// Entry (i, j) of U is u[i*stride+j-odd].
	u, stride := c.upper, paddedStride(n)
	kernel.Transpose(u, stride, l.Data[odd*l.Stride:], l.Stride, n-odd, odd)
	height := 4
	if n > narrowOrder {
		height = kernel.Height()
	}
	var update kernel.Product
	update.Alpha, update.Beta, update.ARow, update.ACol = -1, 1, 1, stride
	update.BRow, update.BStrip, update.CRow = stride, kernel.Width(), stride
	var solve kernel.Triangle
	solve.M, solve.TRow, solve.TCol, solve.XRow = 4, l.Stride, 1, stride
	for k := odd; k < n; k += 4 {
		rows := u[k*stride+k-odd:]
		// A tile's first four rows bring the whole tile up to date. Its other
		// four then lack only the update by those.
		update.M, update.N, update.K = 4, n-k, 4
		if (k-odd)&(height-1) == 0 {
			update.M, update.K = min(height, n-k), k
			kernel.Transpose(rows, stride, a.Data[k*a.Stride+k:], a.Stride, n-k, update.M)
		}
		if update.K > 0 {
			above := u[(k-update.K)*stride+k-odd:]
			update.A, update.B, update.C = above, above, rows
			update.Run()
		}
		diagonal := l.Data[k*l.Stride+k:]
		if row := factor4(diagonal, l.Stride, rows, 1, stride); row >= 0 {
			return k + row
		}
		if rest := n - k - 4; rest > 0 {
			solve.N, solve.T, solve.X = rest, diagonal, rows[4:]
			solve.Solve()
			kernel.Transpose(diagonal[4*l.Stride:], l.Stride, solve.X, stride, 4, rest)
		}
	}
	return -1
}
