package nsdp

import (
	"math/rand/v2"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/sdp"
)

// Family is one of the paper's three families of random problems.
type Family struct {
	Name string
	// Random draws an instance of size n from the paper's distribution.
	Random func(n int, seed uint64) sdp.Problem
}

// Families returns those of Tables 1 to 3, in order.
func Families() []Family {
	return []Family{
		{"channel", func(n int, seed uint64) sdp.Problem {
			r, data := rand.New(rand.NewPCG(seed, 1)), make([]float64, 2*n)
			for i := range data {
				data[i] = 1 - r.Float64()
			}
			return Channel(data[:n], data[n:], 1)
		}},
		{"mineig", func(n int, seed uint64) sdp.Problem {
			r := rand.New(rand.NewPCG(seed, 2))
			return MinEigenvalue(randomSymmetric(r, n), randomSymmetric(r, n), randomSymmetric(r, n))
		}},
		{"ncm", func(n int, seed uint64) sdp.Problem {
			a := randomSymmetric(rand.New(rand.NewPCG(seed, 3)), n)
			for i := range n {
				a.Set(i, i, 1)
			}
			return Correlation(a, 1e-3)
		}},
	}
}

func randomSymmetric(r *rand.Rand, n int) dense.Matrix {
	a := dense.New(n, n)
	for i := range a.Data {
		a.Data[i] = 2*r.Float64() - 1
	}
	a.MirrorLower()
	return a
}
