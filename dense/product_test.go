package dense_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/forall/forall/dense"
	mt "github.com/forall/forall/internal/mattest"
	"github.com/forall/forall/internal/testenv"
)

var (
	ops   = []dense.Op{dense.Plain, dense.Transposed}
	sides = []dense.Side{dense.Left, dense.Right}
)

func TestMul(t *testing.T) {
	shapes := [][3]int{{0, 3, 2}, {3, 0, 2}, {3, 2, 0}, {1, 1, 1}, {2, 3, 4}, {10, 10, 10}, {9, 25, 7}, {25, 13, 33},
		{3, 5, 257}, {2, 241, 3}, {241, 3, 2}}
	if !testing.Short() {
		shapes = append(shapes, [3]int{97, 130, 129}, [3]int{9, 490, 270}, [3]int{250, 49, 30})
	}
	mt.EachPath(t, func(t *testing.T) {
		rng, ws := mt.Rand(1), dense.NewWorkspace(1)
		for _, shape := range shapes {
			m, n, k := shape[0], shape[1], shape[2]
			a, b, c := mt.Random(rng, m, k), mt.Random(rng, k, n), mt.Random(rng, m, n)
			ab := mt.Mul(a, b)
			for _, opA := range ops {
				for _, opB := range ops {
					for _, beta := range []float64{0, -0.5} {
						dst := mt.Fenced(c)
						if beta == 0 {
							dst.Scale(math.NaN())
						}
						ws.Mul(dst, 2, mt.Fenced(mt.Op(a, opA)), opA, mt.Fenced(mt.Op(b, opB)), opB, beta)
						mt.Near(t, fmt.Sprint(shape, opA, opB, beta), dst, mt.Sum(2, ab, beta, c), 8*float64(k+1)*mt.Eps)
						mt.CheckFence(t, dst)
					}
				}
			}
		}
	})
}

func TestLowerProducts(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		rng, ws := mt.Rand(2), dense.NewWorkspace(1)
		for _, n := range mt.Sizes(0, 1, 3, 8, 9, 23, 25, 33, 100, 245) {
			for _, k := range []int{0, 5, 30000 / (n + 80)} {
				a, b := mt.Random(rng, n, k), mt.Random(rng, k, n)
				c := mt.Lower(mt.Random(rng, n, n), 7)
				ab, aa := mt.Lower(mt.Sum(-1, mt.Mul(a, b), 2, c), 7), mt.Lower(mt.Mul(a, mt.T(a)), 7)
				tol := 8 * float64(k+1) * mt.Eps * (1 + mt.Max(aa))
				for _, op := range ops {
					dst := mt.Fenced(c)
					ws.MulLower(dst, -1, mt.Op(a, op), op, mt.Op(b, op), op, 2)
					mt.Near(t, "MulLower", dst, ab, tol)
					ws.RankK(dst, 1, mt.Op(a, op), op, 0)
					mt.Near(t, "RankK", dst, aa, tol)
					mt.CheckFence(t, dst)
				}
			}
		}
	})
}

// triangle returns a well-conditioned lower triangular matrix, and the same with NaN above.
func triangle(n int) (l, poisoned dense.Matrix) {
	a := mt.Symmetric(mt.Rand(uint64(n)), n, 2+math.Sqrt(float64(n)))
	return mt.Lower(a, 0), mt.Lower(a, math.NaN())
}

func TestTriangular(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		rng, ws := mt.Rand(3), dense.NewWorkspace(1)
		for _, n := range mt.Sizes(0, 1, 2, 7, 8, 9, 26, 65, 193, 390) {
			l, poisoned := triangle(n)
			tol := 32 * float64(n+1) * mt.Eps
			for _, vectors := range []int{0, 1, 13, 101 - n/4} {
				for _, op := range ops {
					for _, side := range sides {
						var b, want dense.Matrix
						if side == dense.Left {
							b = mt.Random(rng, n, vectors)
							want = mt.Mul(mt.Op(l, op), b)
						} else {
							b = mt.Random(rng, vectors, n)
							want = mt.Mul(b, mt.Op(l, op))
						}
						x := mt.Fenced(b)
						ws.MulTriangular(x, side, poisoned, op)
						mt.Near(t, fmt.Sprint("product ", side, op), x, want, tol)
						ws.SolveTriangular(x, side, poisoned, op)
						mt.Near(t, fmt.Sprint("solve ", side, op), x, b, tol)
						mt.CheckFence(t, x)
					}
				}
			}
			if n < 200 {
				inverse := mt.Lower(l, 7)
				ws.InvertTriangular(inverse)
				mt.Near(t, "upper triangle", inverse, mt.Lower(inverse, 7), 0)
				mt.Near(t, "inverse", mt.Mul(mt.Lower(inverse, 0), l), mt.Identity(n), tol)
			}
		}
	})
}

