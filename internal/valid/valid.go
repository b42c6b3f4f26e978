// Package valid checks a problem's data, with errors that name the entry. It
// allocates only to build an error.
package valid

import (
	"cmp"
	"fmt"
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// IsFinite reports whether v is neither NaN nor infinite. Testing v-v == 0
// would not do: where v is a product, fusing leaves its rounding error.
func IsFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// AllFinite reports whether every entry of v is finite.
func AllFinite(v []float64) bool { return firstNotFinite(v) < 0 }

func firstNotFinite(v []float64) int {
	if IsFinite(vec.Dot(v, v)) { // the vector kernel settles the usual case
		return -1
	}
	for i, x := range v {
		if !IsFinite(x) {
			return i
		}
	}
	return -1
}

// Length requires v to have n entries.
func Length(name string, v []float64, n int) error {
	if len(v) != n {
		return fmt.Errorf("%s has %d entries, want %d", name, len(v), n)
	}
	return nil
}

// Vector requires v to have n finite entries.
func Vector(name string, v []float64, n int) error {
	if err := Length(name, v, n); err != nil {
		return err
	}
	if i := firstNotFinite(v); i >= 0 {
		return fmt.Errorf("%s[%d] is %g", name, i, v[i])
	}
	return nil
}

// Optional is [Vector] for a vector that may be left empty.
func Optional(name string, v []float64, n int) error {
	if len(v) == 0 {
		return nil
	}
	return Vector(name, v, n)
}

// Bounds checks lower and upper limits on n quantities. Either side may be
// empty, and an entry may be infinite on its own side. Crossed limits are an
// error, since they are nearly always swapped arguments.
func Bounds(lowerName, upperName string, lower, upper []float64, n int) error {
	if err := side(lowerName, lower, n, 1); err != nil {
		return err
	}
	if err := side(upperName, upper, n, -1); err != nil {
		return err
	}
	for i := range min(len(lower), len(upper)) {
		if lower[i] > upper[i] {
			return fmt.Errorf("%s[%d] = %g is above %s[%d] = %g", lowerName, i, lower[i], upperName, i, upper[i])
		}
	}
	return nil
}

func side(name string, v []float64, n, wrongSign int) error {
	if len(v) == 0 {
		return nil
	}
	for i, x := range v {
		if math.IsNaN(x) || math.IsInf(x, wrongSign) {
			return fmt.Errorf("%s[%d] is %g", name, i, x)
		}
	}
	return Length(name, v, n)
}

// Variables checks the fields N, Lower, Upper and Start that the problems of
// the callback solvers share.
func Variables(n int, lower, upper, start []float64) error {
	if n < 1 {
		return fmt.Errorf("the number of variables, N, is %d; it must be at least 1", n)
	}
	return cmp.Or(Bounds("Lower", "Upper", lower, upper, n), Optional("Start", start, n))
}

// Point holds the vectors that the warm starts of the callback solvers share.
type Point struct{ X, Equality, Inequality, Bound []float64 }

// Check requires X, and any multipliers that are given, to be finite and to
// fit a problem with so many variables and constraints.
func (p Point) Check(n, equalities, inequalities int) error {
	return cmp.Or(
		Vector("start.X", p.X, n),
		Optional("start.Equality", p.Equality, equalities),
		Optional("start.Inequality", p.Inequality, inequalities),
		Optional("start.Bound", p.Bound, n))
}

// Duals requires a warm start's matrices to be absent, or finite with the shapes of like.
func Duals(name string, given, like []dense.Matrix) error {
	if len(given) != 0 && len(given) != len(like) {
		return fmt.Errorf("%s has %d matrices, want %d", name, len(given), len(like))
	}
	for k, z := range given {
		if z.Rows != like[k].Rows || z.Cols != like[k].Cols {
			return fmt.Errorf("%s[%d] is %d by %d, want %d by %d", name, k, z.Rows, z.Cols, like[k].Rows, like[k].Cols)
		}
		if err := Matrix("Z", z.Rows, z.Cols, z.Stride, z.Data); err != nil {
			return fmt.Errorf("%s[%d]: %w", name, k, err)
		}
	}
	return nil
}

// Matrix requires a row-major matrix to fit in its slice and to be finite.
func Matrix(name string, rows, cols, stride int, data []float64) error {
	if rows < 0 || cols < 0 {
		return fmt.Errorf("%s is %d by %d", name, rows, cols)
	}
	if rows == 0 || cols == 0 {
		return nil
	}
	if stride < cols || len(data) < cols || (len(data)-cols)/stride < rows-1 {
		return fmt.Errorf("%s is %d by %d, which does not fit %d values with stride %d", name, rows, cols, len(data), stride)
	}
	for i := range rows {
		row := data[i*stride:][:cols]
		if j := firstNotFinite(row); j >= 0 {
			return fmt.Errorf("%s[%d,%d] is %g", name, i, j, row[j])
		}
	}
	return nil
}

// asymmetry is the relative difference between mirrored entries that rounding
// in the caller's own arithmetic can explain.
const asymmetry = 1e-11

// Symmetric is [Matrix] for an n by n matrix that must also be symmetric.
func Symmetric(name string, n, stride int, data []float64) error {
	if err := Matrix(name, n, n, stride, data); err != nil {
		return err
	}
	for i := range n {
		for j := range i {
			below, above := data[i*stride+j], data[j*stride+i]
			if below == above {
				continue
			}
			// The diagonal sets the scale of an entry that came from cancellation.
			scale := math.Sqrt(math.Abs(data[i*stride+i])) * math.Sqrt(math.Abs(data[j*stride+j]))
			if math.Abs(below-above) > asymmetry*max(scale, math.Abs(below), math.Abs(above)) {
				return fmt.Errorf("%s is not symmetric: [%d,%d] is %g but [%d,%d] is %g", name, j, i, above, i, j, below)
			}
		}
	}
	return nil
}
