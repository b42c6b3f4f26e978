package dense_test

import (
	"math"
	"testing"

	"github.com/forall/forall/dense"
	mt "github.com/forall/forall/internal/mattest"
)

func checkQR(t *testing.T, qr *dense.QR, a dense.Matrix) {
	t.Helper()
	m, n := a.Rows, a.Cols
	qt, r, permuted := dense.New(m, m), dense.New(m, n), dense.New(m, n)
	qr.QT(qt)
	qr.R(r)
	for k, j := range qr.Columns() {
		permuted.View(0, k, m, 1).CopyFrom(a.View(0, j, m, 1))
	}
	tol := 8 * float64(m+1) * mt.Eps
	mt.Near(t, "Q'Q", mt.Mul(qt, mt.T(qt)), mt.Identity(m), tol)
	mt.Near(t, "QR", mt.Mul(mt.T(qt), r), permuted, tol*mt.Max(a))
	thin := dense.New(m/2, m)
	qr.QT(thin)
	mt.Near(t, "first rows of Q'", thin, qt.View(0, 0, m/2, m), tol)
}

func TestQR(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		rng, qr := mt.Rand(1), dense.NewQR(70, 70, dense.NewWorkspace(1))
		for _, shape := range [][2]int{{0, 0}, {3, 0}, {0, 3}, {1, 1}, {5, 3}, {3, 5}, {33, 33}, {70, 37}, {35, 70}} {
			for _, scale := range []float64{1, 1e-200, 1e200, 0} {
				a := mt.Random(rng, shape[0], shape[1])
				a.Scale(scale)
				if !qr.Factorize(a) {
					t.Fatal("Factorize failed")
				}
				checkQR(t, qr, a)
				if !qr.FactorizePivoted(a, 1e-12) {
					t.Fatal("FactorizePivoted failed")
				}
				checkQR(t, qr, a)
			}
		}
	})
}

func TestQRSolvesWithDependentColumns(t *testing.T) {
	rng, qr := mt.Rand(2), dense.NewQR(20, 9, dense.NewWorkspace(1))
	a := mt.Mul(mt.Random(rng, 20, 5), mt.Random(rng, 5, 9))
	if !qr.FactorizePivoted(a, 1e-12) || qr.Rank() != 5 {
		t.Fatalf("rank %d, want 5", qr.Rank())
	}
	b, x := mt.Vector(rng, 20), make([]float64, 9)
	qr.SolveVec(x, dense.Plain, b)
	residual := mt.Sum(1, mt.Mul(a, mt.Column(x)), -1, mt.Column(b))
	mt.Near(t, "normal equations", mt.Mul(mt.T(a), residual), dense.New(9, 1), 1e-13)

	// The shortest solution of A'y = c is the one in the range of A.
	want, y := mt.Mul(a, mt.Column(x)), make([]float64, 20)
	qr.SolveVec(y, dense.Transposed, mt.Mul(mt.T(a), want).Data)
	mt.Near(t, "shortest solution", mt.Column(y), want, 1e-13)
}

func TestQRRefusesAfterFailure(t *testing.T) {
	ws := dense.NewWorkspace(1)
	qr := dense.NewQR(40, 40, ws)
	if qr.Factorize(dense.FromRows([][]float64{{1, math.NaN()}})) {
		t.Error("factorised NaN")
	}
	if qr.Factorize(dense.FromRows([][]float64{{math.MaxFloat64}, {math.MaxFloat64}})) {
		t.Error("ignored an overflow")
	}
	mt.Panics(t, "Rank", func() { qr.Rank() })
	ws.Stop = func() bool { return true }
	if a := mt.Random(mt.Rand(3), 40, 40); qr.Factorize(a) || qr.FactorizePivoted(a, 0) {
		t.Error("ignored Stop")
	}
}
