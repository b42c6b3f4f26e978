package eig

import (
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

const (
	// reducePanel rows are reduced between updates of the rest of the matrix.
	reducePanel = 16
	// backPanel reflections are applied to the eigenvectors as one block.
	backPanel = 96
)

// scratch returns a matrix in the panel storage, from offset on.
func (s *Symmetric) scratch(offset, rows, cols int) dense.Matrix {
	if s.panel == nil {
		s.panel = make([]float64, 3*min(s.maxN+reducePanel, backPanel)*paddedStride(s.maxN))
	}
	stride := paddedStride(cols)
	return dense.Matrix{Rows: rows, Cols: cols, Stride: stride, Data: s.panel[offset:][:rows*stride]}
}

// tridiagonalize reduces a to d and e, from the last row up. Row i of a is left
// holding the v of the reflection I - tau[i] v v' that cleared it.
//
// Each reflection changes the matrix by -(v w' + w v'). A panel of such changes
// is gathered, and applied as one product (Dongarra, Hammarling and Sorensen).
func (s *Symmetric) tridiagonalize() bool {
	n := len(s.d)
	// vw has the rows v, w, v, w, ... and wv has the same with each pair exchanged.
	rows := 2 * min(reducePanel, n)
	vw := s.scratch(0, rows, n)
	wv := s.scratch(len(vw.Data), rows, n)
	var coefficients [2 * reducePanel]float64
	for top := n; top > 0; top -= reducePanel {
		if top < n && s.ws.Stopped() {
			return false
		}
		left := max(0, top-reducePanel)
		for i := top - 1; i >= left; i-- {
			k := 2 * (top - 1 - i)
			row, c := s.a.Row(i), coefficients[:k]
			for p := range c {
				c[p] = vw.At(p^1, i)
			}
			dense.MulVec(row[:i+1], -1, vw.View(0, 0, k, i+1), dense.Transposed, c, 1)
			s.d[i] = row[i]
			clear(row[i:min(i+backPanel, n)])
			if i == 0 {
				s.e[n-1] = 0
				return true
			}
			v, w := row[:i], vw.Row(k + 1)[:i]
			s.tau[i], s.e[i-1] = vec.Reflector(v, i-1)
			tau := s.tau[i]
			copy(vw.Row(k), v)
			if tau == 0 {
				clear(w)
				continue
			}

			// w = p - (tau p'v / 2) v, where p is tau times the current matrix times v.
			dense.MulSymVec(w, tau, s.a.View(0, 0, i, i), v, 0)
			earlier := vw.View(0, 0, k, i)
			dense.MulVec(c, 1, earlier, dense.Plain, v, 0)
			for p := 0; p < k; p += 2 {
				c[p], c[p+1] = c[p+1], c[p]
			}
			dense.MulVec(w, -tau, earlier, dense.Transposed, c, 1)
			vec.Axpy(w, -tau/2*vec.Dot(w, v), v)
		}
		for p := range rows {
			copy(wv.Row(p)[:left], vw.Row(p^1))
		}
		s.ws.MulLower(s.a.View(0, 0, left, left), -1, vw.View(0, 0, rows, left), dense.Transposed,
			wv.View(0, 0, rows, left), dense.Plain, 1)
	}
	return true
}

// transformBack turns the eigenvectors of the tridiagonal matrix into those of
// a. With their vectors as the rows of Y, a run of reflections multiplies to
// I - Y' inverse(T') Y, where the lower triangular T is Y Y' with 1/tau on its diagonal.
func (s *Symmetric) transformBack() bool {
	n := len(s.d)
	panel := min(backPanel, 24*(1+n/128))
	for first := 2; first < n; first += panel {
		if first > 2 && s.ws.Stopped() {
			return false
		}
		b := min(panel, n-first)
		m := first + b - 1
		y, z := s.a.View(first, 0, b, m), s.v.View(0, 0, n, m)
		t := s.scratch(0, b, b)
		u := s.scratch(len(t.Data), b, m)
		w := dense.Wrap(n, b, s.panel[len(t.Data)+len(u.Data):])
		for i := range b {
			if s.tau[first+i] == 0 {
				clear(y.Row(i))
			}
		}
		s.ws.RankK(t, 1, y, dense.Plain, 0)
		for i := range b {
			t.Set(i, i, 1/max(s.tau[first+i], 1)) // tau is 0, or from 1 to 2
		}
		u.CopyFrom(y)
		s.ws.SolveTriangular(u, dense.Left, t, dense.Transposed)
		s.ws.Mul(w, 1, z, dense.Plain, y, dense.Transposed, 0)
		s.ws.Mul(z, -1, w, dense.Plain, u, dense.Plain, 1)
	}
	return true
}
