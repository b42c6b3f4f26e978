// Package chol factorises symmetric matrices:
//
//	A = L L'             positive definite A; L lower triangular
//	P A P' = L' D L      any A; L unit lower triangular, D with blocks of order 1 and 2
//
// Only the lower triangle of A is read. A factorisation is made once with a
// capacity, and then serves any order up to it. When Factorize has returned
// false, the methods that would use the factors panic. The rules of package
// dense apply.
package chol

import (
	"math"

	"github.com/forall/forall/dense"
)

const (
	errShape    = "chol: mismatched shapes"
	errCapacity = "chol: matrix exceeds the capacity"
	errFailed   = "chol: factors used without a successful Factorize"
)

// Cholesky is the factorisation A = L L' of a positive definite matrix.
type Cholesky struct {
	ws     *dense.Workspace
	maxN   int
	l      dense.Matrix
	own    dense.Matrix // holds l, unless it was made in place; zero above the diagonal
	upper  []float64    // scratch: the transpose of a diagonal block
	work   []float64
	ok     bool
	failed int

	source   dense.Matrix
	copyTask func(worker, task int) // copyRows, bound once
}

// New returns a factorisation for orders up to maxN. The first call of
// Factorize allocates maxN^2 numbers; FactorizeInPlace needs none of them.
func New(maxN int, ws *dense.Workspace) *Cholesky {
	c := &Cholesky{ws: ws, maxN: maxN, work: make([]float64, 2*maxN), failed: -1}
	block := min(maxN, blockOrder)
	c.upper = make([]float64, block*paddedStride(block))
	c.copyTask = c.copyRows
	return c
}

// Factorize computes the factor of a, and leaves a as it is. It returns false
// if a is not positive definite or not finite, if a pivot underflows, or if the
// workspace was stopped.
func (c *Cholesky) Factorize(a dense.Matrix) bool {
	n := checkOrder(&a, c.maxN)
	if c.own.Data == nil {
		c.own = dense.New(c.maxN, c.maxN)
	}
	if n != c.own.Rows {
		c.own = dense.Wrap(n, n, c.own.Data[:cap(c.own.Data)])
		c.own.Zero()
	}
	c.l = c.own
	return c.factorize(&a)
}

// FactorizeInPlace is [Cholesky.Factorize] that overwrites the lower triangle
// of a with L, and keeps using that storage. The entries above the diagonal are
// not touched: a caller that saves the diagonal can rebuild a from them.
func (c *Cholesky) FactorizeInPlace(a dense.Matrix) bool {
	checkOrder(&a, c.maxN)
	c.l = a
	return c.factorize(&a)
}

func checkOrder(a *dense.Matrix, maxN int) int {
	if a.Rows != a.Cols {
		panic(errShape)
	}
	if a.Rows > maxN {
		panic(errCapacity)
	}
	return a.Rows
}

// FailedPivot returns the row, from 0, whose pivot was not positive in the last
// factorisation or update. It returns -1 after a success or a stop.
func (c *Cholesky) FailedPivot() int { return c.failed }

// L returns the factor, which shares its storage with c. Above the diagonal it
// is zero, or after FactorizeInPlace whatever was there.
func (c *Cholesky) L() dense.Matrix {
	if !c.ok {
		panic(errFailed)
	}
	return c.l
}

// SolveVec sets x = inverse(A) x.
func (c *Cholesky) SolveVec(x []float64) {
	dense.SolveTriangularVec(x, c.L(), dense.Plain)
	dense.SolveTriangularVec(x, c.l, dense.Transposed)
}

// Solve sets b = inverse(A) b.
func (c *Cholesky) Solve(b dense.Matrix) {
	c.ws.SolveTriangular(b, dense.Left, c.L(), dense.Plain)
	c.ws.SolveTriangular(b, dense.Left, c.l, dense.Transposed)
}

// Inverse writes both triangles of the inverse of A into dst.
func (c *Cholesky) Inverse(dst dense.Matrix) {
	dst.CopyLower(c.L())
	c.ws.InvertTriangular(dst)
	c.gram(dst)
	dst.MirrorLower()
}

// gram replaces the lower triangular m by the lower triangle of m'm.
func (c *Cholesky) gram(m dense.Matrix) {
	n := m.Rows
	if n <= 6 {
		for i := range n {
			for j := range i + 1 {
				sum := 0.0
				for k := i * m.Stride; k < n*m.Stride; k += m.Stride {
					sum += m.Data[k+i] * m.Data[k+j]
				}
				m.Data[i*m.Stride+j] = sum
			}
		}
		return
	}
	if n <= 48 {
		// Here the kernel's speed outweighs the work that it wastes on zeros.
		full := dense.Wrap(n, n, c.upper)
		full.Zero()
		full.CopyLower(m)
		c.ws.RankK(m, 1, full, dense.Transposed, 0)
		return
	}
	h := (n/2 + 7) &^ 7
	first, corner, last := m.View(0, 0, h, h), m.View(h, 0, n-h, h), m.View(h, h, n-h, n-h)
	c.gram(first)
	c.ws.RankK(first, 1, corner, dense.Transposed, 1)
	c.ws.MulTriangular(corner, dense.Left, last, dense.Transposed)
	c.gram(last)
}

// LogDet returns the logarithm of the determinant of A, which is finite even
// where the determinant would overflow or underflow.
func (c *Cholesky) LogDet() float64 {
	l := c.L()
	sum := 0.0
	for i := range l.Rows {
		sum += math.Log(l.At(i, i))
	}
	return 2 * sum
}
