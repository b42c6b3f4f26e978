package bench

import (
	"fmt"
	"math"
	"testing"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/internal/kernel"
	mt "github.com/forall/forall/internal/mattest"
	"github.com/forall/forall/internal/vec"
)

// kernelInput is a positive definite matrix, and room for results.
type kernelInput struct {
	n      int
	ws     *dense.Workspace
	a, dst dense.Matrix
	x, y   []float64
}

// benchmarkKernel times the job that setup returns, at several orders, on the
// fastest path. The rate counts the customary factor*n^power operations.
func benchmarkKernel(b *testing.B, workers int, factor, power float64, setup func(in kernelInput) func()) {
	orders := []int{3, 10, 25, 100, 500, 1000}
	if workers > 1 {
		orders = []int{100, 200, 500, 2000}
	}
	for _, n := range orders {
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			rng := mt.Rand(1)
			in := kernelInput{n, dense.NewWorkspace(workers), dense.New(n, n), dense.New(n, n), mt.Vector(rng, n), mt.Vector(rng, n)}
			in.a.CopyFrom(mt.Symmetric(rng, n, 2+2*math.Sqrt(float64(n))))
			job := setup(in)
			job()
			b.ReportAllocs()
			for b.Loop() {
				job()
			}
			b.ReportMetric(factor*math.Pow(float64(n), power)*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
		})
	}
}

func kernelProduct(opA, opB dense.Op) func(kernelInput) func() {
	return func(in kernelInput) func() {
		return func() { in.ws.Mul(in.dst, 1, in.a, opA, in.a, opB, 0) }
	}
}

func kernelCholesky(in kernelInput) func() {
	c := chol.New(in.n, in.ws)
	return func() { c.Factorize(in.a) }
}

func kernelTriangular(side dense.Side, apply func(*dense.Workspace, dense.Matrix, dense.Side, dense.Matrix, dense.Op)) func(kernelInput) func() {
	return func(in kernelInput) func() {
		return func() {
			in.dst.CopyFrom(in.a)
			apply(in.ws, in.dst, side, in.a, dense.Plain)
		}
	}
}

func kernelEigen(route func(*eig.Symmetric, dense.Matrix) bool) func(kernelInput) func() {
	return func(in kernelInput) func() {
		s := eig.New(in.n, in.ws)
		return func() { route(s, in.a) }
	}
}

func BenchmarkKernel(b *testing.B) {
	for _, k := range []struct {
		name          string
		factor, power float64
		setup         func(in kernelInput) func()
	}{
		{"Mul", 2, 3, kernelProduct(dense.Plain, dense.Plain)},
		{"MulLeftTransposed", 2, 3, kernelProduct(dense.Transposed, dense.Plain)},
		{"MulRightTransposed", 2, 3, kernelProduct(dense.Plain, dense.Transposed)},
		{"RankK", 1, 3, func(in kernelInput) func() {
			return func() { in.ws.RankK(in.dst, 1, in.a, dense.Plain, 0) }
		}},
		{"MulTriangular", 1, 3, kernelTriangular(dense.Left, (*dense.Workspace).MulTriangular)},
		{"SolveLeft", 1, 3, kernelTriangular(dense.Left, (*dense.Workspace).SolveTriangular)},
		{"SolveRight", 1, 3, kernelTriangular(dense.Right, (*dense.Workspace).SolveTriangular)},
		{"QR", 4.0 / 3, 3, func(in kernelInput) func() {
			qr := dense.NewQR(in.n, in.n, in.ws)
			return func() { qr.Factorize(in.a) }
		}},
		{"Cholesky", 1.0 / 3, 3, kernelCholesky},
		{"CholeskyInverse", 2.0 / 3, 3, func(in kernelInput) func() {
			c := chol.New(in.n, in.ws)
			c.Factorize(in.a)
			return func() { c.Inverse(in.dst) }
		}},
		{"Indefinite", 1.0 / 3, 3, func(in kernelInput) func() {
			f, a := chol.NewIndefinite(in.n, in.ws), mt.Symmetric(mt.Rand(2), in.n, 0)
			return func() { f.Factorize(a) }
		}},
		{"Eigenvalues", 4.0 / 3, 3, kernelEigen((*eig.Symmetric).FactorizeValues)},
		{"Eigenvectors", 14.0 / 3, 3, kernelEigen((*eig.Symmetric).Factorize)},
		{"SmallestEigenvalue", 4.0 / 3, 3, func(in kernelInput) func() {
			s := eig.New(in.n, in.ws)
			return func() { s.Smallest(in.a) }
		}},
		{"MulVec", 2, 2, func(in kernelInput) func() {
			return func() { dense.MulVec(in.y, 1, in.a, dense.Plain, in.x, 0) }
		}},
		{"MulVecTransposed", 2, 2, func(in kernelInput) func() {
			return func() { dense.MulVec(in.y, 1, in.a, dense.Transposed, in.x, 0) }
		}},
		{"MulSymVec", 2, 2, func(in kernelInput) func() {
			return func() { dense.MulSymVec(in.y, 1, in.a, in.x, 0) }
		}},
		{"SolveVec", 1, 2, func(in kernelInput) func() {
			return func() {
				copy(in.y, in.x)
				dense.SolveTriangularVec(in.y, in.a, dense.Plain)
			}
		}},
		{"Dot", 2, 1, func(in kernelInput) func() { return func() { vec.Dot(in.x, in.y) } }},
		{"Axpy", 2, 1, func(in kernelInput) func() { return func() { vec.Axpy(in.y, 1, in.x) } }},
		{"Rotate", 6, 1, func(in kernelInput) func() { return func() { vec.Rotate(in.x, in.y, 0.6, 0.8) } }},
	} {
		b.Run(k.name, func(b *testing.B) { benchmarkKernel(b, 1, k.factor, k.power, k.setup) })
	}
}

// BenchmarkPath compares the kernel paths that this machine can run.
func BenchmarkPath(b *testing.B) {
	for _, path := range kernel.Paths() {
		kernel.With(path, func() {
			b.Run(path.String()+"/Mul", func(b *testing.B) { benchmarkKernel(b, 1, 2, 3, kernelProduct(dense.Plain, dense.Plain)) })
			b.Run(path.String()+"/Cholesky", func(b *testing.B) { benchmarkKernel(b, 1, 1.0/3, 3, kernelCholesky) })
		})
	}
}

func BenchmarkTwoWorkers(b *testing.B) {
	b.Run("Mul", func(b *testing.B) { benchmarkKernel(b, 2, 2, 3, kernelProduct(dense.Plain, dense.Plain)) })
	b.Run("Cholesky", func(b *testing.B) { benchmarkKernel(b, 2, 1.0/3, 3, kernelCholesky) })
}
