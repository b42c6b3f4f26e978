package conic

import (
	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/sparse"
	"github.com/forall/forall/internal/vec"
)

// sparsity says how much of a block's work can skip zeros.
type sparsity int

const (
	denseBlock   sparsity = iota
	sparseSteps           // products with S's step V go row by row
	sparseFactor          // and so do those with S^-1, through a sparse Cholesky factor
)

const (
	// Row operations beat a dense product if at most one entry in sparseShare is
	// nonzero, in a block of at least sparseOrder.
	sparseOrder, sparseShare = lanczosOrder, 16
	// stripRows and stripColumns are what a worker takes at a time.
	stripRows, stripColumns = 32, 128
)

// slack does a block's arithmetic with S and with its step V. Both are vectors
// over the block's positions, and are given to each method.
type slack struct {
	order     int
	positions []position
	shared    *matrixWork
	sparsity  sparsity
	inverse   dense.Matrix

	pattern sparse.Matrix // S or V with both triangles, unless denseBlock
	source  []int32       // for each of its entries, the position
	sparse  sparse.Cholesky

	l        dense.Matrix // unless sparseFactor
	dense    *chol.Cholesky
	capacity int
}

func (c *slack) load(n int, positions []position, shared *matrixWork, builder *sparse.Builder) {
	c.order, c.positions, c.shared, c.sparsity = n, positions, shared, denseBlock
	c.inverse = grow.Matrix(c.inverse, n, n)
	if limit := n * n / sparseShare / 2; n >= sparseOrder && len(positions) < limit {
		builder.Reset(2 * len(positions))
		for k, at := range positions {
			if builder.Add(int(at.row), int(at.col), float64(k+1)); at.row != at.col {
				builder.Add(int(at.col), int(at.row), float64(k+1))
			}
		}
		builder.Build(&c.pattern, n, n)
		c.source = grow.Kept(c.source, len(c.pattern.Value))
		for k, v := range c.pattern.Value {
			c.source[k] = int32(v) - 1
		}
		if c.sparsity = sparseSteps; c.sparse.Analyse(&c.pattern, limit-n) {
			c.sparsity = sparseFactor
			return
		}
	}
	if c.l = grow.Matrix(c.l, n, n); c.capacity < n {
		c.dense, c.capacity = chol.New(n, shared.Dense), n
	}
}

// scratch returns two matrices that all the blocks share.
func (c *slack) scratch() (a, b dense.Matrix) {
	return dense.Wrap(c.order, c.order, c.shared.a), dense.Wrap(c.order, c.order, c.shared.b)
}

func (c *slack) setPattern(v []float64) {
	for k, from := range c.source {
		c.pattern.Value[k] = v[from]
	}
}

// factorizeS reports whether S is positive definite.
func (c *slack) factorizeS(s []float64) bool {
	if c.sparsity == sparseFactor {
		c.setPattern(s)
		return c.sparse.Factorize(&c.pattern)
	}
	c.l.Zero()
	for k, at := range c.positions {
		c.l.Data[int(at.row)*c.order+int(at.col)] = s[k]
	}
	return c.dense.FactorizeInPlace(c.l)
}

// invert computes S^-1 from the last factorisation.
func (c *slack) invert() {
	if c.sparsity != sparseFactor {
		c.dense.Inverse(c.inverse)
		return
	}
	c.shared.job = stripJob{c: c, dst: c.inverse}
	c.shared.Dense.Parallel((c.order+stripColumns-1)/stripColumns, c.shared.divideTask)
}

// stripJob is a product that is being shared among the workers.
type stripJob struct {
	c      *slack
	dst, m dense.Matrix
}

// multiply sets dst = V m. It uses the second scratch matrix.
func (c *slack) multiply(dst dense.Matrix, v []float64, m dense.Matrix) {
	w := c.shared
	if c.sparsity == denseBlock {
		_, full := c.scratch()
		scatter(full, c.positions, v)
		w.Dense.Mul(dst, 1, full, dense.Plain, m, dense.Plain, 0)
		return
	}
	c.setPattern(v)
	w.job = stripJob{c, dst, m}
	w.Dense.Parallel((c.order+stripRows-1)/stripRows, w.multiplyTask)
}

