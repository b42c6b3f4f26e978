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
	// Up to scalarOrder, plain loops beat panels.
	scalarOrder = 12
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
// Each reflection changes the matrix by -(v w' + w v'), where
// w = p - (tau p'v / 2) v, and p is tau times the current matrix times v.
func (s *Symmetric) tridiagonalize() bool {
	top := len(s.d)
	for ; top > scalarOrder; top = max(top-reducePanel, scalarOrder) {
		if top < len(s.d) && s.ws.Stopped() {
			return false
		}
		s.reduceRows(max(top-reducePanel, scalarOrder), top)
	}
	for i := top - 1; i >= 0; i-- {
		s.reduceRow(i)
	}
	return true
}

// reflector takes d[i], e[i-1] and tau[i] from row i, and returns its v.
func (s *Symmetric) reflector(i int) []float64 {
	row := s.a.Row(i)
	s.d[i] = row[i]
	clear(row[i:min(i+backPanel, len(row))]) // transformBack reads this far
	if i > 0 {
		s.tau[i], s.e[i-1] = vec.Reflector(row[:i], i-1)
	}
	return row[:i]
}

// reduceRow clears row i and updates the rows above it.
func (s *Symmetric) reduceRow(i int) {
	v := s.reflector(i)
	if i == 0 || s.tau[i] == 0 {
		return
	}
	var store [scalarOrder]float64
	w, tau := store[:i], s.tau[i]
	for r, vr := range v {
		row := s.a.Row(r)[:r+1]
		sum := row[r] * vr
		for j, x := range row[:r] {
			sum += x * v[j]
			w[j] += x * vr
		}
		w[r] = sum
	}
	half := tau / 2 * vec.Dot(w, v)
	for r, vr := range v {
		wr := tau * (w[r] - half*vr)
		w[r] = wr
		row := s.a.Row(r)[:r+1]
		for j := range row {
			row[j] -= vr*w[j] + wr*v[j]
		}
	}
}

// reduceRows is reduceRow for the rows from top-1 up to left. It gathers their
// updates and applies them as one product (Dongarra, Hammarling and Sorensen).
func (s *Symmetric) reduceRows(left, top int) {
	// vw has the rows v, w, v, w, ... and wv has the same with each pair exchanged.
	rows := 2 * (top - left)
	vw := s.scratch(0, rows, top)
	wv := s.scratch(len(vw.Data), rows, top)
	var coefficients [2 * reducePanel]float64
	for i := top - 1; i >= left; i-- {
		k := 2 * (top - 1 - i)
		c := coefficients[:k]
		for p := range c {
			c[p] = vw.At(p^1, i)
		}
		dense.MulVec(s.a.Row(i)[:i+1], -1, vw.View(0, 0, k, i+1), dense.Transposed, c, 1)
		v, w := s.reflector(i), vw.Row(k + 1)[:i]
		copy(vw.Row(k), v)
		tau := s.tau[i]
		if tau == 0 {
			clear(w)
			continue
		}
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

// transformBack turns the eigenvectors of the tridiagonal matrix into those of
// a. With their vectors as the rows of Y, a run of reflections multiplies to
// I - Y' inverse(T') Y, where the lower triangular T is Y Y' with 1/tau on its diagonal.
func (s *Symmetric) transformBack() bool {
	n := len(s.d)
	if n <= scalarOrder/2 {
		for i := 2; i < n; i++ {
			v := s.a.Row(i)[:i]
			for r := range n {
				x := s.v.Row(r)[:i]
				vec.Axpy(x, -s.tau[i]*vec.Dot(x, v), v)
			}
		}
		return true
	}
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
