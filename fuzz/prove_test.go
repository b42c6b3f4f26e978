package fuzz

import (
	"math"
	"testing"

	"github.com/forall/forall/internal/interval"
	"github.com/forall/forall/internal/provetest"
)

// FuzzInterval checks each interval operation against math/big.
func FuzzInterval(f *testing.F) {
	for op := range provetest.Operations {
		f.Add(uint8(op), 0.3, 2.5, -3.0, -3.0, uint8(77))
		f.Add(uint8(op), -1e-310, math.Pi/2, 1e-3, 1e300, uint8(1))
	}
	f.Fuzz(func(t *testing.T, which uint8, a0, a1, b0, b1 float64, within uint8) {
		op := provetest.Operations[int(which)%len(provetest.Operations)]
		a, b := interval.Point(a0), interval.Point(b0)
		for range 2 { // as points, and then as intervals
			if err := provetest.CheckOperation(op, a, b, float64(within)/255); err != nil {
				t.Fatal(err)
			}
			a, b = a.Hull(interval.Point(a1)), b.Hull(interval.Point(b1))
		}
	})
}

// FuzzProvedBound checks that the bound on a random constraint is never below a sampled value.
func FuzzProvedBound(f *testing.F) {
	for seed := range uint64(8) {
		f.Add(seed << 40)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		if _, err := provetest.CheckBound(seed); err != nil {
			t.Fatal(err)
		}
	})
}
