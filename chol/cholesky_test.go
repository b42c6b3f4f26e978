package chol_test

import (
	"math"
	"testing"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	mt "github.com/forall/forall/internal/mattest"
	"github.com/forall/forall/internal/testenv"
)

func definite(n int) dense.Matrix {
	return mt.Symmetric(mt.Rand(uint64(n)), n, 2+2*math.Sqrt(float64(n)))
}

func TestCholesky(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		rng, c := mt.Rand(1), chol.New(400, dense.NewWorkspace(1))
		for _, n := range mt.Sizes(33, 0, 1, 2, 3, 4, 5, 7, 8, 9, 10, 12, 13, 16, 17, 25, 39, 40, 63, 65, 192, 193, 250) {
			a := definite(n)
			tol := 8 * float64(n+1) * mt.Eps
			if !c.Factorize(mt.Lower(a, math.NaN())) || c.FailedPivot() != -1 {
				t.Fatalf("order %d failed at row %d", n, c.FailedPivot())
			}
			l := mt.Fenced(c.L())
			mt.Near(t, "L L'", mt.Mul(l, mt.T(l)), a, tol*mt.Max(a))

			inPlace := mt.Lower(a, 7)
			if !c.FactorizeInPlace(inPlace) {
				t.Fatalf("order %d failed in place", n)
			}
			mt.Near(t, "in place", inPlace, mt.Lower(l, 7), 0)
			mt.CheckFence(t, inPlace)

			x := mt.Random(rng, n, 3)
			b := mt.Mul(a, x)
			first := mt.T(b).Row(0)
			c.Solve(b)
			mt.Near(t, "Solve", b, x, tol)
			c.SolveVec(first)
			mt.Near(t, "SolveVec", mt.Column(first), x.View(0, 0, n, 1), tol)

			inverse := mt.Random(rng, n, n)
			c.Inverse(inverse)
			mt.Near(t, "Inverse", mt.Mul(inverse, mt.Mul(a, x)), x, tol)
			mt.CheckFence(t, inverse)
		}
	})
}

func TestCholeskyNamesTheFailedPivot(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		c := chol.New(200, dense.NewWorkspace(1))
		for _, n := range mt.Sizes(1, 6, 10, 30, 200) {
			for _, row := range []int{0, n / 2, n - 1} {
				for _, bad := range []float64{0, -1, math.NaN(), math.Inf(1)} {
					a := definite(n)
					a.Set(row, row, bad)
					if c.Factorize(a) || c.FailedPivot() != row {
						t.Errorf("order %d, %v in row %d: failed pivot %d", n, bad, row, c.FailedPivot())
					}
				}
				a := definite(n)
				a.Set(row, 0, math.NaN())
				if c.Factorize(a) || c.FailedPivot() != row {
					t.Errorf("order %d, NaN at (%d, 0): failed pivot %d", n, row, c.FailedPivot())
				}
			}
		}
	})
}

func TestCholeskyAtExtremeScales(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		c := chol.New(20, dense.NewWorkspace(1))
		for _, n := range []int{3, 8, 20} {
			c.Factorize(definite(n))
			want := mt.Fenced(c.L())
			for _, exponent := range []int{-1020, -600, 600, 1010} {
				a := definite(n)
				a.Scale(math.Ldexp(1, exponent))
				if !c.Factorize(a) {
					t.Fatalf("order %d failed at scale 2^%d", n, exponent)
				}
				c.L().Scale(math.Ldexp(1, -exponent/2))
				mt.Near(t, "L", c.L(), want, 1e-12)
			}
		}
	})
}

func TestUpdate(t *testing.T) {
	rng, c := mt.Rand(2), chol.New(20, dense.NewWorkspace(1))
	for _, n := range []int{1, 5, 20} {
		a, x := definite(n), mt.Vector(rng, n)
		outer := mt.Mul(mt.Column(x), mt.T(mt.Column(x)))
		c.Factorize(a)
		total := 0.0
		for _, step := range []struct {
			alpha float64
			ok    bool
		}{{3, true}, {-1e6, false}, {math.NaN(), false}, {0, true}, {-3.2, true}} {
			if c.Update(step.alpha, x) != step.ok {
				t.Fatalf("Update(%v) did not return %v", step.alpha, step.ok)
			}
			if step.ok {
				total += step.alpha
			}
			mt.Near(t, "L L'", mt.Mul(c.L(), mt.T(c.L())), mt.Sum(1, a, total, outer), 1e-13)
		}
	}
}

