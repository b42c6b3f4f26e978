package smooth

import (
	"fmt"
	"math"

	"github.com/forall/forall/internal/valid"
)

// checkTol is well above the error of a difference, and well below a slip in a formula.
const checkTol = 1e-5

// Check compares the derivatives that the callbacks supply, and a promise of
// linearity, with differences at x. The error names the first entry that disagrees.
func (v *Vector) Check(x []float64) error {
	m, n := v.f.Len, v.n
	if err := valid.Vector("x", x, n); err != nil || m == 0 {
		return err
	}
	if err := v.Explain(x); err != nil {
		return err
	}
	if v.f.Jacobian != nil {
		given := make([]float64, m*n)
		v.Jacobian(given, x)
		if i, j, want, ok := compare(given, m, v.f.Value, x, firstOrderStep); !ok {
			return fmt.Errorf("%s: the derivative of function %d in x[%d] is %g, but differences give %g", v.name, i, j, given[i*n+j], want)
		}
	}
	if !v.ExactHessian() {
		return nil
	}
	plain := v.f
	plain.Hessian, plain.Linear = nil, false
	reference, err := NewVector(v.name, plain, n)
	if err != nil {
		return err
	}
	reference.weights = mixedWeights(m)
	given := make([]float64, n*n)
	v.Hessian(given, x, reference.weights)
	i, j, want, ok := compare(given, n, reference.gradient, x, reference.second.step)
	switch {
	case ok:
		return nil
	case v.f.Linear:
		return fmt.Errorf("%s is marked Linear, but its second derivative in x[%d] and x[%d] is about %g", v.name, i, j, want)
	}
	return fmt.Errorf("%s.Hessian[%d,%d] is %g, but differences give %g", v.name, i, j, given[i*n+j], want)
}

// compare finds the first entry of the m by n matrix given that is not the
// derivative of f. Two step lengths show how far the differences can be trusted.
func compare(given []float64, m int, f func(dst, x []float64), x []float64, step float64) (row, col int, want float64, ok bool) {
	n := len(x)
	fine, coarse, value := make([]float64, m*n), make([]float64, m*n), make([]float64, m)
	d := newDiffer(m, n, step)
	d.jacobian(fine, f, x)
	d.step *= 4
	d.jacobian(coarse, f, x)
	f(value, x)
	for i := range m {
		size := math.Abs(value[i])
		for j, xj := range x {
			size += math.Abs(fine[i*n+j]) * max(1, math.Abs(xj))
		}
		// A differenced f carries noise of about step^3 of its size.
		noise := 100 * step * step * size
		for j, xj := range x {
			k := i*n + j
			allowed := checkTol*math.Abs(fine[k]) + math.Abs(fine[k]-coarse[k]) + noise/max(1, math.Abs(xj))
			if math.Abs(given[k]-fine[k]) > allowed {
				return i, j, fine[k], false
			}
		}
	}
	return 0, 0, 0, true
}
