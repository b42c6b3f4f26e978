// Package smooth evaluates users' callbacks: it zeroes their output, checks
// what they wrote, and differences the derivatives that they left out.
//
// A function that also depends on an index t is wrapped once, in a closure
// that reads t from the caller's own state.
package smooth

import (
	"fmt"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/valid"
)

// Vector evaluates a [forall.Functions]. Its methods allocate nothing, and
// report whether all that they wrote is finite.
type Vector struct {
	name string
	f    forall.Functions
	n    int
	// fixed is nil, or marks the variables that cannot move.
	fixed []bool

	first, second differ
	// gradient is that of weights'f, which second differences into a Hessian.
	gradient          func(dst, x []float64)
	weights, jacobian []float64
}

// NewVector wraps f, a function of n variables that errors will call name.
func NewVector(name string, f forall.Functions, n int) (*Vector, error) {
	switch {
	case f.Len < 0:
		return nil, fmt.Errorf("%s.Len is negative (%d)", name, f.Len)
	case f.Len > 0 && f.Value == nil:
		return nil, fmt.Errorf("%s.Value is nil", name)
	case f.Len == 0 && f.Value != nil:
		return nil, fmt.Errorf("%s has a Value, but its Len is 0", name)
	}
	v := &Vector{name: name, f: f, n: n}
	if f.Len == 0 {
		v.f = forall.Functions{Linear: true}
		return v, nil
	}
	secondStep := firstOrderStep
	if f.Jacobian == nil {
		step := firstOrderStep
		if f.Linear {
			step = linearStep
		}
		v.first, secondStep = newDiffer(f.Len, n, step), secondOrderStep
	}
	if !v.ExactHessian() {
		v.second = newDiffer(n, n, secondStep)
		v.jacobian = make([]float64, f.Len*n)
		v.gradient = v.weightedGradient
	}
	return v, nil
}

// Fix names the variables that cannot move. A derivative in one of them that is
// not finite, as that of a root fixed at 0, becomes zero. The slice is kept.
func (v *Vector) Fix(fixed []bool) { v.fixed = fixed }

// excuse applies Fix to rows of n derivatives, and reports whether all are then
// finite. If they are second derivatives, each row belongs to a variable too.
func (v *Vector) excuse(derivatives []float64, second bool) bool {
	if v.fixed == nil {
		return false
	}
	finite := true
	for i, d := range derivatives {
		switch {
		case valid.IsFinite(d):
		case v.fixed[i%v.n] || second && v.fixed[i/v.n]:
			derivatives[i] = 0
		default:
			finite = false
		}
	}
	return finite
}

// Len returns the number of functions.
func (v *Vector) Len() int { return v.f.Len }

// Linear reports whether the functions are known to be affine.
func (v *Vector) Linear() bool { return v.f.Linear }

// Differenced reports whether the Jacobian has the error of finite differences.
func (v *Vector) Differenced() bool { return v.f.Len > 0 && v.f.Jacobian == nil }

// ExactHessian reports whether Hessian needs no differencing.
func (v *Vector) ExactHessian() bool { return v.f.Linear || v.f.Hessian != nil }

// Value writes the Len values at x.
func (v *Vector) Value(dst, x []float64) bool {
	if v.f.Len == 0 {
		return true
	}
	dst = dst[:v.f.Len]
	clear(dst)
	v.f.Value(dst, x)
	return valid.AllFinite(dst)
}

// Jacobian writes the Len by n first derivatives at x.
func (v *Vector) Jacobian(dst, x []float64) bool {
	if v.f.Len == 0 {
		return true
	}
	dst = dst[:v.f.Len*v.n]
	if v.f.Jacobian == nil {
		v.first.jacobian(dst, v.f.Value, x)
	} else {
		clear(dst)
		v.f.Jacobian(dst, x)
	}
	return valid.AllFinite(dst) || v.excuse(dst, false)
}

