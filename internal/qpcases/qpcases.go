// Package qpcases generates the dense quadratic programs that the benchmarks share.
package qpcases

import (
	"math"
	"math/rand/v2"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/qp"
)

// Family is a problem whose linear term can be shaken.
type Family struct {
	Problem qp.Problem
	linear  []float64
	rng     *rand.Rand
}

// New returns: minimise |Fx|^2/(2 rank) + c'x subject to Ax >= b, where F is
// rank by n and A is m by n. F, A and c are standard normal, and b is uniform
// on [-sqrt(n), 0], so that the origin is feasible.
func New(seed uint64, n, m, rank int) *Family {
	rng := rand.New(rand.NewPCG(seed, 0))
	normal := func(rows, cols int) dense.Matrix {
		a := dense.New(rows, cols)
		for i := range a.Data {
			a.Data[i] = rng.NormFloat64()
		}
		return a
	}
	f := &Family{linear: normal(1, n).Data, rng: rng}
	p := &f.Problem
	p.Quadratic, p.A, p.Linear = dense.New(n, n), normal(m, n), make([]float64, n)
	dense.NewWorkspace(1).RankK(p.Quadratic, 1/float64(rank), normal(rank, n), dense.Transposed, 0)
	p.Quadratic.MirrorLower()
	copy(p.Linear, f.linear)
	for range m {
		p.RowLower = append(p.RowLower, -math.Sqrt(float64(n))*rng.Float64())
	}
	return f
}

// Perturb sets c to its first value plus normal noise of the given size.
func (f *Family) Perturb(size float64) {
	for j, c := range f.linear {
		f.Problem.Linear[j] = c + size*f.rng.NormFloat64()
	}
}
