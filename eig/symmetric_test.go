package eig_test

import (
	"math"
	"slices"
	"testing"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	mt "github.com/forall/forall/internal/mattest"
	"github.com/forall/forall/internal/testenv"
)

// checkPairs checks the decomposition of a against the values that it should have.
func checkPairs(t *testing.T, s *eig.Symmetric, a dense.Matrix, want []float64) {
	t.Helper()
	tol := 4 * float64(a.Rows+4) * mt.Eps
	norm := mt.Max(mt.Column(want))
	v := s.Vectors()
	mt.Near(t, "values", mt.Column(s.Values()), mt.Column(want), tol*norm)
	mt.Near(t, "V V'", mt.Mul(v, mt.T(v)), mt.Identity(a.Rows), tol)
	scaled := mt.Fenced(v)
	for i, value := range s.Values() {
		scaled.View(i, 0, 1, a.Rows).Scale(value)
	}
	mt.Near(t, "V A", mt.Mul(v, a), scaled, tol*norm)
}

func TestKnownSpectra(t *testing.T) {
	spectra := map[string]func(i, n int) float64{
		"spread":    func(i, n int) float64 { return math.Sin(float64(i*i + 1)) },
		"repeated":  func(i, n int) float64 { return float64(i % 3) },
		"clustered": func(i, n int) float64 { return 1 + 1e-13*float64(i) },
		"graded":    func(i, n int) float64 { return math.Pow(10, -30*float64(i)/float64(n)) },
		"zero":      func(i, n int) float64 { return 0 },
	}
	mt.EachPath(t, func(t *testing.T) {
		s := eig.New(140, dense.NewWorkspace(1))
		for name, spectrum := range spectra {
			t.Run(name, func(t *testing.T) {
				for _, n := range mt.Sizes(35, 0, 1, 2, 3, 8, 9, 16, 17, 18, 65, 140) {
					want := make([]float64, n)
					for i := range want {
						want[i] = spectrum(i, n)
					}
					a := mt.WithSpectrum(mt.Rand(uint64(n)), want)
					slices.Sort(want)
					lower, tol := mt.Lower(a, math.NaN()), 4*float64(n+4)*mt.Eps*mt.Max(mt.Column(want))
					if !s.Factorize(lower) {
						t.Fatalf("order %d failed", n)
					}
					checkPairs(t, s, a, want)
					if n < 40 {
						if !s.FactorizeJacobi(lower) {
							t.Fatalf("Jacobi failed at order %d", n)
						}
						checkPairs(t, s, a, want)
					}
					if !s.FactorizeValues(lower) {
						t.Fatalf("values failed at order %d", n)
					}
					mt.Near(t, "values alone", mt.Column(s.Values()), mt.Column(want), tol)
					if got := s.Smallest(lower); n > 0 && !(math.Abs(got-want[0]) <= tol) {
						t.Errorf("order %d: Smallest = %v, want %v", n, got, want[0])
					}
				}
			})
		}
	})
}

func TestFault27SparseMatrixAtExtremeScales(t *testing.T) {
	s := eig.New(4, dense.NewWorkspace(1))
	for _, x := range []float64{1e-300, 1e-170, 1, 1e170, 8e307} {
		a := dense.FromRows([][]float64{{0, 0, 0, 0}, {0, x, 0, x}, {0, 0, 0, 0}, {0, x, 0, x}})
		for _, factorize := range []func(dense.Matrix) bool{s.Factorize, s.FactorizeJacobi} {
			if !factorize(a) {
				t.Fatalf("failed at scale %v", x)
			}
			checkPairs(t, s, a, []float64{0, 0, 0, 2 * x})
		}
	}
}

func TestJacobiFindsTinyValuesOfAGradedMatrix(t *testing.T) {
	// Each eigenvalue of D H D, with D steeply graded, is a pivot of H times D^2.
	d := []float64{1e-40, 1, 1e-20}
	a := dense.New(3, 3)
	for i := range d {
		for j := range d {
			a.Set(i, j, d[i]*d[j]/2)
		}
		a.Set(i, i, d[i]*d[i])
	}
	s := eig.New(3, dense.NewWorkspace(1))
	s.FactorizeJacobi(a)
	for i, want := range []float64{2e-80 / 3, 0.75e-40, 1} {
		if got := s.Values()[i]; math.Abs(got/want-1) > 1e-14 {
			t.Errorf("value %d = %v, want %v", i, got, want)
		}
	}
}

