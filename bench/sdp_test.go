package bench

import (
	"context"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/nsdp"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sdp"
)

// BenchmarkSDP solves the largest instances of the paper's Tables 1 to 3, from cold.
func BenchmarkSDP(b *testing.B) {
	for _, family := range nsdp.Families() {
		for _, direction := range []lmi.Direction{lmi.HKM, lmi.NT} {
			b.Run(family.Name+"_40/"+direction.String(), func(b *testing.B) {
				s, err := sdp.NewSolver(family.Random(40, 1), sdp.Settings{Direction: direction})
				if err != nil {
					b.Fatal(err)
				}
				solve := func() int {
					res, err := s.Solve(context.Background(), nil)
					if err != nil || res.Status != forall.Optimal {
						b.Fatal(res, err)
					}
					return res.Iterations
				}
				iterations := solve() // the first solve sizes the packing buffers
				b.ReportAllocs()
				for b.Loop() {
					solve()
				}
				b.ReportMetric(float64(iterations), "iterations")
			})
		}
	}
}
