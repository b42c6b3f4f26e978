package nsdp

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// H2 returns the squared H2 norm from w to z under a gain, and whether the loop is stable.
func (p Plant) H2(gain dense.Matrix) (cost float64, stable bool) {
	ws := dense.NewWorkspace(1)
	gramian, stable := lyapunov(ws, closed(ws, p.A, p.B, gain, p.C), multiply(ws, p.B1, dense.Plain, p.B1, dense.Transposed))
	if !stable {
		return math.Inf(1), false
	}
	g := closed(ws, p.C1, p.D12, gain, p.C)
	return max(dense.Dot(g, multiply(ws, g, dense.Plain, gramian, dense.Plain)), 0), true
}

// abscissa returns, by bisection, a little more than the largest real part of
// an eigenvalue of f, and a bound on the eigenvalues' size.
func abscissa(ws *dense.Workspace, f dense.Matrix) (right, size float64) {
	if size = vec.Norm2(f.Data); size == 0 {
		size = 1
	}
	left, right := -2*size, 2*size
	for range 30 {
		middle := (left + right) / 2
		if _, stable := lyapunov(ws, shifted(f, -middle), f); stable {
			right = middle
		} else {
			left = middle
		}
	}
	return right, size
}

// lyapunov solves FP + PF' + source = 0 by Smith's doubling, and reports whether
// F is stable. The Cayley transform T of F has powers that vanish just if it is.
func lyapunov(ws *dense.Workspace, f, source dense.Matrix) (dense.Matrix, bool) {
	n := f.Rows
	pole := vec.Norm2(f.Data) / math.Sqrt(float64(n))
	qr := dense.NewQR(n, n, ws)
	if !qr.Factorize(shifted(f, -pole)) || qr.Rank() < n {
		return dense.Matrix{}, false
	}
	inverse, identity := dense.New(n, n), shifted(dense.New(n, n), 1)
	for i := range n {
		qr.SolveVec(inverse.Row(i), dense.Transposed, identity.Row(i))
	}
	t, work := identity, dense.New(n, n)
	t.AddScaled(2*pole, inverse)
	sum := multiply(ws, multiply(ws, inverse, dense.Plain, source, dense.Plain), dense.Plain, inverse, dense.Transposed)
	sum.Scale(2 * pole)
	// Past 2^50 steps, rounding alone could decide on which side of the axis a pole lies.
	for range 50 {
		size := vec.Norm2(t.Data)
		if size < 1e-10 {
			return sum, true
		} else if !(size < 1e50) {
			break
		}
		ws.Mul(work, 1, t, dense.Plain, sum, dense.Plain, 0)
		ws.Mul(sum, 1, work, dense.Plain, t, dense.Transposed, 1)
		ws.Mul(work, 1, t, dense.Plain, t, dense.Plain, 0)
		t, work = work, t
	}
	return dense.Matrix{}, false
}

// closed returns base + left gain right.
func closed(ws *dense.Workspace, base, left, gain, right dense.Matrix) dense.Matrix {
	m := multiply(ws, multiply(ws, left, dense.Plain, gain, dense.Plain), dense.Plain, right, dense.Plain)
	m.AddScaled(1, base)
	return m
}

func multiply(ws *dense.Workspace, a dense.Matrix, opA dense.Op, b dense.Matrix, opB dense.Op) dense.Matrix {
	rows, cols := a.Rows, b.Cols
	if opA == dense.Transposed {
		rows = a.Cols
	}
	if opB == dense.Transposed {
		cols = b.Rows
	}
	m := dense.New(rows, cols)
	ws.Mul(m, 1, a, opA, b, opB, 0)
	return m
}

// shifted returns a + by I.
func shifted(a dense.Matrix, by float64) dense.Matrix {
	m := dense.New(a.Rows, a.Rows)
	m.CopyFrom(a)
	for i := range m.Rows {
		m.Row(i)[i] += by
	}
	return m
}

// meanDiagonal returns the size of a semidefinite matrix, or 1 if it is zero.
func meanDiagonal(a dense.Matrix) (mean float64) {
	for i := range a.Rows {
		mean += a.At(i, i) / float64(a.Rows)
	}
	if !(mean > 0) {
		return 1
	}
	return mean
}
