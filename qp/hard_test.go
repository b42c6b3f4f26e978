package qp_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/mattest"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/qp"
)

// Beale's linear program makes the textbook simplex method cycle.
func TestBeale(t *testing.T) {
	optimum(t, qp.Problem{
		Linear:   vector{-0.75, 150, -0.02, 6},
		A:        matrix(vector{0.25, -60, -0.04, 9}, vector{0.5, -90, -0.02, 3}, vector{0, 0, 1, 0}),
		RowUpper: vector{0, 0, 1}, Lower: make(vector, 4),
	}, vector{0.04, 0, 1, 0}, -0.05)
}

func TestKleeMinty(t *testing.T) {
	const n = 20
	p := qp.Problem{A: dense.New(n, n), Lower: make(vector, n)}
	for i := range n {
		p.Linear = append(p.Linear, -math.Pow(2, float64(n-1-i)))
		p.RowUpper = append(p.RowUpper, math.Pow(5, float64(i+1)))
		for j := range i {
			p.A.Set(i, j, math.Pow(2, float64(i-j+1)))
		}
		p.A.Set(i, i, 1)
	}
	near(t, "objective", vector{solve(t, p, forall.Optimal).Objective}, vector{-math.Pow(5, n)})
}

// Every vertex of the assignment polytope is degenerate, and its equalities are
// dependent. With cost i*j the best assignment reverses the order.
func TestAssignment(t *testing.T) {
	const k = 12
	ones := slices.Repeat(vector{1}, 2*k)
	p := qp.Problem{A: dense.New(2*k, k*k), RowLower: ones, RowUpper: ones, Lower: make(vector, k*k)}
	x, value := make(vector, k*k), 0.0
	for i := range k {
		for j := range k {
			p.Linear = append(p.Linear, float64(i*j))
			p.A.Set(i, i*k+j, 1)
			p.A.Set(k+j, i*k+j, 1)
		}
		x[i*k+k-1-i], value = 1, value+float64(i*(k-1-i))
	}
	optimum(t, p, x, value)
}

// The best fit of t^d by lower powers has error 2^(1-d). Neighbouring rows are
// nearly parallel, and the powers are nearly dependent.
func TestMinimaxInPowers(t *testing.T) {
	for _, d := range []int{4, 10, 16, 20} {
		points := 40*d + 1
		p := qp.Problem{Linear: make(vector, d+1), A: dense.New(2*points, d+1)}
		p.Linear[d] = 1
		for i := range 2 * points {
			at, power := math.Cos(math.Pi*float64(i/2)/float64(points-1)), float64(i%2*2-1)
			for j := range d {
				p.A.Set(i, j, power)
				power *= at
			}
			p.A.Set(i, d, 1)
			p.RowLower = append(p.RowLower, power)
		}
		if got, want := solve(t, p, forall.Optimal).Objective, math.Pow(2, float64(1-d)); math.Abs(got-want) > 1e-13+1e-9*want {
			t.Errorf("degree %d: error %v, want %v", d, got, want)
		}
	}
}

// The ladder crosses the line between a definite and a singular Hessian.
func TestConditionLadder(t *testing.T) {
	const n, m = 20, 30
	for digits := 4; digits <= 24; digits++ {
		for seed := range uint64(4) {
			t.Run(fmt.Sprint(digits, "/", seed), func(t *testing.T) {
				rng := rand.New(rand.NewPCG(seed, 0))
				spectrum := make(vector, n)
				for j := range spectrum {
					spectrum[j] = math.Pow(10, -float64(digits*j)/(n-1))
				}
				p := qp.Problem{Quadratic: mattest.WithSpectrum(rng, spectrum), A: mattest.Random(rng, m, n), Linear: make(vector, n)}
				x := mattest.Random(rng, 1, n).Row(0)
				dense.MulVec(p.Linear, -1, p.Quadratic, dense.Plain, x, 0)
				value := vec.Dot(p.Linear, x) / 2
				for i := range m {
					row, slack := p.A.Row(i), rng.Float64()
					if i < 5*int(seed) {
						vec.Axpy(p.Linear, slack, row)
						value, slack = value+slack*vec.Dot(row, x), 0
					}
					p.RowLower = append(p.RowLower, vec.Dot(row, x)-slack)
				}
				if got := solve(t, p, forall.Optimal).Objective; math.Abs(got-value) > 1e-8*(1+math.Abs(value)) {
					t.Errorf("objective %v, want %v", got, value)
				}
			})
		}
	}
}

// Two rows at a small angle meet far away. That is not a contradiction.
func TestNarrowWedge(t *testing.T) {
	for _, bits := range []float64{10, 20, 30} {
		angle := math.Pow(2, -bits)
		p := distance(vector{1, 0}, nil, vector{1, 1 + angle}, vector{-1, -1})
		for range 2 {
			if x := solve(t, p, forall.Optimal).X; math.Abs(x[1]*angle-1) > 1e-6 {
				t.Errorf("x = %v, want x[1] = %v", x, 1/angle)
			}
			p.Quadratic, p.Linear = dense.Matrix{}, vector{0, 1}
		}
	}
}
