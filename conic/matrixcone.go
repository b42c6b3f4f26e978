package conic

import (
	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/psd"
	"github.com/forall/forall/internal/sparse"
	"github.com/forall/forall/internal/vec"
)

// matrixCone is the state of one block. It uses the HKM direction, in which
// H(V) is the symmetric part of S^-1 V Z. That needs no eigenvectors, and when
// the block is sparse so is V, which leaves one dense product a direction.
//
// S and its step V are vectors over the block's positions. Z and its step W are
// dense matrices. The methods take the block's own part of each vector.
type matrixCone struct {
	block
	positions []position
	function  psd.Function
	shared    *matrixWork

	z, w             dense.Matrix // z is the method's full Z
	inverse, second  dense.Matrix // S^-1, and VW from the predictor
	ls, lz           dense.Matrix
	factorS, factorZ *chol.Cholesky
	capacity         int

	sparse  bool
	pattern sparse.Matrix // V with both triangles, if sparse
	source  []int32       // for each of its entries, the position
}

// matrixWork is the scratch memory of all the blocks.
type matrixWork struct {
	*psd.Workspace
	a, b     []float64
	trial    *chol.Cholesky
	capacity int
	lanczos  [2]psd.Lanczos
	relative [2]relative
	least    [2]float64
	tol      float64
	product  struct {
		c      *matrixCone
		dst, m dense.Matrix
	}
	productTask, lanczosTask func(worker, task int)
}

const (
	// A block of sparseOrder or more is sparse if at most one entry in
	// sparseShare can be nonzero. Below that share, row operations beat a product.
	sparseOrder, sparseShare = 32, 16
	// From lanczosOrder on, step lengths are estimated rather than computed.
	lanczosOrder = 48
	// stripRows is the number of rows that a worker takes at a time.
	stripRows = 32
)

func (w *matrixWork) reserve(order int, ws *dense.Workspace) {
	if w.Workspace == nil {
		w.Workspace = psd.NewWorkspace(ws)
		w.productTask, w.lanczosTask = w.multiplyStrip, w.estimate
	}
	if w.capacity < order {
		w.trial, w.capacity = chol.New(order, ws), order
	}
	w.a, w.b = grow.Kept(w.a, order*order), grow.Kept(w.b, order*order)
	for k := range w.relative {
		w.relative[k].work = grow.Kept(w.relative[k].work, order)
	}
}

func (c *matrixCone) load(b block, positions []position, z dense.Matrix, shared *matrixWork, builder *sparse.Builder) {
	n := b.order
	c.block, c.positions, c.z, c.shared = b, positions, z, shared
	c.w, c.inverse, c.second = grow.Matrix(c.w, n, n), grow.Matrix(c.inverse, n, n), grow.Matrix(c.second, n, n)
	c.ls, c.lz = grow.Matrix(c.ls, n, n), grow.Matrix(c.lz, n, n)
	if c.capacity < n {
		c.factorS, c.factorZ, c.capacity = chol.New(n, shared.Dense), chol.New(n, shared.Dense), n
	}
	if c.sparse = n >= sparseOrder && 2*b.size < n*n/sparseShare; !c.sparse {
		return
	}
	builder.Reset(2 * b.size)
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
}

func (c *matrixCone) scratch() (a, b dense.Matrix) {
	return dense.Wrap(c.order, c.order, c.shared.a), dense.Wrap(c.order, c.order, c.shared.b)
}

// factorizeS reports whether S is positive definite.
func (c *matrixCone) factorizeS(s []float64) bool {
	c.ls.Zero()
	for k, at := range c.positions {
		c.ls.Data[int(at.row)*c.order+int(at.col)] = s[k]
	}
	return c.factorS.FactorizeInPlace(c.ls)
}

// factorizeZ reports whether Z + step W is positive definite.
func (c *matrixCone) factorizeZ(step float64) bool {
	for i := range c.order {
		vec.AddScaled(c.lz.Row(i)[:i+1], c.z.Row(i)[:i+1], step, c.w.Row(i)[:i+1])
	}
	return c.factorZ.FactorizeInPlace(c.lz)
}

func (c *matrixCone) setPattern(v []float64) {
	for k, from := range c.source {
		c.pattern.Value[k] = v[from]
	}
}

// multiply sets dst = V m. It uses the second scratch matrix.
func (c *matrixCone) multiply(dst dense.Matrix, v []float64, m dense.Matrix) {
	w := c.shared
	if !c.sparse {
		_, full := c.scratch()
		scatter(full, c.positions, v)
		w.Dense.Mul(dst, 1, full, dense.Plain, m, dense.Plain, 0)
		return
	}
	c.setPattern(v)
	w.product.c, w.product.dst, w.product.m = c, dst, m
	w.Dense.Parallel((c.order+stripRows-1)/stripRows, w.productTask)
}

