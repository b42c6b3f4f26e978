package sip

import (
	"fmt"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/smooth"
	"github.com/forall/forall/internal/valid"
)

// checkProblem validates all that can be without allocating in proportion to the problem.
func checkProblem(p *Problem) error {
	if err := checkNumbers(p); err != nil {
		return err
	}
	switch {
	case p.Equalities.Len < 0:
		return fmt.Errorf("Equalities.Len is negative (%d)", p.Equalities.Len)
	case p.Inequalities.Len < 0:
		return fmt.Errorf("Inequalities.Len is negative (%d)", p.Inequalities.Len)
	}
	for i, c := range p.ForAll {
		if err := c.Set.Check(); err != nil {
			return fmt.Errorf("ForAll[%d]: %w", i, err)
		}
	}
	return checkBlocks(p)
}

func checkBlocks(p *Problem) error {
	for k, block := range p.PSD {
		if err := block.Check(p.N); err != nil {
			return fmt.Errorf("PSD[%d]: %w", k, err)
		}
	}
	for k, term := range p.LogDet {
		if err := term.Block.Check(p.N); err != nil {
			return fmt.Errorf("LogDet[%d]: %w", k, err)
		}
	}
	return nil
}

// checkNumbers validates the vectors and weights, which each solve reads again.
func checkNumbers(p *Problem) error {
	for k, term := range p.LogDet {
		if !(term.Weight > 0 && term.Weight <= math.MaxFloat64) {
			return fmt.Errorf("LogDet[%d].Weight is %g; it must be positive and finite", k, term.Weight)
		}
	}
	return valid.Variables(p.N, p.Lower, p.Upper, p.Start)
}

func (m *method) checkStart(start *Point) error {
	point := valid.Point{X: start.X, Equality: start.Equality, Inequality: start.Inequality, Bound: start.Bound}
	if err := point.Check(m.n, m.equalities.Len(), m.inequalities.Len()); err != nil {
		return err
	}
	for i, a := range start.Active {
		if a.Constraint < 0 || a.Constraint >= len(m.families) || len(a.T) != m.families[a.Constraint].dim ||
			!valid.AllFinite(a.T) || !valid.IsFinite(a.Multiplier) {
			return fmt.Errorf("start.Active[%d] is %v, which does not fit the problem", i, a)
		}
	}
	if err := valid.Duals("start.PSD", start.PSD, m.v[:m.psd]); err != nil {
		return err
	}
	return valid.Duals("start.LogDet", start.LogDet, m.v[m.psd:])
}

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
	m := s.main
	for _, f := range []interface{ Check([]float64) error }{m.objective, m.equalities, m.inequalities} {
		if err := f.Check(x); err != nil {
			return err
		}
	}
	for _, f := range m.families {
		for _, t := range f.searcher.Probes() {
			if err := f.check(x, t); err != nil {
				return fmt.Errorf("ForAll[%d] at t = %g: %w", f.id, t[:f.dim], err)
			}
		}
	}
	return nil
}

func (f *family) check(x []float64, at peaks.Point) error {
	t, a := at[:f.dim], make([]float64, f.n)
	want, ok := f.linearise(a, x, at)
	if !ok {
		return f.failure()
	}
	f.note(a, want)
	differs := func(got float64) bool { return !(math.Abs(got-want) <= 1e6*f.noise(x)) }
	if got := f.value(x, t); differs(got) {
		return fmt.Errorf("the callback Value gives %g, but Affine gives %g", got, want)
	}
	if !f.isAffine() {
		if err := f.atIndex.Check(x); err != nil {
			return err
		}
		if got := make([]float64, 1); f.Values != nil {
			if f.Values(got, x, t); differs(got[0]) {
				return fmt.Errorf("the callback Values gives %g, but Value gives %g", got[0], want)
			}
		}
	}
	if err := checkVector("Where", f.Set.Where, t); err != nil {
		return err
	}
	if f.IndexDerivatives != nil {
		inIndex := forall.Functions{
			Len:      1,
			Value:    func(dst, t []float64) { dst[0] = f.value(x, t) },
			Jacobian: func(dst, t []float64) { f.IndexDerivatives(dst, make([]float64, f.dim*f.dim), x, t) },
			Hessian:  func(dst, t, _ []float64) { f.IndexDerivatives(make([]float64, f.dim), dst, x, t) },
		}
		if err := checkVector("IndexDerivatives (with t for x)", inIndex, t); err != nil {
			return err
		}
	}
	if f.Mixed == nil {
		return nil
	}
	return checkVector("Mixed (with t for x)", forall.Functions{
		Len: f.n,
		Value: func(dst, t []float64) {
			copy(at[:], t)
			f.linearise(dst, x, at)
		},
		Jacobian: func(dst, t []float64) {
			clear(f.mixed)
			f.Mixed(f.mixed, x, t)
			dense.Wrap(f.n, f.dim, dst).CopyTransposed(dense.Wrap(f.dim, f.n, f.mixed))
		},
	}, append([]float64(nil), t...))
}

func checkVector(name string, f forall.Functions, x []float64) error {
	v, err := smooth.NewVector(name, f, len(x))
	if err != nil {
		return err
	}
	return v.Check(x)
}
