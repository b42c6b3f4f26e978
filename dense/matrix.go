package dense

import (
	"github.com/forall/forall/internal/kernel"
	"github.com/forall/forall/internal/vec"
)

// Matrix is a row-major matrix: entry (i, j) is Data[i*Stride+j]. It is passed
// by value, and copies share their entries, as slices do. The zero value is
// the empty matrix.
type Matrix struct {
	Rows, Cols, Stride int
	Data               []float64
}

const errShape = "dense: mismatched shapes"

// New returns a zero matrix.
func New(rows, cols int) Matrix {
	if rows < 0 || cols < 0 {
		panic("dense: negative dimension")
	}
	return Matrix{rows, cols, cols, make([]float64, rows*cols)}
}

// Wrap returns the matrix whose rows lie end to end at the start of data. It
// makes no copy, so one buffer can serve matrices of changing shape.
func Wrap(rows, cols int, data []float64) Matrix {
	if rows < 0 || cols < 0 || rows*cols > len(data) {
		panic(errShape)
	}
	return Matrix{rows, cols, cols, data[:rows*cols]}
}

// FromRows returns a matrix that holds a copy of rows, which must have equal lengths.
func FromRows(rows [][]float64) Matrix {
	if len(rows) == 0 {
		return Matrix{}
	}
	m := New(len(rows), len(rows[0]))
	for i, row := range rows {
		if len(row) != m.Cols {
			panic("dense: rows of unequal length")
		}
		copy(m.Row(i), row)
	}
	return m
}

// At returns entry (i, j), counting from 0.
func (m Matrix) At(i, j int) float64 { return m.Data[i*m.Stride:][:m.Cols][j] }

// Set changes entry (i, j).
func (m Matrix) Set(i, j int, v float64) { m.Data[i*m.Stride:][:m.Cols][j] = v }

// Row returns row i, which shares its entries with m.
func (m Matrix) Row(i int) []float64 {
	if m.Cols == 0 {
		return nil
	}
	return m.Data[i*m.Stride:][:m.Cols:m.Cols]
}

// View returns the submatrix that starts at (i, j). It shares its entries with m.
func (m Matrix) View(i, j, rows, cols int) Matrix {
	if i|j|rows|cols|(m.Rows-i-rows)|(m.Cols-j-cols) < 0 {
		panic("dense: view out of range")
	}
	if rows == 0 || cols == 0 {
		return Matrix{rows, cols, m.Stride, nil}
	}
	return Matrix{rows, cols, m.Stride, m.Data[i*m.Stride+j:][:(rows-1)*m.Stride+cols]}
}

// Zero sets every entry to 0.
func (m Matrix) Zero() {
	if m.Stride == m.Cols {
		clear(m.Data[:m.Rows*m.Cols])
		return
	}
	for i := range m.Rows {
		clear(m.Row(i))
	}
}

// SetIdentity sets the diagonal to 1 and all other entries to 0.
func (m Matrix) SetIdentity() {
	m.Zero()
	for i := range min(m.Rows, m.Cols) {
		m.Data[i*m.Stride+i] = 1
	}
}

// CopyFrom sets m = a.
func (m Matrix) CopyFrom(a Matrix) {
	m.mustMatch(a)
	if m.Stride == m.Cols && a.Stride == a.Cols {
		copy(m.Data[:m.Rows*m.Cols], a.Data[:m.Rows*m.Cols])
		return
	}
	for i := range m.Rows {
		copy(m.Row(i), a.Row(i))
	}
}

// CopyTransposed sets m = a'. The two must not overlap.
func (m Matrix) CopyTransposed(a Matrix) {
	if m.Rows != a.Cols || m.Cols != a.Rows {
		panic(errShape)
	}
	if a.Cols == 0 {
		return
	}
	// Tiles keep the lines of both matrices in the cache until they are used up.
	for i := 0; i < a.Rows; i += transposeTile {
		for j := 0; j < a.Cols; j += transposeTile {
			kernel.Transpose(m.from(j, i), m.Stride, a.from(i, j), a.Stride,
				min(transposeTile, a.Rows-i), min(transposeTile, a.Cols-j))
		}
	}
}

// CopyLower copies the lower triangle of the square matrix a into that of m.
func (m Matrix) CopyLower(a Matrix) {
	m.mustMatch(a)
	m.mustBeSquare()
	for i := range m.Rows {
		copy(m.Data[i*m.Stride:][:i+1], a.Data[i*a.Stride:][:i+1])
	}
}

// MirrorLower copies the lower triangle of a square matrix over the upper one.
func (m Matrix) MirrorLower() {
	m.mustBeSquare()
	if n := m.Rows; n > 12 {
		h := (n/2 + 3) &^ 3
		m.View(0, 0, h, h).MirrorLower()
		m.View(0, h, h, n-h).CopyTransposed(m.View(h, 0, n-h, h))
		m.View(h, h, n-h, n-h).MirrorLower()
		return
	}
	for i := range m.Rows {
		for j, v := range m.Row(i)[:i] {
			m.Data[j*m.Stride+i] = v
		}
	}
}

// Scale sets m = alpha m.
func (m Matrix) Scale(alpha float64) {
	if m.Stride == m.Cols {
		vec.Scale(m.Data[:m.Rows*m.Cols], alpha)
		return
	}
	for i := range m.Rows {
		vec.Scale(m.Row(i), alpha)
	}
}

// AddScaled sets m = m + alpha a.
func (m Matrix) AddScaled(alpha float64, a Matrix) {
	m.mustMatch(a)
	if m.Stride == m.Cols && a.Stride == a.Cols {
		vec.Axpy(m.Data[:m.Rows*m.Cols], alpha, a.Data[:m.Rows*m.Cols])
		return
	}
	for i := range m.Rows {
		vec.Axpy(m.Row(i), alpha, a.Row(i))
	}
}

// Dot returns the sum of the products of matching entries, the trace of a'b.
func Dot(a, b Matrix) float64 {
	a.mustMatch(b)
	if a.Stride == a.Cols && b.Stride == b.Cols {
		return vec.Dot(a.Data[:a.Rows*a.Cols], b.Data[:a.Rows*a.Cols])
	}
	sum := 0.0
	for i := range a.Rows {
		sum += vec.Dot(a.Row(i), b.Row(i))
	}
	return sum
}

// from returns the storage from entry (i, j) onwards.
func (m *Matrix) from(i, j int) []float64 { return m.Data[i*m.Stride+j:] }

func (m Matrix) mustMatch(a Matrix) {
	if m.Rows != a.Rows || m.Cols != a.Cols {
		panic(errShape)
	}
}

func (m Matrix) mustBeSquare() {
	if m.Rows != m.Cols {
		panic("dense: matrix is not square")
	}
}
