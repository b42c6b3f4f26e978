package bench

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/lmi"
)

func lmiDefinite(rng *rand.Rand, n int) dense.Matrix {
	m := dense.New(n, n)
	for i := range n {
		for j := range i {
			m.Set(i, j, rng.Float64()-0.5)
		}
		m.Set(i, i, float64(n)*(0.5+rng.Float64()))
	}
	m.MirrorLower()
	return m
}

func BenchmarkLyapunovSolve(b *testing.B) {
	for _, n := range []int{10, 25, 100, 500} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 1))
			l, rhs, y := lmi.NewLyapunov(n, dense.NewWorkspace(1)), lmiDefinite(rng, n), dense.New(n, n)
			l.Factorize(lmiDefinite(rng, n))
			b.ReportAllocs()
			for b.Loop() {
				l.Solve(y, rhs)
			}
			// Two general products and two with a symmetric result.
			b.ReportMetric(6e-9*float64(n*n*n)*float64(b.N)/b.Elapsed().Seconds(), "GFLOP/s")
		})
	}
}

// BenchmarkDirection times one iteration's matrix work: both factorisations, the
// scaling, H_P, the dual step and both steps to the boundary.
func BenchmarkDirection(b *testing.B) {
	for _, n := range []int{10, 25} {
		rng := rand.New(rand.NewPCG(1, 1))
		variables := n * (n + 1) / 2
		unit, full := lmi.Block{Size: n}, lmi.Block{Size: n, Dense: []dense.Matrix{{}}}
		for i := range n {
			for j := range i + 1 {
				unit.Entries = append(unit.Entries, lmi.Entry{Var: len(unit.Entries), Row: i, Col: j, Value: 1})
				full.Dense = append(full.Dense, lmiDefinite(rng, n))
			}
		}
		x, z := lmi.Matrix{lmiDefinite(rng, n)}, lmi.Matrix{lmiDefinite(rng, n)}
		for _, direction := range []lmi.Direction{lmi.NT, lmi.HKM, lmi.AHO} {
			for k, block := range []lmi.Block{unit, full} {
				b.Run(fmt.Sprintf("%v/%s/%d", direction, []string{"sparse", "dense"}[k], n), func(b *testing.B) {
					f, err := lmi.NewFunction([]lmi.Block{block}, variables, dense.NewWorkspace(1))
					if err != nil {
						b.Fatal(err)
					}
					fx, fz, scaling := f.NewFactor(), f.NewFactor(), f.NewScaling(direction)
					h, dz, mu := dense.New(variables, variables), f.NewMatrix(), []float64{1}
					b.ReportAllocs()
					for b.Loop() {
						if !fx.Factorize(x) || !fz.Factorize(z) || !scaling.Set(fx, fz) {
							b.Fatal("the pair is not interior")
						}
						h.Zero()
						scaling.AddSchur(h)
						scaling.DualDirection(dz, mu, z)
						fx.MaxStep(z)
						fz.MaxStep(dz)
					}
				})
			}
		}
	}
}
