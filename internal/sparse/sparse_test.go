package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/forall/forall/dense"
)

func TestBuildAddsRepeatsAndDropsZeros(t *testing.T) {
	var b Builder
	var m Matrix
	for _, e := range [][3]int{{2, 3, 1}, {0, 1, 2}, {2, 0, 5}, {0, 1, -2}, {2, 3, 6}} {
		b.Add(e[0], e[1], float64(e[2]))
	}
	b.Build(&m, 3, 4)
	if !slices.Equal(m.Start, []int{0, 0, 0, 2}) || !slices.Equal(m.Col, []int32{0, 3}) || !slices.Equal(m.Value, []float64{5, 7}) {
		t.Errorf("got %+v", m)
	}
}

func TestSetsAreNumberedByLeastMember(t *testing.T) {
	var s Sets
	s.Reset(6)
	s.Join(5, 3)
	s.JoinAll([]int32{4, 1, 5})
	s.Number()
	if !slices.Equal(s.Of, []int32{0, 1, 2, 1, 1, 1}) || !slices.Equal(s.Members(1), []int32{1, 3, 4, 5}) || s.Place[4] != 2 {
		t.Errorf("got %+v", s)
	}
}

func TestCholeskySolvesAndRefuses(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var c Cholesky
	for _, n := range []int{1, 7, 64, 65, 130} {
		var b Builder
		var a Matrix
		for i := range n {
			for range 2 {
				j, v := rng.IntN(n), rng.NormFloat64()
				b.Add(i, j, v)
				b.Add(j, i, v)
				b.Add(i, i, 1.1*math.Abs(v))
				b.Add(j, j, 1.1*math.Abs(v))
			}
		}
		b.Build(&a, n, n)
		if n > 7 && c.Analyse(&a, n) {
			t.Error("the limit on the fill was ignored")
		}
		if !c.Analyse(&a, n*n) || !c.Factorize(&a) {
			t.Fatal("a diagonally dominant matrix was refused")
		}
		x, rhs := make([]float64, n), make([]float64, n)
		for i := range x {
			x[i] = rng.NormFloat64()
		}
		a.Mul(rhs, 0, x)
		column := dense.Wrap(n, 1, slices.Clone(rhs))
		c.Solve(column)
		c.Forward(rhs)
		c.Backward(rhs)
		for i, want := range x {
			if math.Abs(rhs[i]-want) > 1e-11 || math.Abs(column.Data[i]-want) > 1e-11 {
				t.Fatalf("n = %d: x[%d] = %g and %g, want %g", n, i, rhs[i], column.Data[i], want)
			}
		}
		if a.Value[0] = -1; c.Factorize(&a) {
			t.Error("a negative diagonal entry was accepted")
		}
	}
}
