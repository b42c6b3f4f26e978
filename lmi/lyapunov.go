package lmi

import (
	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/internal/psd"
)

// Lyapunov is the operator L_X(Y) = (XY + YX)/2 on symmetric matrices.
type Lyapunov struct {
	ws      *dense.Workspace
	eig     *eig.Symmetric
	x, work dense.Matrix
	ok      bool
}

// NewLyapunov returns an operator for matrices of the given order.
func NewLyapunov(size int, ws *dense.Workspace) *Lyapunov {
	return &Lyapunov{ws: ws, eig: eig.New(size, ws), x: dense.New(size, size), work: dense.New(size, size)}
}

// Factorize sets X, and reports whether it is positive definite, which makes
// the operator invertible.
func (l *Lyapunov) Factorize(x dense.Matrix) bool {
	l.x.CopyFrom(x)
	l.ok = x.Rows == 0 || l.eig.Factorize(x) && l.eig.Values()[0] > 0
	return l.ok
}

// Apply sets dst = L_X(y).
func (l *Lyapunov) Apply(dst, y dense.Matrix) { jordan(l.ws, dst, l.x, y) }

// Solve sets dst to the Y with L_X(Y) = b. It panics unless Factorize succeeded.
func (l *Lyapunov) Solve(dst, b dense.Matrix) {
	if !l.ok {
		panic("lmi: the Lyapunov operator is not invertible")
	}
	dst.CopyFrom(b)
	if b.Rows > 0 {
		solveLyapunov(l.ws, dst, l.eig.Vectors(), l.eig.Values(), l.work)
	}
}

// jordan sets dst = (ab + ba)/2.
func jordan(ws *dense.Workspace, dst, a, b dense.Matrix) {
	ws.Mul(dst, 1, a, dense.Plain, b, dense.Plain, 0)
	psd.AddTranspose(dst, 0.5)
}

// solveLyapunov replaces b by L_X^-1 b, given the eigenvectors of X as the rows
// of q. In that basis L_X multiplies entry (i, j) by the mean of two eigenvalues.
func solveLyapunov(ws *dense.Workspace, b, q dense.Matrix, values []float64, work dense.Matrix) {
	congruence(ws, b, q, dense.Plain, b, work)
	for i, vi := range values {
		row := b.Row(i)
		for j, vj := range values {
			row[j] /= (vi + vj) / 2
		}
	}
	congruence(ws, b, q, dense.Transposed, b, work)
}

// congruence sets dst = op(t) m op(t)'. dst may be m.
func congruence(ws *dense.Workspace, dst, t dense.Matrix, op dense.Op, m, work dense.Matrix) {
	other := dense.Transposed
	if op == dense.Transposed {
		other = dense.Plain
	}
	ws.Mul(work, 1, t, op, m, dense.Plain, 0)
	ws.MulLower(dst, 1, work, dense.Plain, t, other, 0)
	dst.MirrorLower()
}
