package sip

import (
	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/run"
)

// rootFactor factorises B = M + H_P without forming H_P, whose condition number
// is the square of that of the scaled F_i. It costs several times as much as
// Cholesky's method, so it waits until that has let the iteration stall.
type rootFactor struct {
	stack dense.Matrix // the scaled F_i, over the transposed factor of M
	rest  *chol.Cholesky
	qr    *dense.QR
}

// factoriseByQR needs b to hold M. It fails if M is not positive definite.
func (m *method) factoriseByQR() bool {
	n, rows := m.n, m.fn.RootRows()
	if m.root == nil {
		if run.Fits(m.settings.Settings, m.floats+float64(n)*(3*float64(rows)+5*float64(n))) != nil {
			return false
		}
		m.root = &rootFactor{dense.New(rows+n, n), chol.New(n, m.ws), dense.NewQR(rows+n, n, m.ws)}
	}
	r := m.root
	m.allowForRounding()
	if !r.rest.Factorize(m.b) || !m.scaling.Root(r.stack.View(0, 0, rows, n)) {
		return false
	}
	square := r.stack.View(rows, 0, n, n)
	square.CopyTransposed(r.rest.L())
	for i := range n {
		clear(square.Row(i)[:i])
	}
	if !r.qr.Factorize(r.stack) {
		return false
	}
	r.qr.R(square)
	for i := range n {
		for j := range i {
			square.Set(i, j, square.At(j, i))
		}
	}
	return m.qp.SetFactor(square)
}
