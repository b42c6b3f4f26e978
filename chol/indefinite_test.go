package chol_test

import (
	"math"
	"testing"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	mt "github.com/forall/forall/internal/mattest"
)

func checkIndefinite(t *testing.T, f *chol.Indefinite, a dense.Matrix, wantPositive int) {
	t.Helper()
	n := a.Rows
	ok := f.Factorize(mt.Lower(a, math.NaN()))
	if p, m, z := f.Inertia(); !ok || p != wantPositive || m != n-p || z != 0 {
		t.Fatalf("order %d: ok %v, inertia (%d, %d, %d), want %d positive", n, ok, p, m, z, wantPositive)
	}
	b := mt.Mul(a, mt.Random(mt.Rand(1), n, 1))
	x := append([]float64(nil), b.Data...)
	f.SolveVec(x)
	mt.Near(t, "A x", mt.Mul(a, mt.Column(x)), b, 16*float64(n)*mt.Eps*mt.Max(a)*mt.Max(mt.Column(x)))
}

func TestIndefinite(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		rng, f := mt.Rand(1), chol.NewIndefinite(200, dense.NewWorkspace(1))
		for _, n := range mt.Sizes(0, 1, 2, 3, 4, 7, 20, 47, 48, 49, 50, 97, 200) {
			values, positive := mt.Vector(rng, n), 0
			for _, v := range values {
				if v > 0 {
					positive++
				}
			}
			checkIndefinite(t, f, mt.WithSpectrum(rng, values), positive)

			// [0 B'; B 0] has no pivot of order 1 to begin with.
			h := n / 2
			for _, scale := range []float64{1, 1e-200, 1e200} {
				a := dense.New(2*h, 2*h)
				a.View(h, 0, h, h).AddScaled(scale, mt.Random(rng, h, h))
				a.MirrorLower()
				checkIndefinite(t, f, a, h)
			}
		}
	})
}

func TestIndefiniteOnSingularMatrices(t *testing.T) {
	f := chol.NewIndefinite(4, dense.NewWorkspace(1))
	for _, c := range []struct {
		rows [][]float64
		want [3]int
	}{
		{[][]float64{{0, 0}, {0, 0}}, [3]int{0, 0, 2}},
		{[][]float64{{0.1, 0.3}, {0.3, 0.9}}, [3]int{1, 0, 1}},
		{[][]float64{{0, 0, 0.1, 0.7}, {0, 0, 0.3, 2.1}, {0.1, 0.3, 4, 0}, {0.7, 2.1, 0, 4}}, [3]int{2, 1, 1}},
		{[][]float64{{1, 0}, {math.NaN(), 1}}, [3]int{0, 0, 2}},
		{[][]float64{{math.Inf(1), 0}, {0, -1}}, [3]int{0, 1, 1}},
	} {
		ok := f.Factorize(dense.FromRows(c.rows))
		if p, m, z := f.Inertia(); ok || [3]int{p, m, z} != c.want {
			t.Errorf("%v: ok %v, inertia (%d, %d, %d), want %v", c.rows, ok, p, m, z, c.want)
		}
		mt.Panics(t, "SolveVec", func() { f.SolveVec(make([]float64, len(c.rows))) })
	}
	// Bad scaling alone is not singularity.
	checkIndefinite(t, f, dense.FromRows([][]float64{{1e20, 0, 1}, {0, 1e-20, 0}, {1, 0, 0}}), 2)
}
