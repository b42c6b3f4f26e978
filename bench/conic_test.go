package bench

import (
	"context"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/lmi"
)

// conicMaxCut is the relaxation of max-cut on a random graph of the given mean degree.
func conicMaxCut(rng *rand.Rand, n, degree int) conic.Problem {
	p, b := conic.Problem{}, lmi.Block{Size: n}
	for i := range n {
		p.Linear, b.Entries = append(p.Linear, 1), append(b.Entries, lmi.Entry{Var: i, Row: i, Col: i, Value: 1})
		for range degree / 2 {
			b.Entries = append(b.Entries, lmi.Entry{Var: lmi.Constant, Row: i, Col: rng.IntN(n), Value: 1})
		}
	}
	p.PSD = []lmi.Block{b}
	return p
}

// conicSmallBlocks has many blocks of order 4, each in a few of the n variables.
func conicSmallBlocks(rng *rand.Rand, n, blocks int) conic.Problem {
	p := conic.Problem{Linear: make([]float64, n)}
	for range blocks {
		b := lmi.Block{Size: 4}
		for i := range 4 {
			b.Entries = append(b.Entries, lmi.Entry{Var: lmi.Constant, Row: i, Col: i, Value: 1})
			for j := range i + 1 {
				e := lmi.Entry{Var: rng.IntN(n), Row: i, Col: j, Value: rng.NormFloat64()}
				if b.Entries = append(b.Entries, e); i == j {
					p.Linear[e.Var] += e.Value
				}
			}
		}
		p.PSD = append(p.PSD, b)
	}
	return p
}

// conicDenseCones has a quadratic cost and cones of size 3 with dense rows.
func conicDenseCones(rng *rand.Rand, n, cones int) conic.Problem {
	var p conic.Problem
	for j := range n {
		p.Linear, p.Quadratic = append(p.Linear, rng.NormFloat64()), append(p.Quadratic, conic.Entry{Row: j, Col: j, Value: 1})
	}
	for range cones {
		for _, offset := range []float64{1, 0, 0} {
			for j := range n {
				p.A = append(p.A, conic.Entry{Row: len(p.Offset), Col: j, Value: rng.NormFloat64()})
			}
			p.Offset = append(p.Offset, offset)
		}
		p.Cones = append(p.Cones, conic.Cone{Kind: conic.SecondOrder, Size: 3})
	}
	return p
}

func BenchmarkConic(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		name    string
		problem conic.Problem
	}{
		{"maxcut/100", conicMaxCut(rng, 100, 4)},
		{"maxcut/500", conicMaxCut(rng, 500, 4)},
		{"blocks/100", conicSmallBlocks(rng, 50, 100)},
		{"blocks/1000", conicSmallBlocks(rng, 50, 1000)},
		{"cones/10", conicDenseCones(rng, 10, 10)},
		{"cones/150", conicDenseCones(rng, 150, 150)},
	} {
		b.Run(c.name, func(b *testing.B) {
			s, err := conic.NewSolver(c.problem, conic.Settings{})
			if err != nil {
				b.Fatal(err)
			}
			solve := func() int {
				res, err := s.Solve(context.Background(), nil)
				if err != nil || res.Status != forall.Optimal {
					b.Fatal(res, err)
				}
				return res.Iterations
			}
			iterations := solve()
			b.ReportAllocs()
			for b.Loop() {
				solve()
			}
			b.ReportMetric(float64(iterations), "iterations")
		})
	}
}
