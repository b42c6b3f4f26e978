package fuzz

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/lmi"
)

// lmiProduct multiplies square matrices by the definition.
func lmiProduct(factors ...dense.Matrix) dense.Matrix {
	a, n := factors[0], factors[0].Rows
	for _, b := range factors[1:] {
		c := dense.New(n, n)
		for i := range n {
			for j := range n {
				for k := range n {
					c.Data[i*n+j] += a.At(i, k) * b.At(k, j)
				}
			}
		}
		a = c
	}
	return a
}

func lmiJordan(a, b dense.Matrix) dense.Matrix {
	c := lmiProduct(a, b)
	c.AddScaled(1, lmiProduct(b, a))
	c.Scale(0.5)
	return c
}

func lmiNorm(m dense.Matrix) float64 { return math.Sqrt(dense.Dot(m, m)) }

// lmiDefinite returns a matrix whose eigenvalues lie between size and size*condition.
func lmiDefinite(rng *rand.Rand, n int, size, condition float64) dense.Matrix {
	m := dense.New(n, n)
	for _, q := range conicBasis(rng, n) {
		value := size * math.Pow(condition, rng.Float64())
		for i := range n {
			conicAdd(m.Row(i), value*q[i], q)
		}
	}
	m.MirrorLower()
	return m
}

// lmiRoots returns the square root of a matrix and its inverse.
func lmiRoots(t *testing.T, m dense.Matrix) (root, inverse dense.Matrix) {
	e := eig.New(m.Rows, dense.NewWorkspace(1))
	if !e.Factorize(m) {
		t.Fatal("no eigenvalues")
	}
	root, inverse = dense.New(m.Rows, m.Rows), dense.New(m.Rows, m.Rows)
	e.Sqrt(root)
	e.InvSqrt(inverse)
	return root, inverse
}

func FuzzLyapunov(f *testing.F) {
	f.Add(uint64(1), uint8(0), uint8(0), int8(0))
	f.Add(uint64(2), uint8(6), uint8(9), int8(-100))
	f.Add(uint64(3), uint8(32), uint8(3), int8(100))
	f.Fuzz(func(t *testing.T, seed uint64, order, digits uint8, exponent int8) {
		rng, n, condition := rand.New(rand.NewPCG(seed, 0)), 1+int(order%40), math.Pow(10, float64(digits%12))
		x, b := lmiDefinite(rng, n, math.Ldexp(1, int(exponent)), condition), dense.Wrap(n, n, conicNormal(rng, n*n, 1))
		b.MirrorLower()
		l, y, back := lmi.NewLyapunov(n, dense.NewWorkspace(1)), dense.New(n, n), dense.New(n, n)
		if !l.Factorize(x) {
			t.Fatal("a positive definite X was refused")
		}
		l.Solve(y, b)
		l.Apply(back, y)
		for _, got := range []dense.Matrix{back, lmiJordan(x, y)} {
			if got.AddScaled(-1, b); !(lmiNorm(got) <= 1e-13*lmiNorm(x)*lmiNorm(y)) {
				t.Errorf("L_X(Y) misses B by %g", lmiNorm(got))
			}
		}
		if x.Set(0, 0, -x.At(0, 0)); l.Factorize(x) {
			t.Error("an indefinite X was accepted")
		}
	})
}

// FuzzDirections checks the dual step against the Newton equation (3.5), with P
// built from its definition, and H_P against the dual step.
func FuzzDirections(f *testing.F) {
	for direction := range uint8(3) {
		f.Add(uint64(direction), 3+4*direction, direction, direction, 40+100*direction)
	}
	f.Fuzz(func(t *testing.T, seed uint64, order, digits, which, density uint8) {
		const variables = 5
		rng, n, condition := rand.New(rand.NewPCG(seed, 1)), 1+int(order%16), math.Pow(10, float64(digits%4))
		direction, block := lmi.NT+lmi.Direction(which%3), lmi.Block{Size: n}
		for k, v := range conicNormal(rng, variables*n*n, math.Pow(float64(density)/255, 3)) {
			block.Entries = append(block.Entries, lmi.Entry{Var: k % variables, Row: k / variables % n, Col: k / variables / n, Value: v})
		}
		function, err := lmi.NewFunction([]lmi.Block{block}, variables, dense.NewWorkspace(1))
		if err != nil {
			t.Fatal(err)
		}
		x, z, mu := lmiDefinite(rng, n, 1, condition), lmiDefinite(rng, n, 1/condition, condition), rng.Float64()
		fx, fz, scaling := function.NewFactor(), function.NewFactor(), function.NewScaling(direction)
		if !fx.Factorize(lmi.Matrix{x}) || !fz.Factorize(lmi.Matrix{z}) || !scaling.Set(fx, fz) {
			t.Fatal("an interior pair was refused")
		}
		step, dx, dz := conicNormal(rng, variables, 1), function.NewMatrix(), function.NewMatrix()
		function.Linear(dx, step)
		scaling.DualDirection(dz, []float64{mu}, dx)

		w := dense.New(n, n) // P = W^(-1/2)
		switch w.SetIdentity(); direction {
		case lmi.HKM:
			w = x
		case lmi.NT:
			half, _ := lmiRoots(t, x)
			_, middle := lmiRoots(t, lmiProduct(half, z, half))
			w = lmiProduct(half, middle, half)
		}
		back, p := lmiRoots(t, w)
		sx, sz, sdx, sdz := lmiProduct(p, x, p), lmiProduct(back, z, back), lmiProduct(p, dx[0], p), lmiProduct(back, dz[0], back)
		miss := lmiJordan(sx, sz)
		miss.AddScaled(1, lmiJordan(sdx, sz))
		miss.AddScaled(1, lmiJordan(sx, sdz))
		lmi.Matrix{miss}.Shift(-mu)
		size := mu + (lmiNorm(sx)+lmiNorm(sdx))*(lmiNorm(sz)+lmiNorm(sdz))
		if !(lmiNorm(miss) <= 1e-13*condition*condition*size) {
			t.Errorf("%v misses Newton's equation by %g of %g", direction, lmiNorm(miss), size)
		}

		h, curvature := dense.New(variables, variables), 0.0
		scaling.AddSchur(h)
		h.MirrorLower()
		for i, v := range step {
			curvature += v * conicDot(h.Row(i), step)
		}
		scaling.Apply(dz, dx)
		if want := dx.Dot(dz); !(math.Abs(curvature-want) <= 1e-12*condition*lmiNorm(h)*conicDot(step, step)) {
			t.Errorf("%v: dx'H dx = %g, want %g", direction, curvature, want)
		}
	})
}
