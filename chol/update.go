package chol

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/kernel"
	"github.com/forall/forall/internal/vec"
)

// Update makes c the factorisation of A + alpha x x', by rotations, in O(n^2)
// operations. If that is not positive definite or not finite, it returns false
// and leaves the factor of A.
func (c *Cholesky) Update(alpha float64, x []float64) bool {
	l := c.L()
	n := l.Rows
	if len(x) != n {
		panic(errShape)
	}
	v, cos := c.work[:n], c.work[n:2*n]
	vec.ScaleTo(v, math.Sqrt(math.Abs(alpha)), x)
	if alpha < 0 {
		c.failed = subtractOuter(l, v, cos)
	} else {
		c.failed = addOuter(l, v, cos)
	}
	return c.failed < 0
}

// addOuter rotates the last column of [L v] to zero, against each column of L
// in turn. It returns the row that is not finite, or -1. The sines overwrite v.
func addOuter(l dense.Matrix, v, cos []float64) int {
	for i, x := range v {
		if !(x*x <= math.MaxFloat64) {
			return i
		}
	}
	sin := v
	for i, x := range v {
		row := l.Row(i)
		for j, old := range row[:i] {
			row[j], x = cos[j]*old+sin[j]*x, cos[j]*x-sin[j]*old
		}
		cos[i], sin[i], row[i] = vec.Givens(row[i], x)
	}
	return -1
}

// subtractOuter is Saunders's method. With L p = v, the result is definite if
// |p| < 1. The rotations that gather the unit vector (p, rho) into its last
// entry then take [L 0] to the new factor beside v. It returns the row at which
// definiteness ends, or -1.
func subtractOuter(l dense.Matrix, v, cos []float64) int {
	dense.SolveTriangularVec(v, l, dense.Plain)
	rest := 1.0
	for i, p := range v {
		if rest -= p * p; !kernel.IsPivot(rest) {
			return i
		}
	}
	rho, sin := math.Sqrt(rest), v
	for j := len(v) - 1; j >= 0; j-- {
		cos[j], sin[j], rho = vec.Givens(rho, v[j])
	}
	for i := range v {
		row, x := l.Row(i), 0.0
		for j := i; j >= 0; j-- {
			row[j], x = cos[j]*row[j]-sin[j]*x, cos[j]*x+sin[j]*row[j]
		}
	}
	return -1
}
