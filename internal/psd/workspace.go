package psd

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/internal/grow"
)

// parallelWork is the number of scalar operations that is worth sharing.
const parallelWork = 1e5

// Workspace is the scratch memory that all the blocks of a problem share.
type Workspace struct {
	Dense *dense.Workspace

	eig     *eig.Symmetric
	eigSize int
	scratch []scratch // one for each worker
	schur   schurJob
	task    func(worker, batch int) // schur.do, bound once
}

type scratch struct {
	dense    *dense.Workspace
	p, r, u  []float64 // square, of the largest order
	products []float64 // inner products of a term, or of a batch, with the others
	packed   []float64
	slots    []int32 // by row: 0, or its place in rows plus 1
	rows     []int32
}

// NewWorkspace returns a workspace that computes with ws.
func NewWorkspace(ws *dense.Workspace) *Workspace {
	w := &Workspace{Dense: ws, scratch: make([]scratch, ws.Workers())}
	for i := range w.scratch {
		w.scratch[i].dense = ws.Worker(i)
	}
	w.task = w.schur.do
	return w
}

// WorkspaceFloats bounds the memory of a Workspace, in float64 values.
func WorkspaceFloats(size, terms, workers int) float64 {
	area := float64(size) * float64(size)
	return 3*area + float64(max(workers, 1))*(3*area+batch*float64(terms))
}

// FunctionFloats bounds the memory of a Function, in float64 values, with its
// share of a Workspace for packed products.
func FunctionFloats(size, entries, variables float64, workers int) float64 {
	terms, triangle := min(entries, variables), size*(size+1)/2
	floats := 4*entries + 11*terms + 2*size
	if size > 2 && entries >= denseShare*terms*triangle {
		floats += (terms + float64(max(workers, 1))*min(terms, batch)) * triangle
	}
	return floats
}

// Reserve makes room for all that f has room for.
func (w *Workspace) Reserve(f *Function) {
	size, terms := f.size, cap(f.terms)
	products, packed := terms, 0
	if cap(f.packed.Data) > 0 {
		products, packed = min(terms, batch)*terms, min(terms, batch)*Triangle(size)
	}
	for i := range w.scratch {
		s := &w.scratch[i]
		s.p, s.r, s.u = atLeast(s.p, size*size), atLeast(s.r, size*size), atLeast(s.u, size*size)
		s.products, s.packed = atLeast(s.products, products), atLeast(s.packed, packed)
		s.slots, s.rows = atLeast(s.slots, size), grow.Empty(s.rows, size)
	}
}

func atLeast[T any](s []T, n int) []T {
	if len(s) < n {
		return make([]T, n)
	}
	return s
}

// Eigensolver returns the shared eigensolver, with room for order n.
func (w *Workspace) Eigensolver(n int) *eig.Symmetric {
	if w.eig == nil || w.eigSize < n {
		w.eig, w.eigSize = eig.New(n, w.Dense), n
	}
	return w.eig
}

// Scratch returns a matrix of order n that lasts until the next use of w.
func (w *Workspace) Scratch(n int) dense.Matrix { return dense.Wrap(n, n, w.scratch[0].u) }

// Eigen sets the eigenvalues of a, ascending, and its eigenvectors, one a row.
func (w *Workspace) Eigen(vectors dense.Matrix, values []float64, a dense.Matrix) bool {
	e := w.Eigensolver(a.Rows)
	if !e.Factorize(a) {
		return false
	}
	vectors.CopyFrom(e.Vectors())
	copy(values, e.Values())
	return true
}

// Smallest returns the least eigenvalue of a, or NaN if it cannot be found.
func (w *Workspace) Smallest(a dense.Matrix) float64 {
	switch a.Rows {
	case 1:
		return a.Data[0] + (a.Data[0] - a.Data[0])
	case 2:
		p, q, r := a.Data[0], a.Data[a.Stride], a.Data[a.Stride+1]
		return (p+r)/2 - math.Hypot((p-r)/2, q)
	}
	return w.Eigensolver(a.Rows).Smallest(a)
}

// SmallestRelative returns the least eigenvalue of L^-1 d L^-T. The matrix
// LL' + s d is singular at s = -1/that.
func (w *Workspace) SmallestRelative(l, d dense.Matrix) float64 {
	if d.Rows == 1 {
		return d.Data[0]/l.Data[0]/l.Data[0] + (d.Data[0] - d.Data[0])
	}
	m := w.Scratch(d.Rows)
	m.CopyFrom(d)
	w.Dense.SolveTriangular(m, dense.Left, l, dense.Plain)
	w.Dense.SolveTriangular(m, dense.Right, l, dense.Transposed)
	return w.Smallest(m)
}

// CholeskyFloats bounds the scratch memory of a Cholesky factorisation that works
// in place, which holds one diagonal block of its own.
func CholeskyFloats(size float64) float64 {
	block := min(size+8, 200)
	return block*block + 2*size
}
