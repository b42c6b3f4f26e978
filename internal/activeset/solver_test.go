package activeset

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/internal/vec"
)

func normal(rng *rand.Rand, n int) (v []float64) {
	for range n {
		v = append(v, rng.NormFloat64())
	}
	return v
}

// gradedHessian returns a matrix with about the given condition number.
func gradedHessian(rng *rand.Rand, n int, condition float64) dense.Matrix {
	l := dense.New(n, n)
	for i := range n {
		for j := range i + 1 {
			v := rng.NormFloat64() / 3
			if i == j {
				v = math.Copysign(1, v)
			}
			l.Set(i, j, v*math.Pow(condition, -0.5*float64(j)/float64(n-1)))
		}
	}
	h := dense.New(n, n)
	dense.NewWorkspace(1).RankK(h, 1, l, dense.Plain, 0)
	return h
}

func mustSolve(t *testing.T, s *Solver) {
	t.Helper()
	if status := s.Solve(nil); status != forall.Optimal {
		t.Fatalf("status %v", status)
	}
}

// A vertex is well determined however ill-conditioned H is, so refinement
// must recover it from an unconstrained minimiser that is up to 1e14 away.
func TestVertexUnderIllConditionedHessian(t *testing.T) {
	const n, m = 12, 40
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		h, x := gradedHessian(rng, n, math.Pow(10, float64(10+seed%3*2))), normal(rng, n)
		s := New(n, m, dense.NewWorkspace(1))
		if !s.SetHessian(h) {
			t.Fatal("the Hessian was refused")
		}
		dense.MulSymVec(s.Linear, -1, h, x, 0)
		for i := range m {
			a, slack := normal(rng, n), rng.Float64()
			if i < n {
				vec.Axpy(s.Linear, 1+slack, a)
				slack = 0
			}
			s.AddRow(a, vec.Dot(a, x)-slack, math.Inf(1))
		}
		mustSolve(t, s)
		if vec.Axpy(x, -1, s.X); vec.NormInf(x) > 1e-11 {
			t.Errorf("seed %d: x is off by %g", seed, vec.NormInf(x))
		}
	}
}

// The best fit of t^6 of degree 5 has error 1/32. The rows of an exchange method
// crowd together at the extrema, and the error variable has almost no curvature.
func TestExchangeMethod(t *testing.T) {
	const n, maxRows = 7, 8
	s := New(n, maxRows, dense.NewWorkspace(1))
	h, a, keep := dense.New(n, n), make([]float64, n), make([]bool, maxRows)
	h.SetIdentity()
	h.Scale(1e-12)
	row := func(at, sign float64) (side float64) {
		for j := range n - 1 {
			a[j], side = sign, sign*at
			sign *= at
		}
		a[n-1] = 1
		return side
	}
	exchange := func() {
		s.ClearRows()
		s.SetHessian(h)
		s.Linear[n-1] = 1
		for range 200 {
			mustSolve(t, s)
			var worst, worstAt, worstSign float64
			for k := range 2 * 601 {
				at, sign := math.Cos(float64(k/2)*math.Pi/600), float64(k%2*2-1)
				if v := row(at, sign) - vec.Dot(a, s.X); v > worst {
					worst, worstAt, worstSign = v, at, sign
				}
			}
			if worst < 1e-13 {
				return
			}
			for i := range s.Rows() {
				keep[i] = s.Y[i] != 0
			}
			s.KeepRows(keep)
			side := row(worstAt, worstSign)
			s.AddRow(a, side, math.Inf(1))
		}
		t.Fatal("no convergence")
	}
	exchange()
	for j, want := range []float64{1. / 32, 0, -0.5625, 0, 1.5, 0, 1. / 32} {
		if math.Abs(s.X[j]-want) > 1e-10 {
			t.Errorf("x[%d] = %v, want %v", j, s.X[j], want)
		}
	}
	testenv.NoAllocations(t, exchange)
}

func TestHintAndKeepRowsPreserveTheAnswer(t *testing.T) {
	const n, m = 30, 60
	rng := rand.New(rand.NewPCG(1, 1))
	h := gradedHessian(rng, n, 100)
	s := New(n, m, dense.NewWorkspace(1))
	s.SetHessian(h)
	copy(s.Linear, normal(rng, n))
	vec.Fill(s.Upper, 0.3)
	for i := range m {
		a := normal(rng, n)
		if i%2 == 0 { // a sparse row
			clear(a[:i/2])
			clear(a[min(n, i/2+2):])
		}
		s.AddRow(a, -rng.Float64(), rng.Float64())
	}
	mustSolve(t, s)
	x, y, bound := slices.Clone(s.X), slices.Clone(s.Y), slices.Clone(s.Bound)
	check := func(name string, stepless bool) {
		mustSolve(t, s)
		if vec.Axpy(s.X, -1, x); vec.NormInf(s.X) > 1e-12 || stepless != (s.Steps == 0) {
			t.Errorf("%s: x moved by %g in %d steps", name, vec.NormInf(s.X), s.Steps)
		}
	}
	s.Hint(normal(rng, m), normal(rng, 5))
	check("wrong hint", false)
	s.SetHessian(h)
	s.Hint(y, bound)
	check("right hint", true)
	keep := make([]bool, m)
	for i := range keep {
		keep[i] = y[i] != 0
	}
	s.KeepRows(keep)
	check("inactive rows removed", true)
}
