package valid

import (
	"math"
	"strings"
	"testing"
)

func TestErrorsNameTheEntry(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for want, err := range map[string]error{
		"c has 1 entries, want 2":       Vector("c", []float64{1}, 2),
		"c[1] is NaN":                   Optional("c", []float64{1, nan}, 2),
		"l[0] is +Inf":                  Bounds("l", "u", []float64{inf}, nil, 1),
		"u[0] is -Inf":                  Bounds("l", "u", nil, []float64{-inf}, 1),
		"l[0] = 2 is above u[0] = 1":    Bounds("l", "u", []float64{2}, []float64{1}, 1),
		"A[1,0] is +Inf":                Matrix("A", 2, 1, 2, []float64{0, nan, inf}),
		"does not fit 3 values":         Matrix("A", 2, 2, 2, []float64{1, 2, 3}),
		"[0,1] is 2e-30 but [1,0] is 0": Symmetric("G", 2, 2, []float64{2e-30, 2e-30, 0, 2e-30}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error is %v, want %q", err, want)
		}
	}
}

func TestGoodInputPasses(t *testing.T) {
	inf := math.Inf(1)
	for i, err := range []error{
		Optional("c", nil, 3),
		Bounds("l", "u", []float64{-inf, 1}, []float64{inf, 1}, 2),
		Matrix("A", 0, 3, 0, nil),
		Symmetric("G", 2, 2, []float64{1, 1e-17, -1e-17, 1}),
	} {
		if err != nil {
			t.Errorf("case %d: %v", i, err)
		}
	}
}

// The products are inexact, which shows where the compiler fuses a multiply and an add.
func TestIsFiniteOnProducts(t *testing.T) {
	inf := math.Inf(1)
	for x := 0.1; x < 1; x += 0.1 {
		if !IsFinite(x*0.7) || IsFinite(x*-inf) || IsFinite(x*inf*0) || !IsFinite(x*math.MaxFloat64) {
			t.Errorf("wrong verdict on a multiple of %v", x)
		}
	}
}
