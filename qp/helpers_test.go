package qp_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/qp"
)

var inf = math.Inf(1)

type vector = []float64

func matrix(rows ...vector) dense.Matrix { return dense.FromRows(rows) }

func diagonal(entries ...float64) dense.Matrix {
	m := dense.New(len(entries), len(entries))
	for j, v := range entries {
		m.Set(j, j, v)
	}
	return m
}

// random returns a feasible problem whose Hessian has the given rank, in a box.
func random(seed uint64, n, m, rank int) qp.Problem {
	rng := rand.New(rand.NewPCG(seed, 0))
	normal := func() (v vector) {
		for range n {
			v = append(v, rng.NormFloat64())
		}
		return v
	}
	p := qp.Problem{Quadratic: dense.New(n, n), Linear: normal(), A: dense.New(m, n), Lower: normal(), Upper: normal()}
	vec.Scale(p.Linear, 10)
	vec.Fill(p.Lower, -1)
	vec.Fill(p.Upper, 1)
	for range rank {
		v := normal()
		for j := range n {
			vec.Axpy(p.Quadratic.Row(j), v[j], v)
		}
	}
	p.Quadratic.MirrorLower()
	for i := range m {
		copy(p.A.Row(i), normal())
		p.RowUpper = append(p.RowUpper, rng.Float64())
	}
	return p
}

func newSolver(t *testing.T, p qp.Problem, settings qp.Settings) *qp.Solver {
	t.Helper()
	s, err := qp.NewSolver(p, settings)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func resolve(t *testing.T, s *qp.Solver, start *qp.Point, want forall.Status) *qp.Result {
	t.Helper()
	res, err := s.Solve(context.Background(), start)
	if err != nil {
		t.Fatal(err)
	}
	if res.Status != want {
		t.Fatalf("status %v (%s, %+v), want %v", res.Status, res.Reason, res.Residuals, want)
	}
	return res
}

func solve(t *testing.T, p qp.Problem, want forall.Status) *qp.Result {
	t.Helper()
	return resolve(t, newSolver(t, p, qp.Settings{}), nil, want)
}

func near(t *testing.T, name string, got, want vector) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s = %v, want %v", name, got, want)
	}
	for j := range want {
		if !(math.Abs(got[j]-want[j]) <= 1e-11*(1+math.Abs(want[j]))) {
			t.Fatalf("%s = %v, want %v", name, got, want)
		}
	}
}

func optimum(t *testing.T, p qp.Problem, x vector, value float64) *qp.Result {
	t.Helper()
	res := solve(t, p, forall.Optimal)
	near(t, "x", res.X, x)
	near(t, "objective", vector{res.Objective}, vector{value})
	return res
}
