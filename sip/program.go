package sip

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/activeset"
	"github.com/forall/forall/internal/vec"
)

// program is the finite QP, posed and answered in x. Once whitened, it is
// solved by a twin in the variables z of a basis, and the embedded solver only
// holds the data.
type program struct {
	*activeset.Solver
	whitened bool
	*basis
}

// basis is a change of variables x = W z, with the QP in z.
type basis struct {
	// Row k of directions is column k of W, and coordinates is the inverse of W.
	directions, coordinates dense.Matrix
	// twin's first rows are the bounds on the variables in bounded.
	twin    *activeset.Solver
	bounded []int
	// extra is the part of B that is formed in z, since rounding would spoil it in x.
	extra      dense.Matrix
	half, full dense.Matrix // scratch for W'BW
	z, hints   []float64
	keep       []bool
}

func newBasis(n, rows int, ws *dense.Workspace) *basis {
	return &basis{
		directions: dense.New(n, n), coordinates: dense.New(n, n),
		twin: activeset.New(n, n+rows, ws), bounded: make([]int, 0, n),
		extra: dense.New(n, n), half: dense.New(n, n), full: dense.New(n, n),
		z: make([]float64, n), hints: make([]float64, n+rows), keep: make([]bool, n+rows),
	}
}

// normal returns W'a, until the next use of the basis.
func (b *basis) normal(a []float64) []float64 {
	dense.MulVec(b.z, 1, b.directions, dense.Plain, a, 0)
	return b.z
}

// norm returns the length in z of a point or a step.
func (b *basis) norm(x []float64) float64 {
	dense.MulVec(b.z, 1, b.coordinates, dense.Plain, x, 0)
	return vec.Norm2(b.z)
}

// whiten hands the rows to the twin, once the basis is filled in.
func (q *program) whiten(lower, upper []float64) {
	q.whitened, q.bounded = true, q.bounded[:0]
	q.twin.ClearRows()
	for j := range lower {
		if lower[j] > math.Inf(-1) || upper[j] < math.Inf(1) {
			for k := range q.z {
				q.z[k] = q.directions.At(k, j)
			}
			q.twin.AddRow(q.z, math.Inf(-1), math.Inf(1))
			q.bounded = append(q.bounded, j)
		}
	}
	for i := range q.Rows() {
		q.twin.AddRow(q.normal(q.Row(i)), math.Inf(-1), math.Inf(1))
	}
}

func (q *program) addRow(a []float64, lo, hi float64) {
	if q.AddRow(a, lo, hi); q.whitened {
		q.twin.AddRow(q.normal(a), lo, hi)
	}
}

func (q *program) setRow(i int, a []float64) {
	if q.SetRow(i, a); q.whitened {
		q.twin.SetRow(len(q.bounded)+i, q.normal(a))
	}
}

func (q *program) setSides(i int, lo, hi float64) {
	if q.SetSides(i, lo, hi); q.whitened {
		q.twin.SetSides(len(q.bounded)+i, lo, hi)
	}
}

func (q *program) keepRows(keep []bool) {
	if q.KeepRows(keep); q.whitened {
		first := len(q.bounded)
		for i := range first {
			q.keep[i] = true
		}
		q.twin.KeepRows(append(q.keep[:first], keep...))
	}
}

// setHessian takes B from the lower triangle of b, and reports whether it is positive definite.
func (q *program) setHessian(b dense.Matrix, ws *dense.Workspace) bool {
	if !q.whitened {
		return q.SetHessian(b)
	}
	for i := range b.Rows {
		for j, v := range b.Row(i)[:i+1] {
			q.full.Set(i, j, v)
			q.full.Set(j, i, v)
		}
	}
	ws.Mul(q.half, 1, q.directions, dense.Plain, q.full, dense.Plain, 0)
	q.full.CopyFrom(q.extra)
	ws.Mul(q.full, 1, q.half, dense.Plain, q.directions, dense.Transposed, 1)
	raiseDiagonal(q.full)
	return q.twin.SetHessian(q.full)
}

// hint completes the QP, whose Linear, Lower and Upper must be filled in.
func (q *program) hint(y, bound []float64) {
	if !q.whitened {
		q.Hint(y, bound)
		return
	}
	copy(q.twin.Linear, q.normal(q.Linear))
	for i, j := range q.bounded {
		q.twin.SetSides(i, q.Lower[j], q.Upper[j])
		q.hints[i] = -bound[j]
	}
	q.twin.Hint(append(q.hints[:len(q.bounded)], y...), nil)
}

func (q *program) solve(stop func() bool) forall.Status {
	if !q.whitened {
		return q.Solve(stop)
	}
	status := q.twin.Solve(stop)
	dense.MulVec(q.X, 1, q.directions, dense.Transposed, q.twin.X, 0)
	copy(q.Y, q.twin.Y[len(q.bounded):q.twin.Rows()])
	clear(q.Bound)
	for i, j := range q.bounded {
		switch y := q.twin.Y[i]; {
		case y > 0:
			q.Bound[j], q.X[j] = -y, q.Lower[j]
		case y < 0:
			q.Bound[j], q.X[j] = -y, q.Upper[j]
		}
	}
	q.Steps = q.twin.Steps
	return status
}
