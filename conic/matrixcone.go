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
// the block is sparse so are S and its step V.
//
// Z and its step W are dense matrices. The methods take the block's own part of
// each vector.
type matrixCone struct {
	span
	slack
	function psd.Function
	// needed, if not nil, is where each position's row starts in A. Then only the
	// positions with a nonempty row matter to the dual vector of H(V).
	needed []int

	z, w      dense.Matrix // z is the method's full Z
	second    dense.Matrix // VW from the predictor
	lz        dense.Matrix
	factorZ   *chol.Cholesky
	capacityZ int
}

// matrixWork is the scratch memory of all the blocks.
type matrixWork struct {
	*psd.Workspace
	a, b, strips []float64
	trial        *chol.Cholesky
	capacity     int

	job      stripJob
	lanczos  [2]psd.Lanczos
	relative [2]relative
	plain    symmetric
	least    [2]float64
	tol      float64

	multiplyTask, divideTask, lanczosTask func(worker, task int)
}

// From lanczosOrder on, step lengths are estimated rather than computed.
const lanczosOrder = 48

func (w *matrixWork) reserve(order int, ws *dense.Workspace) {
	if w.Workspace == nil {
		w.Workspace = psd.NewWorkspace(ws)
		w.multiplyTask, w.divideTask, w.lanczosTask = w.multiplyStrip, w.divideStrip, w.estimate
	}
	if w.capacity < order {
		w.trial, w.capacity = chol.New(order, ws), order
	}
	w.a, w.b = grow.Kept(w.a, order*order), grow.Kept(w.b, order*order)
	if order >= sparseOrder {
		w.strips = grow.Kept(w.strips, ws.Workers()*order*stripColumns)
	}
	for k := range w.relative {
		w.relative[k].work = grow.Kept(w.relative[k].work, order)
	}
}

func (c *matrixCone) load(b block, positions []position, z dense.Matrix, shared *matrixWork, builder *sparse.Builder) {
	n := b.order
	c.slack.load(n, positions, shared, builder)
	c.span, c.z = b.span, z
	c.w, c.second, c.lz = grow.Matrix(c.w, n, n), grow.Matrix(c.second, n, n), grow.Matrix(c.lz, n, n)
	if c.capacityZ < n {
		c.factorZ, c.capacityZ = chol.New(n, shared.Dense), n
	}
}

// factorizeZ reports whether Z + step W is positive definite.
func (c *matrixCone) factorizeZ(step float64) bool {
	for i := range c.order {
		vec.AddScaled(c.lz.Row(i)[:i+1], c.z.Row(i)[:i+1], step, c.w.Row(i)[:i+1])
	}
	return c.factorZ.FactorizeInPlace(c.lz)
}

// weigh sets dst to the dual vector of H(V).
func (c *matrixCone) weigh(dst, v []float64) {
	t, _ := c.scratch()
	c.multiply(t, v, c.z)
	c.sample(dst, t, c.needed)
}

// setSecondOrder keeps VW for the corrector, and sets dst to the dual vector of
// Mehrotra's term, the symmetric part of S^-1 V W.
func (c *matrixCone) setSecondOrder(dst, v []float64) {
	c.multiply(c.second, v, c.w)
	c.sample(dst, c.second, c.needed)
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
	c.divide(c.w, t)
	psd.AddTranspose(c.w, -0.5)
	c.w.AddScaled(weight, c.z)
}

// adjustStep adds weight Z - H(V) to W.
func (c *matrixCone) adjustStep(v []float64, weight float64) {
	t, u := c.scratch()
	c.multiply(t, v, c.z)
	c.divide(u, t)
	psd.AddTranspose(u, -0.5)
	u.AddScaled(weight, c.z)
	c.w.AddScaled(1, u)
}

// leastRelative lowers primal and dual to the least eigenvalues of S^-1 V and
// Z^-1 W. For a large block they are estimates to the relative tolerance tol.
func (c *matrixCone) leastRelative(s, v []float64, primal, dual, tol float64) (float64, float64) {
	w := c.shared
	full, trial := c.scratch()
	if c.order >= lanczosOrder {
		c.estimateLeast(v, tol)
		return min(primal, w.least[0]), min(dual, w.least[1])
	}
	// Few of many blocks limit the step, and Cholesky clears the others cheaply.
	trial.Zero()
	for k, at := range c.positions {
		trial.Data[int(at.row)*c.order+int(at.col)] = v[k] - primal*s[k]
	}
	if !w.trial.FactorizeInPlace(trial) {
		scatter(full, c.positions, v)
		primal = min(primal, w.SmallestRelative(c.l, full))
	}
	if vec.AddScaled(trial.Data, c.w.Data, -dual, c.z.Data); !w.trial.FactorizeInPlace(trial) {
		dual = min(dual, w.SmallestRelative(c.lz, c.w))
	}
	return primal, dual
}

// estimateLeast runs Lanczos's method on both sides at once.
func (c *matrixCone) estimateLeast(v []float64, tol float64) {
	w := c.shared
	full, _ := c.scratch()
	s, z := &w.relative[0], &w.relative[1]
	*s, *z = relative{l: c.l, d: full, work: s.work}, relative{l: c.lz, d: c.w, work: z.work}
	if c.sparsity == denseBlock {
		scatter(full, c.positions, v)
	} else {
		c.setPattern(v)
		s.sparseD = &c.pattern
	}
	if c.sparsity == sparseFactor {
		s.sparseL = &c.sparse
	}
	w.tol = tol
	w.Dense.Parallel(2, w.lanczosTask)
}

func (w *matrixWork) estimate(_, side int) {
	op := &w.relative[side]
	w.least[side] = w.lanczos[side].Smallest(op, op.d.Rows, w.tol, 1)
}

// relative is the operator L^-1 D L^-T. The sparse forms are used if not nil.
type relative struct {
	l, d    dense.Matrix
	sparseL *sparse.Cholesky
	sparseD *sparse.Matrix
	work    []float64
}

func (r *relative) Apply(dst, x []float64) {
	work := r.work[:len(x)]
	copy(work, x)
	if r.sparseL != nil {
		r.sparseL.Backward(work)
		r.sparseD.Mul(dst, 0, work)
		r.sparseL.Forward(dst)
		return
	}
	dense.SolveTriangularVec(work, r.l, dense.Transposed)
	if r.sparseD != nil {
		r.sparseD.Mul(dst, 0, work)
	} else {
		dense.MulSymVec(dst, 1, r.d, work, 0)
	}
	dense.SolveTriangularVec(dst, r.l, dense.Plain)
}
