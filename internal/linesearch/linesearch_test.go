package linesearch

import (
	"math"
	"testing"
)

func TestSearch(t *testing.T) {
	a := Armijo{Merit: 1, Slope: -0.1, First: 1, Shrink: 0.5, Least: 1e-10}
	// Undefined beyond 0.6, and too high at 0.5.
	step, ok := a.Search(func(s float64) float64 { return 1 - s + 2*s*s + 0*math.Sqrt(0.6-s) })
	if !ok || step != 0.25 {
		t.Errorf("step = %v, %v; want 0.25", step, ok)
	}
	if step, ok := a.Search(func(s float64) float64 { return 1 + s }); ok {
		t.Errorf("accepted %v uphill", step)
	}
}