func TestSquareRoots(t *testing.T) {
	s, rng := eig.New(4, dense.NewWorkspace(1)), mt.Rand(1)
	root, inverse := dense.New(4, 4), dense.New(4, 4)
	a := mt.WithSpectrum(rng, []float64{0.1, 1, 1, 9})
	if !s.Factorize(a) || !s.Sqrt(root) || !s.InvSqrt(inverse) {
		t.Fatal("failed on a definite matrix")
	}
	mt.Near(t, "square", mt.Mul(root, root), a, 1e-13)
	mt.Near(t, "inverse", mt.Mul(root, inverse), mt.Identity(4), 1e-13)
	if least := s.Smallest(root); math.Abs(least-math.Sqrt(0.1)) > 1e-13 {
		t.Errorf("the root's least eigenvalue is %v", least)
	}

	a = mt.WithSpectrum(rng, []float64{0, 0, 1, 9})
	if !s.Factorize(a) || !s.Sqrt(root) {
		t.Fatal("failed on a semidefinite matrix")
	}
	mt.Near(t, "square", mt.Mul(root, root), a, 1e-13)
	if s.Factorize(mt.WithSpectrum(rng, []float64{-1e-9, 1, 1, 9})); s.Sqrt(root) || s.InvSqrt(root) {
		t.Error("took the root of an indefinite matrix")
	}
}

func TestFailuresAreReportedAndRemembered(t *testing.T) {
	ws := dense.NewWorkspace(1)
	s := eig.New(40, ws)
	for _, x := range []float64{math.NaN(), math.Inf(-1), math.MaxFloat64} {
		a := dense.FromRows([][]float64{{x, x}, {x, x}})
		s.Factorize(mt.Identity(2))
		if s.Factorize(a) || s.FactorizeValues(a) || s.FactorizeJacobi(a) || s.FactorizeTridiagonal(a.Row(0), []float64{x}, true) {
			t.Errorf("succeeded on %v", x)
		}
		mt.Panics(t, "Values", func() { s.Values() })
	}
	s.FactorizeValues(mt.Identity(2))
	mt.Panics(t, "Vectors", func() { s.Vectors() })
	mt.Panics(t, "order 41", func() { s.Factorize(mt.Identity(41)) })
	ws.Stop = func() bool { return true }
	if a := mt.Identity(40); s.Factorize(a) || s.FactorizeJacobi(a) || !math.IsNaN(s.Smallest(a)) {
		t.Error("ignored Stop")
	}
}

func TestWorkersGiveIdenticalBits(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		for _, n := range append(mt.Sizes(450), 80) {
			a := mt.Symmetric(mt.Rand(2), n, 0)
			one, two := eig.New(n, dense.NewWorkspace(1)), eig.New(n, dense.NewWorkspace(2))
			one.Factorize(a)
			two.Factorize(a)
			mt.Near(t, "values", mt.Column(two.Values()), mt.Column(one.Values()), 0)
			mt.Near(t, "vectors", two.Vectors(), one.Vectors(), 0)
		}
	})
}

func TestDecompositionsDoNotAllocate(t *testing.T) {
	s := eig.New(150, dense.NewWorkspace(1))
	for _, n := range mt.Sizes(3, 35, 150) {
		a, dst := mt.Symmetric(mt.Rand(3), n, float64(n)), dense.New(n, n)
		testenv.NoAllocations(t, func() {
			s.Smallest(a)
			s.FactorizeValues(a)
			s.FactorizeJacobi(a.View(0, 0, 3, 3))
			s.FactorizeTridiagonal(a.Row(0), a.Row(1)[1:], true)
			s.Factorize(a)
			s.Sqrt(dst)
			s.InvSqrt(dst)
		})
	}
}
