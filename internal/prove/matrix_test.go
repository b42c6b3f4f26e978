package prove_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/internal/interval"
	"github.com/forall/forall/internal/prove"
	"github.com/forall/forall/lmi"
)

func symmetric(n int, entry func(i, j int) float64) prove.Symmetric {
	a := prove.Symmetric{Order: n}
	for i := range n {
		for j := range i + 1 {
			a.Lower = append(a.Lower, interval.Point(entry(i, j)))
		}
	}
	return a
}

// pivots eliminates a - shift*I with 600 bits. It returns the determinant, and
// whether the matrix is positive definite.
func pivots(a prove.Symmetric, shift float64) (*big.Float, bool) {
	number := func(x float64) *big.Float { return new(big.Float).SetPrec(600).SetFloat64(x) }
	m := make([]*big.Float, len(a.Lower))
	for k, entry := range a.Lower {
		m[k] = number(entry.Lo)
	}
	at := func(i, j int) *big.Float { return m[i*(i+1)/2+j] }
	det := number(1)
	for k := range a.Order {
		if at(k, k).Sub(at(k, k), number(shift)).Sign() <= 0 {
			return nil, false
		}
		det.Mul(det, at(k, k))
		for i := k + 1; i < a.Order; i++ {
			factor := number(0).Quo(at(i, k), at(k, k))
			for j := k + 1; j <= i; j++ {
				at(i, j).Sub(at(i, j), number(0).Mul(factor, at(j, k)))
			}
		}
	}
	return det, true
}

// gram returns D B B' D for a random B of the given rank, and scales that span so many powers of ten.
func gram(r *rand.Rand, n, rank int, decades float64) prove.Symmetric {
	b := make([][]float64, n)
	for i := range b {
		scale := math.Pow(10, decades*(r.Float64()-0.5))
		for range rank {
			b[i] = append(b[i], scale*r.NormFloat64())
		}
	}
	return symmetric(n, func(i, j int) (sum float64) {
		for k := range rank {
			sum += b[i][k] * b[j][k]
		}
		return sum
	})
}

func TestLeastEigenvalueIsEnclosed(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for trial := range 200 {
		n := 1 + r.IntN(12)
		a, size := gram(r, n, r.IntN(n+3), []float64{0, 0, 4, 12}[trial%4]), 0.0
		for k, entry := range a.Lower {
			if trial%5 == 0 { // indefinite
				a.Lower[k] = interval.Point(entry.Lo + 1e-7*r.NormFloat64())
			}
			size = max(size, a.Lower[k].Mag())
		}
		got := prove.LeastEigenvalue(a, prove.Goal{Tol: 1e-8})
		if _, definite := pivots(a, math.Nextafter(got.Lo-1e-100, math.Inf(-1))); !definite {
			t.Errorf("trial %d: there is an eigenvalue below %v", trial, got)
		}
		if _, definite := pivots(a, got.Hi); definite {
			t.Errorf("trial %d: every eigenvalue is above %v", trial, got)
		}
		if got.Hi-got.Lo > 1e-13*size {
			t.Errorf("trial %d: %v is wide for entries up to %g", trial, got, size)
		}
	}
}

// The rounding of the large rows is far above the tolerance.
func TestBadlyScaledMatricesAreProved(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for trial := range 40 {
		if o := prove.PSD(gram(r, 10, 14, 16), prove.Goal{Tol: 1e-8}); o.Obstacle != prove.None {
			t.Errorf("trial %d: %+v", trial, o)
		}
	}
}

func TestUncertainEntriesCount(t *testing.T) {
	a := symmetric(2, func(i, j int) float64 { return 1 })
	a.Lower[1] = interval.Interval{Lo: 0.9, Hi: 1.1}
	if got := prove.LeastEigenvalue(a, prove.Goal{}); got.Lo > -0.1 || got.Hi < 0.1-1e-15 {
		t.Errorf("got %v, which must hold -0.1 and 0.1", got)
	}
	if _, definite := prove.LogDet(a, prove.Goal{}); definite {
		t.Error("a matrix that may be indefinite has a logdet")
	}
	a.Lower[1] = interval.Entire()
	if o := prove.PSD(a, prove.Goal{Tol: 1}); o.Obstacle == prove.None {
		t.Errorf("an unknown entry gives %+v", o)
	}
}

func TestLogDetIsEnclosed(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	for trial := range 100 {
		n := 1 + r.IntN(12)
		a := gram(r, n, n+3, float64(trial%3*6))
		got, ok := prove.LogDet(a, prove.Goal{})
		det, _ := pivots(a, 0)
		rounded, _ := det.Float64()
		if want := interval.Around(rounded).Log(); !ok || want.Hi < got.Lo || want.Lo > got.Hi || got.Hi-got.Lo > 1e-10 {
			t.Errorf("trial %d: got %v, %v, want %v", trial, got, ok, want)
		}
	}
	// The determinant is positive, and the matrix negative definite.
	if got, ok := prove.LogDet(symmetric(2, func(i, j int) float64 { return -float64((i + 1) * (1 - i + j)) }), prove.Goal{}); ok {
		t.Errorf("diag(-1, -2) has the logdet %v", got)
	}
}

func TestConic(t *testing.T) {
	// x0 = 3, x1 >= 4, x2 >= |(x0, x1)|, 2 x3 * 1 >= x1^2, [x4 x0; x0 1] PSD, diag(x5 - 1, 2) PSD.
	p := conic.Problem{
		Linear: []float64{1, 0, 0, 0, 0, 0}, Constant: 0.5,
		Quadratic: []conic.Entry{{Row: 1, Col: 1, Value: 1}, {Row: 0, Col: 1, Value: 2}},
		Offset:    []float64{-3, -4, 0, 0, 0, 0, 1, 0},
		Cones: []conic.Cone{
			{Kind: conic.Zero, Size: 1}, {Kind: conic.NonNegative, Size: 1}, {Kind: conic.SecondOrder, Size: 3}, {Kind: conic.Rotated, Size: 3},
		},
		PSD: []lmi.Block{
			{Size: 2, Entries: []lmi.Entry{{Var: 4, Value: 1}, {Var: 0, Col: 1, Value: 1}, {Var: lmi.Constant, Row: 1, Col: 1, Value: 1}}},
			{Size: 2, Diagonal: true, Entries: []lmi.Entry{{Var: 5, Value: 1}, {Var: lmi.Constant, Value: -1}, {Var: lmi.Constant, Row: 1, Col: 1, Value: 2}}},
		},
	}
	for row, col := range []int{0, 1, 2, 0, 1, 3, -1, 1} {
		if col >= 0 {
			p.A = append(p.A, conic.Entry{Row: row, Col: col, Value: 1})
		}
	}
	x, goal := []float64{3, 4, 5, 8, 9, 1}, prove.Goal{Tol: 1e-8}
	if v := prove.Conic(p, x, goal); !v.Proved || v.Bound > 1e-13 || v.Objective != interval.Point(35.5) {
		t.Errorf("on every boundary: %+v", v)
	}
	for i, place := range []string{"row 1", "row 2", "cone 3", "cone 4", "block 1", "block 2"} {
		x[i] -= 1e-6
		if v := prove.Conic(p, x, goal); v.Proved || v.Obstacle != prove.Violated || !strings.HasSuffix(v.Reason, place) || v.Bound > 1.01e-6 {
			t.Errorf("with x[%d] moved: %+v", i, v)
		}
		x[i] += 1e-6
	}
	x[2] = math.NaN()
	if v := prove.Conic(p, x, goal); v.Proved {
		t.Errorf("with a NaN: %+v", v)
	}
}
