// Package grow resizes buffers, reusing their memory where it suffices, so that
// loading a problem no larger than an earlier one allocates nothing.
package grow

import "github.com/forall/forall/dense"

// Zeroed returns n zero values, in the memory of s if they fit.
func Zeroed[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	s = s[:n]
	clear(s)
	return s
}

// Kept returns s with length n. Elements that lay beyond its length come back
// as they were, so that structs keep the buffers that they own.
func Kept[T any](s []T, n int) []T {
	if cap(s) < n {
		// Unlike append, make leaves fresh pages untouched until they are used.
		larger := make([]T, n)
		copy(larger, s[:cap(s)])
		return larger
	}
	return s[:n]
}

// Empty returns an empty slice with room for n values.
func Empty[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, 0, n)
	}
	return s[:0]
}

// Matrix returns a rows by cols matrix with arbitrary entries, in the memory
// of m if it fits.
func Matrix(m dense.Matrix, rows, cols int) dense.Matrix {
	return dense.Wrap(rows, cols, Empty(m.Data, rows*cols)[:rows*cols])
}