func TestFault19LogDet(t *testing.T) {
	a := mt.Identity(200)
	a.Scale(0.001)
	c := chol.New(200, dense.NewWorkspace(1))
	if !c.Factorize(a) || math.Abs(c.LogDet()+1381.5510558) > 1e-7 {
		t.Errorf("log det = %v, want -1381.5510558", c.LogDet())
	}
	if c.Factorize(mt.Diagonal([]float64{-1, -2})) {
		t.Error("diag(-1, -2) passed for positive definite")
	}
}

func TestFault27SolveRefusesAfterFailure(t *testing.T) {
	c := chol.New(2, dense.NewWorkspace(1))
	if !c.Factorize(mt.Identity(2)) || c.Factorize(dense.FromRows([][]float64{{1, 2}, {2, 1}})) {
		t.Fatal("wrong verdict on definiteness")
	}
	mt.Panics(t, "SolveVec", func() { c.SolveVec([]float64{1, 1}) })
	mt.Panics(t, "Solve", func() { c.Solve(dense.New(2, 1)) })
	mt.Panics(t, "Inverse", func() { c.Inverse(dense.New(2, 2)) })
	mt.Panics(t, "LogDet", func() { c.LogDet() })
	mt.Panics(t, "Update", func() { c.Update(1, []float64{1, 1}) })
}

func TestStopEndsLongFactorisations(t *testing.T) {
	ws, a := dense.NewWorkspace(1), mt.Identity(200)
	ws.Stop = func() bool { return true }
	if c := chol.New(200, ws); c.Factorize(a) || c.FailedPivot() != -1 {
		t.Error("Cholesky ignored Stop")
	}
	if chol.NewIndefinite(200, ws).Factorize(a) {
		t.Error("Indefinite ignored Stop")
	}
}

func TestWorkersGiveIdenticalBits(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		for _, n := range mt.Sizes(600) {
			a := definite(n)
			one, two := chol.New(n, dense.NewWorkspace(1)), chol.New(n, dense.NewWorkspace(2))
			one.Factorize(a)
			two.Factorize(a)
			mt.Near(t, "L", two.L(), one.L(), 0)
		}
	})
}

func TestFactorisationsDoNotAllocate(t *testing.T) {
	ws := dense.NewWorkspace(1)
	c, f := chol.New(200, ws), chol.NewIndefinite(200, ws)
	for _, n := range mt.Sizes(3, 30, 200) {
		a, dst, x := definite(n), dense.New(n, n), make([]float64, n)
		testenv.NoAllocations(t, func() {
			c.Factorize(a.View(0, 0, n-1, n-1))
			c.Factorize(a)
			c.SolveVec(x)
			c.Inverse(dst)
			c.Solve(dst)
			c.Update(1, x)
			f.Factorize(a)
			f.SolveVec(x)
		})
	}
}

// With v = 1 + 2^-27, v*v - (1 + 2^-26) is 0 unfused and 2^-54 fused. The vector
// paths fuse, and the plain one does on some processors.
func TestFault28FusedArithmeticChangesOnlyRounding(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		ws, v := dense.NewWorkspace(1), 1+0x1p-27
		got := dense.New(1, 1)
		ws.Mul(got, 1, dense.Wrap(1, 2, []float64{1, v}), dense.Plain, dense.Wrap(2, 1, []float64{-1 - 0x1p-26, v}), dense.Plain, 0)
		if x := got.At(0, 0); x != 0 && x != 0x1p-54 {
			t.Errorf("v*v - (1 + 2^-26) = %v", x)
		}

		// That difference is the last pivot here. The verdicts agree as soon as
		// it is moved beyond rounding, and the inertia treats both values as zero.
		c, f := chol.New(4, ws), chol.NewIndefinite(4, ws)
		for _, move := range []float64{-1e-14, 0, 1e-14} {
			a := dense.FromRows([][]float64{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, v}, {0, 0, v, 1 + 0x1p-26 + move}})
			if move != 0 && c.Factorize(a) != (move > 0) {
				t.Errorf("moved by %v: wrong verdict", move)
			}
			f.Factorize(a)
			if _, negative, zero := f.Inertia(); (negative == 1) != (move < 0) || (zero == 1) != (move == 0) {
				t.Errorf("moved by %v: %d negative and %d zero", move, negative, zero)
			}
		}
	})
}
