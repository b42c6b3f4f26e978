// Package vec holds operations on vectors. The vector that is written comes
// first, and vectors of unequal length cause a panic.
package vec

import (
	"math"

	"github.com/forall/forall/internal/kernel"
)

const errLength = "vec: mismatched lengths"

// Dot returns x'y.
func Dot(x, y []float64) float64 { return kernel.Dot(x, y) }

// DotMagnitudes returns |x|'|y|: the size of the terms of x'y, and so of its rounding.
func DotMagnitudes(x, y []float64) float64 {
	if len(x) != len(y) {
		panic(errLength)
	}
	// Separate sums keep each addition from waiting for the one before.
	var a, b, c, d float64
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		a += math.Abs(x[0] * y[0])
		b += math.Abs(x[1] * y[1])
		c += math.Abs(x[2] * y[2])
		d += math.Abs(x[3] * y[3])
	}
	for i, v := range x {
		a += math.Abs(v * y[i])
	}
	return (a + b) + (c + d)
}

// Axpy sets y = y + alpha x.
func Axpy(y []float64, alpha float64, x []float64) { kernel.Axpy(y, alpha, x) }

// Scale sets x = alpha x.
func Scale(x []float64, alpha float64) { kernel.Scale(x, alpha, x) }

// ScaleTo sets dst = alpha x.
func ScaleTo(dst []float64, alpha float64, x []float64) { kernel.Scale(dst, alpha, x) }

// AddScaled sets dst = x + alpha y. dst may be x or y.
func AddScaled(dst, x []float64, alpha float64, y []float64) {
	if len(x) != len(dst) || len(y) != len(dst) {
		panic(errLength)
	}
	for i, v := range x {
		dst[i] = v + alpha*y[i]
	}
}

// Rotate sets (x, y) = (c x + s y, c y - s x).
func Rotate(x, y []float64, c, s float64) { kernel.Rotate(x, y, c, s) }

// Givens returns the rotation that takes (a, b) to (r, 0), with r >= 0.
func Givens(a, b float64) (c, s, r float64) {
	if sum := a*a + b*b; sum > tinySquare && sum < hugeSquare {
		r = math.Sqrt(sum)
		return a / r, b / r, r
	}
	scale := max(math.Abs(a), math.Abs(b))
	if scale == 0 {
		return 1, 0, 0
	}
	a, b = a/scale, b/scale
	r = math.Sqrt(a*a + b*b)
	return a / r, b / r, r * scale
}

// A sum of squares within these bounds has lost nothing to underflow or overflow.
const tinySquare, hugeSquare = 0x1p-900, 0x1p+900

// Norm2 returns the Euclidean norm of x, with no overflow or underflow on the way.
func Norm2(x []float64) float64 {
	if sum := Dot(x, x); sum > tinySquare && sum < hugeSquare {
		return math.Sqrt(sum)
	}
	scale := NormInf(x)
	if scale == 0 || math.IsInf(scale, 0) {
		return scale
	}
	sum := 0.0
	for _, v := range x {
		v /= scale
		sum += v * v
	}
	return scale * math.Sqrt(sum)
}

// NormInf returns the largest magnitude in x, or NaN if x holds one.
func NormInf(x []float64) float64 {
	// Without their signs, floats are ordered as their bits are, with NaN last.
	var largest uint64
	for _, v := range x {
		largest = max(largest, math.Float64bits(v)<<1)
	}
	return math.Float64frombits(largest >> 1)
}

// Norm1 returns the sum of the magnitudes in x.
func Norm1(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += math.Abs(v)
	}
	return sum
}

// Fill sets every entry of x to v.
func Fill(x []float64, v float64) {
	for i := range x {
		x[i] = v
	}
}

// Reflector finds the Householder reflection H = I - tau v v' that takes x to
// beta times the unit vector at index pivot. It overwrites x with v, which has
// v[pivot] = 1. If x is zero elsewhere already, tau is 0.
func Reflector(x []float64, pivot int) (tau, beta float64) {
	alpha := x[pivot]
	x[pivot] = 0
	rest := Norm2(x)
	if rest == 0 {
		x[pivot] = 1
		return 0, alpha
	}
	// A subnormal norm has too few digits to make H orthogonal, and a huge one overflows below.
	unit := 1.0
	if size := max(rest, math.Abs(alpha)); size < tinySquare {
		unit = tinySquare
	} else if size > hugeSquare {
		unit = hugeSquare
	}
	if unit != 1 {
		Scale(x, 1/unit)
		alpha, rest = alpha/unit, Norm2(x)
	}
	_, _, norm := Givens(alpha, rest)
	beta = -math.Copysign(norm, alpha)
	Scale(x, 1/(alpha-beta))
	x[pivot] = 1
	return (beta - alpha) / beta, beta * unit
}

// Identical reports whether x and y hold the same bits.
func Identical(x, y []float64) bool { return kernel.Identical(x, y) }
