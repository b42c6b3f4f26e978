package soc

import (
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/smooth"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
)

// CheckDerivatives compares every derivative that the problem supplies, and every
// promise of linearity, with differences at x. It tries each ForAll constraint at
// a few indices. The error names the first entry that disagrees.
func CheckDerivatives(p Problem, x []float64) error {
	s, err := NewSolver(p, Settings{})
	if err != nil {
		return err
	}
	if err := valid.Vector("x", x, p.N); err != nil {
		return err
	}
	for _, check := range []func([]float64) error{s.objective.Check, s.equalities.Check, s.inequalities.Check} {
		if err := check(x); err != nil {
			return err
		}
	}
	for _, f := range s.families {
		for _, t := range f.search.Probes() {
			if err := f.check(x, t); err != nil {
				return fmt.Errorf("ForAll[%d] at t = %g: %w", f.id, t[:f.dim], err)
			}
		}
	}
	return nil
}

func (f *family) check(x []float64, at peaks.Point) error {
	m, dim, t := f.Size, f.dim, slices.Clone(at[:f.dim])
	want, jacobian, got := make([]float64, m), make([]float64, m*f.n), make([]float64, m)
	if !f.linearise(want, jacobian, x, at) {
		return f.valueError(at, math.NaN())
	}
	f.measure(jacobian)
	agree := func(name string) error {
		for i := range want {
			if !(math.Abs(got[i]-want[i]) <= 1e-10*(vec.NormInf(want)+vec.DotMagnitudes(f.magnitude, x))) {
				return fmt.Errorf("the callback %s gives %g for component %d, but another gives %g", name, got[i], i, want[i])
			}
		}
		clear(got)
		return nil
	}
	f.value(got, x, t)
	if err := agree("Value"); err != nil {
		return err
	}
	if f.Values != nil {
		f.Values(got, x, t)
		if err := agree("Values"); err != nil {
			return err
		}
	}
	if err := f.inX.Check(x); err != nil {
		return err
	}
	if err := checkInIndex("Where", f.Set.Where, t); err != nil || f.IndexDerivatives == nil {
		return err
	}
	derivatives := func(t []float64) {
		clear(got)
		clear(f.first)
		clear(f.second)
		f.IndexDerivatives(got, f.first, f.second, x, t)
	}
	derivatives(t)
	if err := agree("IndexDerivatives"); err != nil {
		return err
	}
	return checkInIndex("IndexDerivatives", forall.Functions{
		Len:      m,
		Value:    func(dst, t []float64) { f.value(dst, x, t) },
		Jacobian: func(dst, t []float64) { derivatives(t); copy(dst, f.first) },
		Hessian: func(dst, t, weights []float64) {
			derivatives(t)
			for i, w := range weights {
				vec.Axpy(dst, w, f.second[i*dim*dim:][:dim*dim])
			}
		},
	}, t)
}

func checkInIndex(name string, f forall.Functions, t []float64) error {
	v, err := smooth.NewVector(name+" (with t for x)", f, len(t))
	if err != nil {
		return err
	}
	return v.Check(t)
}
