package bench

import (
	"fmt"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/cases"
	"github.com/forall/forall/fir"
	"github.com/forall/forall/soc"
)

func BenchmarkSOC(b *testing.B) {
	for _, c := range []struct {
		name    string
		problem soc.Problem
	}{
		{"chebyshev7", cases.ChebyshevSISOCP(7)},
		{"K50", cases.RandomQuadraticSISOCP([]int{50}, 0)},
	} {
		for _, start := range []string{"cold", "warm"} {
			b.Run(c.name+"/"+start, func(b *testing.B) {
				s, err := soc.NewSolver(c.problem, soc.Settings{})
				if err != nil {
					b.Fatal(err)
				}
				res, err := s.Solve(b.Context(), nil)
				var from *soc.Point
				if start == "warm" && err == nil {
					from = &res.Point
				}
				b.ReportAllocs()
				for b.Loop() {
					if res, err = s.Solve(b.Context(), from); err != nil || res.Status != forall.Optimal {
						b.Fatal(res, err)
					}
				}
				b.ReportMetric(float64(res.Iterations), "iterations")
			})
		}
	}
}

// BenchmarkFIR times whole designs of low-pass filters, whose transition band narrows with the length.
func BenchmarkFIR(b *testing.B) {
	for _, c := range []struct {
		taps  int
		delay float64
	}{{51, 25}, {151, 75}, {501, 250}, {51, 17}, {101, 35}, {151, 52}, {501, 175}} {
		kind := "low-delay"
		if 2*c.delay == float64(c.taps-1) {
			kind = "linear-phase"
		}
		b.Run(fmt.Sprint(kind, "/", c.taps), func(b *testing.B) {
			spec := fir.Spec{Taps: c.taps, Delay: &c.delay, Bands: []fir.Band{
				{High: 0.12, Gain: 1}, {Low: 0.12 + 4/float64(c.taps-1), High: 1, Weight: 10},
			}}
			b.ReportAllocs()
			for b.Loop() {
				res, err := fir.Design(b.Context(), spec, fir.Settings{})
				if err != nil || res.Status != forall.Optimal {
					b.Fatal(res, err)
				}
				b.ReportMetric(float64(res.Iterations), "iterations")
			}
		})
	}
}
