package lmi

import "github.com/forall/forall/dense"

// Matrix is a symmetric block-diagonal matrix, one element a block. A diagonal
// block is stored as a single row.
type Matrix []dense.Matrix

// Zero sets every entry to 0.
func (m Matrix) Zero() {
	for _, block := range m {
		block.Zero()
	}
}

// CopyFrom sets m = a.
func (m Matrix) CopyFrom(a Matrix) {
	for k, block := range m {
		block.CopyFrom(a[k])
	}
}

// Scale sets m = alpha m.
func (m Matrix) Scale(alpha float64) {
	for _, block := range m {
		block.Scale(alpha)
	}
}

// AddScaled sets m = m + alpha a.
func (m Matrix) AddScaled(alpha float64, a Matrix) {
	for k, block := range m {
		block.AddScaled(alpha, a[k])
	}
}

// Shift sets m = m + alpha I.
func (m Matrix) Shift(alpha float64) {
	for _, block := range m {
		step := block.Stride + 1
		if block.Rows == 1 {
			step = 1
		}
		for i := range block.Cols {
			block.Data[i*step] += alpha
		}
	}
}

// Dot returns the trace of m times a.
func (m Matrix) Dot(a Matrix) float64 {
	sum := 0.0
	for k, block := range m {
		sum += dense.Dot(block, a[k])
	}
	return sum
}
