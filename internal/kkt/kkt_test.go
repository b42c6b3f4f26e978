package kkt

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/sparse"
)

// random has bounds on all but the first few variables, short rows that join
// neighbours, and long rows, of which the first are equalities.
func random(rng *rand.Rand, n, free, equalities, long int, density float64) *System {
	s := &System{N: n, Q: new(sparse.Matrix), Equalities: equalities}
	var b sparse.Builder
	b.Build(s.Q, n, n)
	s.Cliques.Reset(0)
	row := 0
	for ; row < equalities+long; row++ {
		b.Add(row, row%n, 3)
		for j := range n {
			if rng.Float64() < density {
				b.Add(row, j, rng.NormFloat64())
			}
		}
	}
	for j := free; j < n; j++ {
		b.Add(row, j, 1)
		if row++; j%5 == 4 {
			b.Add(row, j, rng.NormFloat64())
			b.Add(row, j-1, rng.NormFloat64())
			row++
		}
	}
	b.Build(&s.A, row, n)
	for range row {
		s.Weights = append(s.Weights, math.Exp(rng.NormFloat64()))
	}
	return s
}

func TestEveryPlanSolvesTheSystem(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		n, free, equalities, long int
		density                   float64
		careful                   bool
		border, core              int
	}{
		{n: 12, long: 140, density: 1},
		{n: 12, equalities: 3, long: 4, density: 0.5, border: 3},
		{n: 200, equalities: 4, long: 6, density: 1, border: 10},
		{n: 200, equalities: 40, density: 0.02, border: 40},
		{n: 200, free: 3, equalities: 5, long: 3, density: 1, border: 8, core: 3},
		{n: 20, equalities: 2, long: 3, density: 1, careful: true, border: 9, core: 20},
	} {
		s := random(rng, c.n, c.free, c.equalities, c.long, c.density)
		if s.Plan(c.careful); len(s.border) != c.border || s.core != c.core {
			t.Errorf("%+v: the border is %d and the core %d", c, len(s.border), s.core)
		}
		if s.Allocate(dense.NewWorkspace(1)); !s.Factorize(nil) {
			t.Fatalf("%+v: no factorisation", c)
		}
		f, g := make([]float64, c.n), make([]float64, s.A.Rows())
		for _, v := range [][]float64{f, g} {
			for i := range v {
				v[i] = rng.NormFloat64()
			}
		}
		u, y := slices.Clone(f), slices.Clone(g)
		s.Solve(u, y)
		s.A.AddTransposed(f, -1, 0, y)
		for i := range g {
			g[i] += s.A.Dot(i, u) - s.Slackness(i)*y[i]
		}
		for _, miss := range slices.Concat(f, g) {
			if !(math.Abs(miss) < 1e-9) {
				t.Fatalf("%+v: a residual of %g", c, miss)
			}
		}
	}
}
