package chol

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/kernel"
)

// The factorisation has two levels: blocks, whose updates the workers share, and
// panels of one tile's width within a block. Up to panelOrder, one panel is all.
const (
	blockOrder = 192
	panelOrder = 39
)

// paddedStride keeps rows aligned to cache lines and spread over the cache's sets.
func paddedStride(n int) int { return (n+7)&^7 | 8 }

// factorize writes the factor of a into c.l, which may be a itself.
func (c *Cholesky) factorize(a *dense.Matrix) bool {
	c.ok, c.failed = false, -1
	n := a.Rows
	if n <= panelOrder {
		c.failed = c.factorBlock(&c.l, a)
		c.ok = c.failed < 0
		return c.ok
	}
	ws := c.ws
	if n < 2*blockOrder {
		ws = ws.Worker(0) // too little lies outside the diagonal blocks to share
	}
	if &c.l.Data[0] != &a.Data[0] {
		c.source = *a
		ws.Parallel((n+blockOrder-1)/blockOrder, c.copyTask)
	}
	for k := 0; k < n; k += blockOrder {
		if n > blockOrder && c.ws.Stopped() {
			return false
		}
		b := min(blockOrder, n-k)
		diagonal, below := c.l.View(k, k, b, b), c.l.View(k+b, k, n-k-b, b)
		if row := c.factorBlock(&diagonal, &diagonal); row >= 0 {
			c.failed = k + row
			return false
		}
		ws.SolveTriangular(below, dense.Right, diagonal, dense.Transposed)
		ws.RankK(c.l.View(k+b, k+b, n-k-b, n-k-b), -1, below, dense.Plain, 1)
	}
	c.ok = true
	return true
}

// copyRows copies one block of rows of the source's lower triangle, the longest first.
func (c *Cholesky) copyRows(_, task int) {
	end := c.l.Rows - task*blockOrder
	for i := max(0, end-blockOrder); i < end; i++ {
		copy(c.l.Row(i)[:i+1], c.source.Row(i))
	}
}

// factorBlock writes the factor of a into l, and returns the row that failed, or
// -1. Above panelOrder, l must be a itself.
func (c *Cholesky) factorBlock(l, a *dense.Matrix) int {
	// The panel kernel takes multiples of four, so the odd columns go first.
	// Entry (j, i) of L' is then u[j*stride+i-odd].
	n, odd := a.Rows, a.Rows%4
	u, stride := c.upper, paddedStride(n)
	if row := factorColumns(l, a, odd, u, stride); row >= 0 || n == odd {
		return row
	}
	width := kernel.Width()
	if n <= panelOrder {
		width = n
	}
	var p kernel.Panel
	p.Depth, p.L, p.U, p.A = odd, l.Data[odd*l.Stride:], u, a.Data[odd*a.Stride+odd:]
	p.LRow, p.URow, p.ARow = l.Stride, stride, a.Stride
	for k := odd; k < n; k += width {
		p.Rows, p.Cols = n-k, min(width, n-k)
		if k > odd {
			updatePanel(l, k, p.Cols, u[k-odd:], stride)
			p.L, p.U = l.Data[k*l.Stride+k:], u[k*stride+k-odd:]
			p.Depth, p.A = 0, p.L
		}
		if column := p.Factor(); column >= 0 {
			return k + column
		}
	}
	return -1
}

// updatePanel subtracts from cols columns of l, from k on, the share of the
// columns before k, whose transpose from row k on is u.
func updatePanel(l *dense.Matrix, k, cols int, u []float64, stride int) {
	var p kernel.Product
	p.N, p.K, p.Alpha, p.Beta = cols, k, -1, 1
	p.ARow, p.ACol, p.CRow = l.Stride, 1, l.Stride
	p.B, p.BRow, p.BStrip = u, stride, kernel.Width()
	p.M, p.A, p.C, p.Lower = cols, l.Data[k*l.Stride:], l.Data[k*l.Stride+k:], true
	p.Run()
	if below := k + cols; below < l.Rows {
		p.M, p.A, p.C, p.Lower = l.Rows-below, p.A[cols*l.Stride:], p.C[cols*l.Stride:], false
		p.Run()
	}
}

// factorColumns finds the first few columns one at a time, and copies their
// later rows to u. It returns the row that failed, or -1.
func factorColumns(l, a *dense.Matrix, cols int, u []float64, stride int) int {
	for j := range cols {
		pivotRow := l.Data[j*l.Stride:][:j]
		d := a.Data[j*a.Stride+j]
		for _, v := range pivotRow {
			d -= v * v
		}
		if !kernel.IsPivot(d) {
			return j
		}
		root := math.Sqrt(d)
		l.Data[j*l.Stride+j] = root
		r := root * (1 / d) // this division need not wait for the root
		for i := j + 1; i < a.Rows; i++ {
			row := l.Data[i*l.Stride:][:j+1]
			s := a.Data[i*a.Stride+j]
			for k, v := range pivotRow {
				s -= row[k] * v
			}
			row[j] = s * r
			if i >= cols {
				u[j*stride+i-cols] = row[j]
			}
		}
	}
	return -1
}
