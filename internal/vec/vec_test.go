package vec

import (
	"math"
	"slices"
	"testing"
)

func TestArithmetic(t *testing.T) {
	for n := range 40 {
		// With small integers, every path is exact.
		x, y, want := make([]float64, n), make([]float64, n), make([]float64, n)
		for i := range x {
			x[i], want[i] = float64(i), float64(5*i+6)
		}
		Fill(y, 2)
		if got := Dot(x, y); got != float64(n*(n-1)) || got != 2*Norm1(x) {
			t.Errorf("length %d: Dot = %v, Norm1 = %v", n, got, Norm1(x))
		}
		if Scale(y, -1); DotMagnitudes(x, y) != float64(n*(n-1)) {
			t.Errorf("length %d: DotMagnitudes = %v", n, DotMagnitudes(x, y))
		}
		Scale(y, -1)
		Axpy(y, 2, x)         // 2i + 2
		Scale(y, 3)           // 6i + 6
		Rotate(x, y, 0, 1)    // x = 6i + 6, y = -i
		AddScaled(x, x, 1, y) // 5i + 6
		ScaleTo(y, 1, x)
		if !slices.Equal(y, want) {
			t.Errorf("got %v, want %v", y, want)
		}
	}
}

func TestNormsAndRotationsAtAnyScale(t *testing.T) {
	for _, s := range []float64{0, 0x1p-1074, 0x1p-600, 1, 0x1p600, 0x1p1021} {
		x := []float64{3 * s, 0, -4 * s}
		if Norm2(x) != 5*s || NormInf(x) != 4*s {
			t.Errorf("scale %v: norms %v and %v", s, Norm2(x), NormInf(x))
		}
		if s == 0 {
			continue
		}
		if c, sin, r := Givens(x[0], x[2]); c != 0.6 || sin != -0.8 || r != 5*s {
			t.Errorf("scale %v: Givens = %v, %v, %v", s, c, sin, r)
		}
		if tau, beta := Reflector(x, 0); math.Abs(tau-1.6) > 1e-15 || beta != -5*s || x[0] != 1 || math.Abs(x[2]+0.5) > 1e-15 {
			t.Errorf("scale %v: reflector %v with tau %v and beta %v", s, x, tau, beta)
		}
	}
}

func TestNormsKeepNaNAndInfinity(t *testing.T) {
	x := []float64{1, math.NaN(), math.Inf(-1)}
	if !math.IsNaN(NormInf(x)) || !math.IsNaN(Norm2(x)) || !math.IsInf(NormInf(x[2:]), 1) || !math.IsInf(Norm2(x[2:]), 1) {
		t.Error("a norm hid NaN or infinity")
	}
}

func TestIdenticalSeesEachEntry(t *testing.T) {
	for n := range 20 {
		x, y := make([]float64, n), make([]float64, n)
		if !Identical(x, y) {
			t.Errorf("two vectors of %d zeros differ", n)
		}
		for i := range y {
			if y[i] = 5e-324; Identical(x, y) {
				t.Errorf("entry %d of %d was not compared", i, n)
			}
			y[i] = 0
		}
	}
}
