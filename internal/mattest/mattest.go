// Package mattest makes matrices for the tests of the kernel packages, and
// checks results with arithmetic that shares no code with them.
package mattest

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/kernel"
)

// Eps is the spacing of floating-point numbers at 1.
const Eps = 0x1p-52

// EachPath runs f as a subtest on every kernel path that is available.
func EachPath(t *testing.T, f func(t *testing.T)) {
	for _, path := range kernel.Paths() {
		kernel.With(path, func() { t.Run(path.String(), f) })
	}
}

// Sizes returns the orders to test: those up to 40 alone with -short, and up to
// 200 on the plain Go path when a faster one covers the rest.
func Sizes(orders ...int) []int {
	var kept []int
	for _, n := range orders {
		slow := kernel.Active() == kernel.Go && len(kernel.Paths()) > 1
		if (n <= 40 || !testing.Short()) && (n <= 200 || !slow) {
			kept = append(kept, n)
		}
	}
	return kept
}

// Rand returns a seeded generator.
func Rand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// Vector returns n numbers drawn from [-1, 1).
func Vector(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = 2*rng.Float64() - 1
	}
	return x
}

// Column returns x as a matrix of one column.
func Column(x []float64) dense.Matrix { return dense.Wrap(len(x), 1, x) }

// Fenced returns a copy of a whose rows are followed by NaN.
func Fenced(a dense.Matrix) dense.Matrix {
	m := dense.Matrix{Rows: a.Rows, Cols: a.Cols, Stride: a.Cols + 3}
	m.Data = make([]float64, (m.Rows+1)*m.Stride)
	for i := range m.Data {
		m.Data[i] = math.NaN()
	}
	for i := range m.Rows {
		copy(m.Row(i), a.Row(i))
	}
	return m
}

// CheckFence fails the test if the NaN around a fenced matrix was overwritten.
func CheckFence(tb testing.TB, m dense.Matrix) {
	tb.Helper()
	for k, v := range m.Data {
		if i, j := k/m.Stride, k%m.Stride; (i >= m.Rows || j >= m.Cols) && !math.IsNaN(v) {
			tb.Fatalf("wrote (%d, %d), outside a %d by %d matrix", i, j, m.Rows, m.Cols)
		}
	}
}

// Random returns a fenced matrix with entries drawn from [-1, 1).
func Random(rng *rand.Rand, rows, cols int) dense.Matrix {
	return Fenced(dense.Wrap(rows, cols, Vector(rng, rows*cols)))
}

// Symmetric returns a random symmetric matrix with shift added to its diagonal.
func Symmetric(rng *rand.Rand, n int, shift float64) dense.Matrix {
	a := Random(rng, n, n)
	for i := range n {
		for j := range i {
			a.Set(j, i, a.At(i, j))
		}
		a.Set(i, i, a.At(i, i)+shift)
	}
	return a
}

// WithSpectrum returns a dense symmetric matrix with these eigenvalues, up to
// rounding: their diagonal matrix after three random reflections.
func WithSpectrum(rng *rand.Rand, values []float64) dense.Matrix {
	n := len(values)
	a := Diagonal(values)
	for range 3 {
		v := Vector(rng, n)
		w := Mul(a, Column(v)).Data
		vv, vw := 0.0, 0.0
		for i := range v {
			vv, vw = vv+v[i]*v[i], vw+v[i]*w[i]
		}
		for i := range n {
			for j := range i + 1 {
				x := a.At(i, j) - 2*(v[i]*w[j]+w[i]*v[j])/vv + 4*vw/vv*v[i]*v[j]/vv
				a.Set(i, j, x)
				a.Set(j, i, x)
			}
		}
	}
	return a
}

// Diagonal returns the diagonal matrix of the values.
func Diagonal(values []float64) dense.Matrix {
	a := dense.New(len(values), len(values))
	for i, v := range values {
		a.Set(i, i, v)
	}
	return a
}

// Identity returns the identity matrix.
func Identity(n int) dense.Matrix {
	a := dense.New(n, n)
	for i := range n {
		a.Set(i, i, 1)
	}
	return a
}

// Lower returns a fenced copy of a with fill above the diagonal.
func Lower(a dense.Matrix, fill float64) dense.Matrix {
	m := Fenced(a)
	for i := range m.Rows {
		for j := i + 1; j < m.Cols; j++ {
			m.Set(i, j, fill)
		}
	}
	return m
}

// Op returns a or its transpose.
func Op(a dense.Matrix, op dense.Op) dense.Matrix {
	if op == dense.Plain {
		return a
	}
	m := dense.New(a.Cols, a.Rows)
	for i := range a.Rows {
		for j, v := range a.Row(i) {
			m.Set(j, i, v)
		}
	}
	return m
}

// T returns the transpose of a.
func T(a dense.Matrix) dense.Matrix { return Op(a, dense.Transposed) }

// Mul returns a b, by the definition.
func Mul(a, b dense.Matrix) dense.Matrix {
	m := dense.New(a.Rows, b.Cols)
	for i := range a.Rows {
		row := m.Row(i)
		for l, x := range a.Row(i) {
			for j, y := range b.Row(l)[:len(row)] {
				row[j] += x * y
			}
		}
	}
	return m
}

// Sum returns alpha a + beta b.
func Sum(alpha float64, a dense.Matrix, beta float64, b dense.Matrix) dense.Matrix {
	m := dense.New(a.Rows, a.Cols)
	for i := range a.Rows {
		for j, v := range a.Row(i) {
			m.Set(i, j, alpha*v+beta*b.At(i, j))
		}
	}
	return m
}

// Max returns the largest magnitude in a.
func Max(a dense.Matrix) float64 {
	largest := 0.0
	for i := range a.Rows {
		for _, v := range a.Row(i) {
			largest = max(largest, math.Abs(v))
		}
	}
	return largest
}

// Near fails the test unless the matrices agree to tol in every entry. NaN
// agrees with NaN alone.
func Near(tb testing.TB, what string, got, want dense.Matrix, tol float64) {
	tb.Helper()
	if got.Rows != want.Rows || got.Cols != want.Cols {
		tb.Fatalf("%s: %d by %d, want %d by %d", what, got.Rows, got.Cols, want.Rows, want.Cols)
	}
	for i := range got.Rows {
		for j, g := range got.Row(i) {
			if w := want.At(i, j); g != w && !(math.Abs(g-w) <= tol) && !(math.IsNaN(g) && math.IsNaN(w)) {
				tb.Fatalf("%s, %d by %d: entry (%d, %d) is %v, want %v to within %.2g", what, got.Rows, got.Cols, i, j, g, w, tol)
			}
		}
	}
}

// Panics fails the test unless f panics.
func Panics(tb testing.TB, what string, f func()) {
	tb.Helper()
	defer func() {
		tb.Helper()
		if recover() == nil {
			tb.Errorf("%s did not panic", what)
		}
	}()
	f()
}