func (w *matrixWork) multiplyStrip(_, strip int) {
	c, dst, m := w.product.c, w.product.dst, w.product.m
	for i := strip * stripRows; i < min((strip+1)*stripRows, c.order); i++ {
		cols, values := c.pattern.Row(i)
		row := dst.Row(i)
		vec.ScaleTo(row, values[0], m.Row(int(cols[0])))
		for k := 1; k < len(cols); k++ {
			vec.Axpy(row, values[k], m.Row(int(cols[k])))
		}
	}
}

// sample sets dst to the dual vector of the symmetric part of S^-1 t, with no
// dense product if the block is sparse. It uses the second scratch matrix.
func (c *matrixCone) sample(dst []float64, t dense.Matrix) {
	_, u := c.scratch()
	if c.sparse {
		u.CopyTransposed(t)
	} else {
		c.shared.Dense.Mul(u, 1, c.inverse, dense.Plain, t, dense.Plain, 0)
	}
	for k, at := range c.positions {
		i, j := int(at.row), int(at.col)
		switch {
		case !c.sparse:
			dst[k] = (u.Data[i*c.order+j] + u.Data[j*c.order+i]) * at.multiplicity() / 2
		case i == j:
			dst[k] = vec.Dot(c.inverse.Row(i), u.Row(i))
		default:
			dst[k] = vec.Dot(c.inverse.Row(i), u.Row(j)) + vec.Dot(c.inverse.Row(j), u.Row(i))
		}
	}
}

// weigh sets dst to the dual vector of H(V).
func (c *matrixCone) weigh(dst, v []float64) {
	t, _ := c.scratch()
	c.multiply(t, v, c.z)
	c.sample(dst, t)
}

// setSecondOrder keeps VW for the corrector, and sets dst to the dual vector of
// Mehrotra's term, the symmetric part of S^-1 V W.
func (c *matrixCone) setSecondOrder(dst, v []float64) {
	c.multiply(c.second, v, c.w)
	c.sample(dst, c.second)
}

// setStep sets W = mu S^-1 + weight Z - H(V), less Mehrotra's term if asked.
func (c *matrixCone) setStep(v []float64, mu, weight float64, corrected bool) {
	t, _ := c.scratch()
	if c.multiply(t, v, c.z); corrected {
		t.AddScaled(1, c.second)
	}
	for i := range c.order {
		t.Data[i*c.order+i] -= mu
	}
	c.shared.Dense.Mul(c.w, 1, c.inverse, dense.Plain, t, dense.Plain, 0)
	psd.AddTranspose(c.w, -0.5)
	c.w.AddScaled(weight, c.z)
}

// adjustStep adds weight Z - H(V) to W.
func (c *matrixCone) adjustStep(v []float64, weight float64) {
	t, u := c.scratch()
	c.multiply(t, v, c.z)
	c.shared.Dense.Mul(u, 1, c.inverse, dense.Plain, t, dense.Plain, 0)
	psd.AddTranspose(u, -0.5)
	u.AddScaled(weight, c.z)
	c.w.AddScaled(1, u)
}

// leastRelative returns the least eigenvalues of S^-1 V and Z^-1 W. For a large
// block they are estimates to the relative tolerance tol.
func (c *matrixCone) leastRelative(v []float64, tol float64) (primal, dual float64) {
	w := c.shared
	full, _ := c.scratch()
	if c.order < lanczosOrder {
		scatter(full, c.positions, v)
		return w.SmallestRelative(c.ls, full), w.SmallestRelative(c.lz, c.w)
	}
	w.relative[0].l, w.relative[0].d, w.relative[0].pattern = c.ls, full, nil
	w.relative[1].l, w.relative[1].d = c.lz, c.w
	if c.sparse {
		c.setPattern(v)
		w.relative[0].pattern = &c.pattern
	} else {
		scatter(full, c.positions, v)
	}
	w.tol = tol
	w.Dense.Parallel(2, w.lanczosTask)
	return w.least[0], w.least[1]
}

func (w *matrixWork) estimate(_, side int) {
	op := &w.relative[side]
	w.least[side] = w.lanczos[side].Smallest(op, op.l.Rows, w.tol, 1)
}

// relative is the operator L^-1 D L^-T, where D is pattern if that is not nil.
type relative struct {
	l, d    dense.Matrix
	pattern *sparse.Matrix
	work    []float64
}

func (r *relative) Apply(dst, x []float64) {
	work := r.work[:len(x)]
	copy(work, x)
	dense.SolveTriangularVec(work, r.l, dense.Transposed)
	if r.pattern != nil {
		r.pattern.Mul(dst, 0, work)
	} else {
		dense.MulSymVec(dst, 1, r.d, work, 0)
	}
	dense.SolveTriangularVec(dst, r.l, dense.Plain)
}

// indefiniteness returns max(0, -lambda_min) of a matrix of the block's order.
func (c *matrixCone) indefiniteness(positions []position, values []float64) float64 {
	w := c.shared
	m, _ := c.scratch()
	if scatter(m, positions, values); w.trial.FactorizeInPlace(m) {
		return 0
	}
	scatter(m, positions, values)
	return max(0, -w.Smallest(m))
}
