package fuzz

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/kernel"
	mt "github.com/forall/forall/internal/mattest"
	"github.com/forall/forall/internal/testenv"
)

// denseAwkward returns a matrix with entries up to 1, of one of the kinds that
// trouble factorisations.
func denseAwkward(rng *rand.Rand, rows, cols int, kind uint8) dense.Matrix {
	a := mt.Random(rng, rows, cols)
	for i := range rows {
		row := a.Row(i)
		for j, v := range row {
			switch kind % 7 {
			case 1: // sparse, with many ties
				row[j] = math.Trunc(v * 1.2)
			case 2: // graded
				row[j] = v * math.Pow(10, -float64((i+j)*(1+int(kind)/32))/2)
			case 3: // of every magnitude
				row[j] = math.Ldexp(v, -rng.IntN(1+4*int(kind)))
			case 4: // nearly of rank one
				row[j] = 0.5 + math.Ldexp(v, -1-int(kind)/4)
			case 5: // tridiagonal, with clusters that are weakly joined
				row[j] = 0
				if i == j {
					row[j] = math.Abs(float64(i%7-3)) / 4
				} else if i == j+1 {
					row[j] = 0.25
					if i%7 == 0 {
						row[j] = math.Ldexp(v, -int(kind)/4)
					}
				}
			case 6: // a saddle point
				if i >= rows/2 && j >= cols/2 {
					row[j] = 0
				}
			}
		}
	}
	return a
}

// denseOrder favours small orders, which run fast, and still reaches past the block sizes.
func denseOrder(size uint8) int {
	if size < 240 {
		return int(size) % 60
	}
	return 60 + 10*int(size-240)
}

// denseFuzz runs check on one kernel path, with a power of two to scale the input by.
func denseFuzz(f *testing.F, check func(t *testing.T, rng *rand.Rand, n int, kind uint8, scale float64)) {
	for kind := range uint8(21) {
		f.Add(uint64(kind), kind*2, kind*12, int8(kind*50))
	}
	if rng := mt.Rand(1); testenv.Long() {
		for range 4000 {
			f.Add(rng.Uint64(), uint8(rng.Uint32()%244), uint8(rng.Uint32()), int8(rng.Uint32()))
		}
	}
	f.Fuzz(func(t *testing.T, seed uint64, size, kind uint8, exponent int8) {
		paths := kernel.Paths()
		kernel.With(paths[seed%uint64(len(paths))], func() {
			check(t, mt.Rand(seed), denseOrder(size), kind, math.Ldexp(1, 6*int(exponent)))
		})
	})
}

func FuzzQR(f *testing.F) {
	denseFuzz(f, func(t *testing.T, rng *rand.Rand, m int, kind uint8, scale float64) {
		n := rng.IntN(m + 10)
		a := denseAwkward(rng, m, n, kind)
		a.Scale(scale)
		qr := dense.NewQR(m, n, dense.NewWorkspace(1))
		pivoted := rng.IntN(2) == 0
		if pivoted && !qr.FactorizePivoted(a, 1e-12) || !pivoted && !qr.Factorize(a) {
			t.Fatal("failed on a finite matrix")
		}
		qt, r, permuted := dense.New(m, m), dense.New(m, n), dense.New(m, n)
		qr.QT(qt)
		qr.R(r)
		for k, j := range qr.Columns() {
			permuted.View(0, k, m, 1).CopyFrom(a.View(0, j, m, 1))
		}
		tol := 8 * float64(m+2) * mt.Eps
		mt.Near(t, "Q'Q", mt.Mul(qt, mt.T(qt)), mt.Identity(m), tol)
		mt.Near(t, "QR", mt.Mul(mt.T(qt), r), permuted, tol*mt.Max(r)+0x1p-1060)
		for k := 1; pivoted && k < min(m, n); k++ {
			if math.Abs(r.At(k, k)) > 1.001*math.Abs(r.At(k-1, k-1))+0x1p-1060 {
				t.Fatalf("the diagonal of R grows at %d: %v, %v", k, r.At(k-1, k-1), r.At(k, k))
			}
		}
	})
}
