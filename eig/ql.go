package eig

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// sweepsPerValue caps the QL iteration, which needs about two sweeps an eigenvalue.
const sweepsPerValue = 30

// implicitQL overwrites d with the eigenvalues of the scaled tridiagonal matrix
// (d, e), in no order, and applies its rotations to the rows of v unless v is
// empty. e has the length of d and is destroyed.
func implicitQL(d, e []float64, v dense.Matrix) bool {
	n := len(d)
	for l, sweeps := 0, 0; l < n; {
		// The block from l to m has no negligible entry off its diagonal.
		m := l
		for m < n-1 && e[m]*e[m] > roundoff*roundoff*math.Abs(d[m]*d[m+1])+negligible*negligible {
			m++
		}
		switch {
		case m == l:
			l++
		case m == l+1:
			c, s, t := jacobiRotation(d[l], e[l], d[m])
			d[l], d[m] = d[l]+t*e[l], d[m]-t*e[l]
			if v.Rows > 0 {
				vec.Rotate(v.Row(l), v.Row(m), c, s)
			}
			l += 2
		case sweeps == sweepsPerValue*n:
			return false
		default:
			sweeps++
			sweep(d[:m+1], e[:m+1], l, &v)
		}
	}
	return true
}

// sweep does one QL step with Wilkinson's shift on the block from l to the end
// of d, by chasing a bulge upwards.
func sweep(d, e []float64, l int, v *dense.Matrix) {
	m := len(d) - 1
	g := (d[l+1] - d[l]) / (2 * e[l])
	g = d[m] - d[l] + e[l]/(g+math.Copysign(math.Sqrt(g*g+1), g))
	c, s, p := 1.0, 1.0, 0.0
	for i := m - 1; i >= l; i-- {
		f, b := s*e[i], c*e[i]
		r := math.Sqrt(f*f + g*g)
		if r > negligible*negligible {
			c, s = g/r, f/r
		} else {
			c, s, r = vec.Givens(g, f)
		}
		e[i+1] = r
		g = d[i+1] - p
		r = (d[i]-g)*s + 2*b*c
		p = s * r
		d[i+1] = g + p
		g = c*r - b
		if v.Rows > 0 {
			vec.Rotate(v.Data[(i+1)*v.Stride:][:v.Cols], v.Data[i*v.Stride:][:v.Cols], c, s)
		}
	}
	d[l] -= p
	e[l], e[m] = g, 0
}

// bisectionOrder is the order above which bisection finds one eigenvalue
// sooner than QL finds all.
const bisectionOrder = 12

// leastByBisection returns the least eigenvalue of the scaled tridiagonal
// matrix T: the least x for which T - x I has a pivot that is not positive.
func leastByBisection(d, e []float64) float64 {
	lo, hi, above := math.Inf(1), math.Inf(1), 0.0
	for i, v := range d {
		lo, hi = min(lo, v-above-math.Abs(e[i])), min(hi, v) // Gershgorin, Rayleigh
		above = math.Abs(e[i])
	}
	// Three trial points cost no more than one, as each waits on its own divisions.
	for range 60 {
		quarter := (hi - lo) / 4
		if quarter <= roundoff*math.Abs(hi)/2 {
			break
		}
		x1, x2, x3 := lo+quarter, lo+2*quarter, hi-quarter
		q1, q2, q3, square := 1.0, 1.0, 1.0, 0.0
		ok1, ok2, ok3 := true, true, true
		for i, v := range d {
			q1, q2, q3 = v-x1-square/q1, v-x2-square/q2, v-x3-square/q3
			ok1, ok2, ok3 = ok1 && q1 > 0, ok2 && q2 > 0, ok3 && q3 > 0
			square = e[i] * e[i]
		}
		switch {
		case !ok1:
			hi = x1
		case !ok2:
			lo, hi = x1, x2
		case !ok3:
			lo, hi = x2, x3
		default:
			lo = x3
		}
	}
	return hi
}
