package dense_test

import (
	"math"
	"testing"

	"github.com/forall/forall/dense"
	mt "github.com/forall/forall/internal/mattest"
)

func TestViewSharesEntries(t *testing.T) {
	a := dense.FromRows([][]float64{{1, 2, 3}, {4, 5, 6}, {7, 8, 9}})
	v := a.View(1, 1, 2, 2)
	if got := dense.Dot(v, a.View(0, 0, 2, 2)); got != 5+12+32+45 {
		t.Errorf("Dot = %v", got)
	}
	v.SetIdentity()
	v.Scale(3)
	v.AddScaled(2, dense.FromRows([][]float64{{0, 1}, {0, 0}}))
	a.View(3, 3, 0, 0).Zero()
	a.View(0, 3, 3, 0).Zero()
	mt.Near(t, "a", a, dense.FromRows([][]float64{{1, 2, 3}, {4, 3, 2}, {7, 0, 3}}), 0)
}

func TestTransposition(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		rng := mt.Rand(1)
		for _, n := range []int{0, 1, 4, 5, 13, 33, 70} {
			a, dst := mt.Random(rng, n, n+2), mt.Random(rng, n+2, n)
			dst.CopyTransposed(a)
			mt.Near(t, "CopyTransposed", dst, mt.T(a), 0)
			mt.CheckFence(t, dst)

			s := mt.Symmetric(rng, n, 0)
			dst = mt.Random(rng, n, n)
			dst.CopyLower(mt.Lower(s, math.NaN()))
			dst.MirrorLower()
			mt.Near(t, "MirrorLower", dst, s, 0)
			mt.CheckFence(t, dst)
		}
	})
}
