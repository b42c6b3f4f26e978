package logfit

import (
	"math"
	"testing"
)

// A matrix of ones is scaled by rows and columns, and one entry is made noise.
func TestFitUndoesAScalingDespiteNoise(t *testing.T) {
	const n = 5
	bits := [1 + 2*n]float64{0, 20, -17, 3, 0, 9, -20, 5, 11, -2, 14}
	var f Fit
	for i := int32(1); i <= n; i++ {
		for j := int32(n + 1); j <= 2*n; j++ {
			v := math.Exp2(bits[i] + bits[j])
			if i == 1 && j == n+1 {
				v *= 1e-17
			}
			f.Add(i, 0, j, v)
		}
	}
	e := make([]float64, len(bits))
	f.Solve(e)
	for i := 1; i <= n; i++ {
		for j := n + 1; j <= 2*n; j++ {
			if left := bits[i] + bits[j] + e[i] + e[j]; math.Abs(left) > 1 {
				t.Errorf("entry (%d, %d) is left at 2^%.1f", i, j, left)
			}
		}
	}
}