func TestVectorProducts(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		rng := mt.Rand(4)
		for n := range 23 {
			tol := 32 * float64(n+1) * mt.Eps
			x, y := mt.Vector(rng, n), mt.Vector(rng, n)
			l, poisoned := triangle(n)
			for _, op := range ops {
				a, dst := mt.Random(rng, 22-n, n), mt.Vector(rng, 22-n)
				want := mt.Sum(2, mt.Mul(a, mt.Column(x)), 3, mt.Column(dst))
				dense.MulVec(dst, 2, mt.Fenced(mt.Op(a, op)), op, x, 3)
				mt.Near(t, "MulVec", mt.Column(dst), want, tol)

				z := append([]float64(nil), x...)
				dense.MulTriangularVec(z, poisoned, op)
				mt.Near(t, "MulTriangularVec", mt.Column(z), mt.Mul(mt.Op(l, op), mt.Column(x)), tol)
				dense.SolveTriangularVec(z, poisoned, op)
				mt.Near(t, "SolveTriangularVec", mt.Column(z), mt.Column(x), tol)
			}
			a := mt.Symmetric(rng, n, 0)
			want := mt.Sum(2, mt.Mul(a, mt.Column(x)), -1, mt.Column(y))
			dense.MulSymVec(y, 2, mt.Lower(a, math.NaN()), x, -1)
			mt.Near(t, "MulSymVec", mt.Column(y), want, tol)
		}
	})
}

// exercise runs every operation that workers share, and returns the results.
func exercise(ws *dense.Workspace, a, l dense.Matrix, out []dense.Matrix) {
	n := a.Rows
	ws.Mul(out[0], 1, a, dense.Plain, a, dense.Transposed, 0)
	ws.Mul(out[1].View(0, 0, n, n/3), 1, a, dense.Transposed, a.View(0, 0, n, n/3), dense.Plain, 0)
	ws.RankK(out[2], 1, a, dense.Transposed, 0)
	out[3].CopyFrom(a)
	ws.SolveTriangular(out[3], dense.Right, l, dense.Transposed)
	ws.MulTriangular(out[3], dense.Left, l, dense.Plain)
}

func outputs(n int) []dense.Matrix {
	return []dense.Matrix{dense.New(n, n), dense.New(n, n), dense.New(n, n), dense.New(n, n)}
}

func TestWorkersGiveIdenticalBits(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		for _, n := range append(mt.Sizes(151, 270), 24) {
			a := mt.Random(mt.Rand(5), n, n)
			l, _ := triangle(n)
			want, got := outputs(n), outputs(n)
			exercise(dense.NewWorkspace(1), a, l, want)
			exercise(dense.NewWorkspace(3), a, l, got)
			for i := range want {
				mt.Near(t, fmt.Sprint("operation ", i), got[i], want[i], 0)
			}
		}
	})
}

func TestWorkersShareWideProducts(t *testing.T) {
	rng, one, two := mt.Rand(7), dense.NewWorkspace(1), dense.NewWorkspace(2)
	for _, n := range mt.Sizes(1000) {
		a, want, got := mt.Random(rng, n, 40), dense.New(n, n), dense.New(n, n)
		one.RankK(want, 1, a, dense.Plain, 0)
		two.RankK(got, 1, a, dense.Plain, 0)
		one.Mul(want.View(0, 0, 50, n), 1, a.View(0, 0, 50, 40), dense.Plain, a, dense.Transposed, 1)
		two.Mul(got.View(0, 0, 50, n), 1, a.View(0, 0, 50, 40), dense.Plain, a, dense.Transposed, 1)
		mt.Near(t, "two workers", got, want, 0)
	}
}

func TestOperationsDoNotAllocate(t *testing.T) {
	ws := dense.NewWorkspace(1)
	for _, n := range mt.Sizes(3, 30, 200) {
		a, out, x, y := mt.Random(mt.Rand(6), n, n), outputs(n), make([]float64, n), make([]float64, n)
		l, _ := triangle(n)
		qr := dense.NewQR(n, n, ws)
		testenv.NoAllocations(t, func() {
			exercise(ws, a, l, out)
			ws.InvertTriangular(l)
			dense.MulVec(y, 1, a, dense.Plain, x, 0)
			dense.MulSymVec(y, 1, a, x, 0)
			dense.SolveTriangularVec(y, l, dense.Transposed)
			qr.Factorize(a)
			qr.FactorizePivoted(a, 1e-12)
			qr.QT(out[0])
			qr.SolveVec(x, dense.Plain, y)
		})
	}
}

func TestMismatchedShapesPanic(t *testing.T) {
	ws, a, b := dense.NewWorkspace(1), dense.New(2, 3), dense.New(3, 3)
	truncated := dense.Matrix{Rows: 3, Cols: 3, Stride: 3, Data: make([]float64, 8)}
	for name, f := range map[string]func(){
		"Mul":        func() { ws.Mul(b, 1, a, dense.Plain, b, dense.Plain, 0) },
		"MulLower":   func() { ws.MulLower(a, 1, a, dense.Plain, b, dense.Plain, 0) },
		"short data": func() { ws.Mul(truncated, 1, b, dense.Plain, b, dense.Plain, 0) },
		"Solve":      func() { ws.SolveTriangular(a, dense.Left, b, dense.Plain) },
		"MulVec":     func() { dense.MulVec(make([]float64, 3), 1, a, dense.Plain, make([]float64, 3), 0) },
		"View":       func() { a.View(1, 1, 2, 1) },
		"At":         func() { a.At(0, 3) },
		"CopyFrom":   func() { a.CopyFrom(b) },
		"FromRows":   func() { dense.FromRows([][]float64{{1}, {1, 2}}) },
		"Wrap":       func() { dense.Wrap(2, 2, make([]float64, 3)) },
	} {
		mt.Panics(t, name, f)
	}
}
