package fuzz

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	mt "github.com/forall/forall/internal/mattest"
)

// FuzzCholesky multiplies the factor back. The matrix is B B' + shift I, so a
// failure is wrong if the shift is beyond rounding.
func FuzzCholesky(f *testing.F) {
	denseFuzz(f, func(t *testing.T, rng *rand.Rand, n int, kind uint8, scale float64) {
		b := denseAwkward(rng, n, rng.IntN(n+5), kind)
		a := mt.Mul(b, mt.T(b))
		tol := 4 * float64(n+5) * mt.Eps
		shift := math.Pow(10, -18*rng.Float64())
		a = mt.Sum(scale, a, scale*shift*(1+mt.Max(a)), mt.Identity(n))
		c := chol.New(n, dense.NewWorkspace(1+rng.IntN(2)))
		input, factorize := mt.Lower(a, math.NaN()), c.Factorize
		if rng.IntN(2) == 0 {
			factorize = c.FactorizeInPlace
		}
		if !factorize(input) {
			if shift > float64(n)*tol {
				t.Fatalf("failed at row %d with a shift of %g", c.FailedPivot(), shift)
			}
			return
		}
		mt.CheckFence(t, input)
		l := mt.Lower(c.L(), 0)
		mt.Near(t, "L L'", mt.Mul(l, mt.T(l)), a, tol*mt.Max(a))

		x := mt.Column(mt.Vector(rng, n))
		if !c.Update(scale, x.Data) {
			t.Fatal("a positive update failed")
		}
		l, a = mt.Lower(c.L(), 0), mt.Sum(1, a, scale, mt.Mul(x, mt.T(x)))
		mt.Near(t, "updated L L'", mt.Mul(l, mt.T(l)), a, 4*tol*mt.Max(a))
		if !c.Update(-0.9*scale, x.Data) {
			t.Fatal("failed to take back most of the update")
		}
		l = mt.Lower(c.L(), 0)
		mt.Near(t, "downdated L L'", mt.Mul(l, mt.T(l)), mt.Sum(1, a, -0.9*scale, mt.Mul(x, mt.T(x))), 4*tol*mt.Max(a))

		// No matrix with a negative diagonal entry may pass.
		if n > 0 {
			i := rng.IntN(n)
			a.Set(i, i, -shift*scale)
			if c.Factorize(a) || c.FailedPivot() > i {
				t.Fatalf("passed a negative entry in row %d", i)
			}
		}
	})
}

// FuzzIndefinite rebuilds the right-hand side from a solution, and compares the
// inertia with the eigenvalues.
func FuzzIndefinite(f *testing.F) {
	denseFuzz(f, func(t *testing.T, rng *rand.Rand, n int, kind uint8, scale float64) {
		a := denseAwkward(rng, n, n, kind)
		a.MirrorLower()
		a.Scale(scale)
		ws := dense.NewWorkspace(1)
		factors, spectrum := chol.NewIndefinite(n, ws), eig.New(n, ws)
		ok := factors.Factorize(mt.Lower(a, math.NaN()))
		if !spectrum.FactorizeValues(a) {
			t.Fatal("no eigenvalues")
		}
		tol := 32 * float64(n) * mt.Eps
		clearly := tol*mt.Max(mt.Column(spectrum.Values())) + 0x1p-1060
		above, below := 0, 0
		for _, value := range spectrum.Values() {
			if value > clearly {
				above++
			} else if value < -clearly {
				below++
			}
		}
		positive, negative, zero := factors.Inertia()
		if positive < above || negative < below || positive+negative+zero != n || ok != (zero == 0) {
			t.Fatalf("ok %v, inertia (%d, %d, %d), but %d values are positive and %d negative", ok, positive, negative, zero, above, below)
		}
		if above+below < n || mt.Max(a) < 0x1p-960 {
			return // the solution may overflow, or the right side underflow
		}
		b := mt.Mul(a, mt.Random(rng, n, 1))
		x := mt.Sum(1, b, 0, b)
		factors.SolveVec(x.Data)
		mt.Near(t, "A x", mt.Mul(a, x), b, tol*mt.Max(a)*mt.Max(x))
	})
}
