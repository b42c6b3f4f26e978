package qsocp

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

func newProgram(n int) *Program {
	p := New(n, dense.NewWorkspace(1), forall.Settings{})
	p.Unit, p.Reach = make([]float64, n), 1
	vec.Fill(p.Unit, 1)
	return p
}

// Each problem is built from its solution. Some cones touch it with no multiplier,
// and in half the problems more cones bind than there are variables.
func TestAnswerHasFullAccuracy(t *testing.T) {
	const n = 5
	p := newProgram(n)
	for seed := range uint64(24) {
		rng := rand.New(rand.NewPCG(seed, 0))
		fill := func(v []float64) []float64 {
			for i := range v {
				v[i] = rng.NormFloat64()
			}
			return v
		}
		d := fill(make([]float64, n))
		p.Clear(0)
		p.Damping = 1
		vec.ScaleTo(p.Linear, -1, d)
		for j := range 4 + 8*int(seed%2) {
			size := 1 + rng.IntN(4)
			rows, b, _ := p.AddCone(Cone{Size: size, Weight: 1})
			a, y := dense.Wrap(size, n, fill(rows)), make([]float64, size)
			fill(rows[n:])
			rows[0] = 3 + vec.Norm1(rows) // the first variable leads inside
			b[0] = vec.Norm2(fill(b[1:]))
			switch j % 3 {
			case 0:
				b[0]++
			case 1:
				if y[0] = 1; size > 1 {
					vec.ScaleTo(y[1:], -1/b[0], b[1:])
				}
			}
			dense.MulVec(b, -1, a, dense.Plain, d, 1)
			dense.MulVec(p.Linear, 1, a, dense.Transposed, y, 1)
		}
		if status := p.Solve(t.Context()); status != forall.Optimal {
			t.Fatalf("seed %d: %v", seed, status)
		}
		if vec.Axpy(d, -1, p.D); vec.NormInf(d) > 1e-10 {
			t.Errorf("seed %d: the error is %.1e", seed, d)
		}
	}
}

func TestElasticFormFindsTheLeastViolation(t *testing.T) {
	p := newProgram(1)
	p.Damping = 1e-12
	a, b, _ := p.AddCone(Cone{Size: 1, Zero: true, Weight: 1}) // d = 3
	a[0], b[0] = 1, -3
	a, b, _ = p.AddCone(Cone{Size: 2, Weight: 1}) // |d| <= 1
	a[1], b[0] = 1, 1
	if status := p.Solve(t.Context()); status != forall.Infeasible {
		t.Errorf("the plain form is %v", status)
	}
	p.Elastic = true
	if status := p.Solve(t.Context()); status != forall.Optimal || math.Abs(p.D[0]-2)+math.Abs(p.Slack-1)+math.Abs(p.Y[0]-0.5) > 1e-10 {
		t.Errorf("the elastic form is %v, with d = %g, slack %g and y = %g", status, p.D, p.Slack, p.Y)
	}
}