// Hessian writes the n by n weighted sum of second derivatives at x.
func (v *Vector) Hessian(dst, x, weights []float64) bool {
	n := v.n
	dst = dst[:n*n]
	clear(dst)
	switch {
	case v.f.Linear:
		return true
	case v.f.Hessian != nil:
		v.f.Hessian(dst, x, weights)
	default:
		v.weights = weights
		v.second.jacobian(dst, v.gradient, x)
		for i := range n {
			for j := range i {
				mean := (dst[i*n+j] + dst[j*n+i]) / 2
				dst[i*n+j], dst[j*n+i] = mean, mean
			}
		}
	}
	return valid.AllFinite(dst) || v.excuse(dst, true)
}

func (v *Vector) weightedGradient(dst, x []float64) {
	v.Jacobian(v.jacobian, x)
	for i, w := range v.weights[:v.f.Len] {
		for j, d := range v.jacobian[i*v.n:][:v.n] {
			dst[j] += w * d
		}
	}
}

// Explain returns an error that names the first value or derivative that is
// not finite at x, or nil if there is none. It allocates: call it once an
// evaluation has failed.
func (v *Vector) Explain(x []float64) error {
	m, n := v.f.Len, v.n
	buf := make([]float64, m*max(n, 1))
	if !v.Value(buf, x) {
		if m == 1 {
			return fmt.Errorf("%s.Value is %g", v.name, buf[0])
		}
		return valid.Vector(v.name+".Value", buf[:m], m)
	}
	if !v.Jacobian(buf, x) {
		return valid.Matrix("the first derivative of "+v.name+" at entry ", m, n, n, buf)
	}
	if v.f.Linear {
		return nil
	}
	hessian := make([]float64, n*n)
	v.Hessian(hessian, x, mixedWeights(m))
	return valid.Matrix(v.name+".Hessian", n, n, n, hessian)
}

// mixedWeights are unequal, so that errors in two functions do not cancel.
func mixedWeights(m int) []float64 {
	w := make([]float64, m)
	for i := range w {
		w[i] = 1 / (1 + 0.37*float64(i%11))
	}
	return w
}

// Scalar evaluates a [forall.Function].
type Scalar struct {
	vector        *Vector
	value, weight [1]float64
}

// NewScalar wraps f, a function of n variables that errors will call name.
func NewScalar(name string, f forall.Function, n int) (*Scalar, error) {
	if f.Value == nil {
		if f.Gradient != nil || f.Hessian != nil {
			return nil, fmt.Errorf("%s has derivatives, but its Value is nil", name)
		}
		f = forall.Function{Value: func([]float64) float64 { return 0 }, Gradient: func(_, _ []float64) {}, Linear: true}
	}
	g := forall.Functions{Len: 1, Value: func(dst, x []float64) { dst[0] = f.Value(x) }, Jacobian: f.Gradient, Linear: f.Linear}
	if f.Hessian != nil {
		// The only weight that a Scalar passes is 1.
		g.Hessian = func(dst, x, _ []float64) { f.Hessian(dst, x) }
	}
	v, err := NewVector(name, g, n)
	return &Scalar{vector: v, weight: [1]float64{1}}, err
}

// Linear reports whether the function is known to be affine.
func (s *Scalar) Linear() bool { return s.vector.Linear() }

// ExactHessian reports whether Hessian needs no differencing.
func (s *Scalar) ExactHessian() bool { return s.vector.ExactHessian() }

// Value returns f(x), which may be NaN or infinite.
func (s *Scalar) Value(x []float64) float64 {
	s.vector.Value(s.value[:], x)
	return s.value[0]
}

// Gradient writes the n first derivatives, and reports whether they are finite.
func (s *Scalar) Gradient(dst, x []float64) bool { return s.vector.Jacobian(dst, x) }

// Hessian writes the n by n second derivatives, and reports whether they are finite.
func (s *Scalar) Hessian(dst, x []float64) bool { return s.vector.Hessian(dst, x, s.weight[:]) }

// Fix is [Vector.Fix].
func (s *Scalar) Fix(fixed []bool) { s.vector.Fix(fixed) }

// Explain is [Vector.Explain].
func (s *Scalar) Explain(x []float64) error { return s.vector.Explain(x) }

// Check is [Vector.Check].
func (s *Scalar) Check(x []float64) error { return s.vector.Check(x) }
