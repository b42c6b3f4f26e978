package fuzz

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	mt "github.com/forall/forall/internal/mattest"
)

// FuzzEigen compares Jacobi's method with the routes through tridiagonal form,
// and checks the vectors of both by their residuals.
func FuzzEigen(f *testing.F) {
	denseFuzz(f, func(t *testing.T, rng *rand.Rand, n int, kind uint8, scale float64) {
		a := denseAwkward(rng, n, n, kind)
		a.MirrorLower()
		a.Scale(scale)
		lower, ws := mt.Lower(a, math.NaN()), dense.NewWorkspace(1)
		jacobi, reduced := eig.New(n, ws), eig.New(n, ws)
		if !jacobi.FactorizeJacobi(lower) || !reduced.Factorize(lower) {
			t.Fatal("failed on a finite matrix")
		}
		want := mt.Column(jacobi.Values())
		relative := 4 * float64(n+4) * mt.Eps
		tol := relative*mt.Max(want) + 0x1p-1060
		mt.Near(t, "values", mt.Column(reduced.Values()), want, tol)
		for _, s := range []*eig.Symmetric{jacobi, reduced} {
			v := s.Vectors()
			mt.Near(t, "V V'", mt.Mul(v, mt.T(v)), mt.Identity(n), relative)
			mt.Near(t, "V A", mt.Mul(v, a), mt.Mul(mt.Diagonal(s.Values()), v), tol)
		}
		if !reduced.FactorizeValues(lower) {
			t.Fatal("values alone failed")
		}
		mt.Near(t, "values alone", mt.Column(reduced.Values()), want, tol)
		if least := reduced.Smallest(lower); n > 0 && !(math.Abs(least-want.Data[0]) <= tol) {
			t.Fatalf("Smallest = %v, want %v", least, want.Data[0])
		}
	})
}
