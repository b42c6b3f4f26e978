package psd

import (
	"math"
	"testing"
)

type diagonal []float64

func (d diagonal) Apply(dst, x []float64) {
	for i, v := range d {
		dst[i] = v * x[i]
	}
}

func TestLanczosFindsTheLeastEigenvalue(t *testing.T) {
	var l Lanczos
	for name, eigenvalue := range map[string]func(t float64) float64{
		"spread":    func(t float64) float64 { return 10*t - 3 },
		"clustered": func(t float64) float64 { return -1 + 1e-7*t },
		"equal":     func(float64) float64 { return -2 },
		"zero":      func(float64) float64 { return 0 },
		"outlier":   func(t float64) float64 { return -1 / (t + 0.01) },
	} {
		for _, n := range []int{1, 5, 300} {
			d := make(diagonal, n)
			for i := range d {
				d[i] = eigenvalue(float64(i) / float64(n))
			}
			if got := l.Smallest(d, n, 0.005, 1); !(math.Abs(got-d[0]) <= 0.02*max(1, -d[0])) {
				t.Errorf("%s, n = %d: %g, want %g", name, n, got, d[0])
			}
		}
	}
}
