package bench

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/cases"
	"github.com/forall/forall/index"
	"github.com/forall/forall/sip"
)

// benchmarkSIP times repeated cold solves by one solver.
func benchmarkSIP(b *testing.B, p sip.Problem) {
	s, err := sip.NewSolver(p, sip.Settings{})
	if err != nil {
		b.Fatal(err)
	}
	solve := func() int {
		res, err := s.Solve(context.Background(), nil)
		if err != nil || res.Status != forall.Optimal {
			b.Fatalf("%+v, %v", res, err)
		}
		return res.Iterations
	}
	iterations := solve()
	b.ReportAllocs()
	for b.Loop() {
		solve()
	}
	b.ReportMetric(float64(iterations), "iterations")
}

// BenchmarkSIPLinear is problem (4.1) of the SIPLOG paper.
func BenchmarkSIPLinear(b *testing.B) {
	for _, m := range []int{10, 25} {
		for _, mu := range []float64{1, 0} {
			b.Run(fmt.Sprintf("m=%d/mu=%g", m, mu), func(b *testing.B) { benchmarkSIP(b, cases.RandomLinearSIPLOG(m, mu, 1).Problem(mu)) })
		}
	}
}

// BenchmarkSIPNonconvex is problem (4.2).
func BenchmarkSIPNonconvex(b *testing.B) {
	for _, m := range []int{10, 25} {
		b.Run(fmt.Sprintf("m=%d", m), func(b *testing.B) { benchmarkSIP(b, cases.RandomNonconvexSIPLOG(m, 1e-3, 1)) })
	}
}

// BenchmarkSIPFilter is a linear-phase low-pass filter with an error near 1e-6,
// given with no derivatives in t.
func BenchmarkSIPFilter(b *testing.B) {
	for _, taps := range []int{51, 151, 501} {
		n, pass := taps/2+1, 0.3
		p := sip.Problem{N: n + 1, Objective: forall.Function{
			Value:    func(x []float64) float64 { return x[n] },
			Gradient: func(dst, _ []float64) { dst[n] = 1 },
			Linear:   true,
		}}
		bands := index.Union(index.Range{Lo: 0, Hi: pass}, index.Range{Lo: pass + 15/float64(taps), Hi: 1})
		for _, sign := range []float64{1, -1} {
			p.ForAll = append(p.ForAll, sip.Constraint{Set: bands, Affine: func(a, t []float64) float64 {
				sin, cos := math.Sincos(math.Pi * t[0])
				for k, c, s := 0, sign, 0.0; k < n; k++ {
					a[k], c, s = c, c*cos-s*sin, s*cos+c*sin
				}
				if a[n] = -1; t[0] <= pass {
					return sign
				}
				return 0
			}})
		}
		b.Run(fmt.Sprintf("taps=%d", taps), func(b *testing.B) { benchmarkSIP(b, p) })
	}
}