func (w *matrixWork) multiplyStrip(_, strip int) {
	c, dst, m := w.job.c, w.job.dst, w.job.m
	for i := strip * stripRows; i < min((strip+1)*stripRows, c.order); i++ {
		cols, values := c.pattern.Row(i)
		row := dst.Row(i)
		vec.ScaleTo(row, values[0], m.Row(int(cols[0])))
		for k := 1; k < len(cols); k++ {
			vec.Axpy(row, values[k], m.Row(int(cols[k])))
		}
	}
}

// divide sets dst = S^-1 m. A product with the inverse would cost the same, but
// would spread its rounding error into the directions where S is large.
func (c *slack) divide(dst, m dense.Matrix) {
	w := c.shared
	if c.sparsity != sparseFactor {
		dst.CopyFrom(m)
		c.dense.Solve(dst)
		return
	}
	w.job = stripJob{c, dst, m}
	w.Dense.Parallel((c.order+stripColumns-1)/stripColumns, w.divideTask)
}

// divideStrip solves for some columns. An empty m stands for the identity.
func (w *matrixWork) divideStrip(worker, strip int) {
	n, first := w.job.c.order, strip*stripColumns
	width := min(stripColumns, n-first)
	// A compact copy stays in the cache, whatever the stride.
	b := dense.Wrap(n, width, w.strips[worker*n*stripColumns:])
	if w.job.m.Rows > 0 {
		b.CopyFrom(w.job.m.View(0, first, n, width))
	} else {
		b.Zero()
		b.View(first, 0, width, width).SetIdentity()
	}
	w.job.c.sparse.Solve(b)
	w.job.dst.View(0, first, n, width).CopyFrom(b)
}

// sample sets dst to the dual vector of the symmetric part of S^-1 t. If rows is
// not nil, the positions whose rows there are empty may be left as zero. It uses
// the second scratch matrix.
func (c *slack) sample(dst []float64, t dense.Matrix, rows []int) {
	_, u := c.scratch()
	wanted := len(dst)
	if rows != nil {
		wanted = min(wanted, rows[len(dst)]-rows[0])
	}
	if n := c.order; n < sparseOrder || wanted >= n*n/sparseShare/2 {
		c.divide(u, t)
		for k, at := range c.positions {
			i, j := int(at.row), int(at.col)
			dst[k] = (u.Data[i*n+j] + u.Data[j*n+i]) * at.multiplicity() / 2
		}
		return
	}
	u.CopyTransposed(t)
	for k, at := range c.positions {
		switch i, j := int(at.row), int(at.col); {
		case rows != nil && rows[k] == rows[k+1]:
			dst[k] = 0
		case i == j:
			dst[k] = vec.Dot(c.inverse.Row(i), u.Row(i))
		default:
			dst[k] = vec.Dot(c.inverse.Row(i), u.Row(j)) + vec.Dot(c.inverse.Row(j), u.Row(i))
		}
	}
}

// indefiniteness returns max(0, -lambda_min) of a matrix of the block's order.
// If the matrix has no Cholesky factor, that is at least its rounding error. In a
// hurry, a large block gets an estimate.
func (c *slack) indefiniteness(positions []position, values []float64, hurry bool) float64 {
	w := c.shared
	m, _ := c.scratch()
	if scatter(m, positions, values); hurry && c.order >= lanczosOrder {
		w.plain.Matrix = m
		return max(0, -w.lanczos[0].Smallest(&w.plain, c.order, 1e-3, 0))
	}
	if w.trial.FactorizeInPlace(m) {
		return 0
	}
	scatter(m, positions, values)
	return max(epsilon*vec.NormInf(values), -w.Smallest(m))
}

// symmetric is a matrix as an operator.
type symmetric struct{ dense.Matrix }

func (m *symmetric) Apply(dst, x []float64) { dense.MulSymVec(dst, 1, m.Matrix, x, 0) }
