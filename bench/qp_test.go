package bench

import (
	"context"
	"fmt"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/qpcases"
	"github.com/forall/forall/qp"
)

// BenchmarkQP solves dense problems with 2n inequalities: cold, warm after a
// change of 1% in c, and cold with a Hessian of rank n/2.
func BenchmarkQP(b *testing.B) {
	for _, mode := range []string{"cold", "warm", "singular"} {
		for _, n := range []int{10, 100, 500} {
			b.Run(fmt.Sprintf("%s/n=%d", mode, n), func(b *testing.B) {
				rank := 2 * n
				if mode == "singular" {
					rank = n / 2
				}
				family := qpcases.New(1, n, 2*n, rank)
				s, err := qp.NewSolver(family.Problem, qp.Settings{})
				if err != nil {
					b.Fatal(err)
				}
				var start *qp.Point
				solve := func() int {
					res, err := s.Solve(context.Background(), start)
					if err != nil || res.Status != forall.Optimal {
						b.Fatal(res, err)
					}
					if mode == "warm" {
						start = &res.Point
						family.Perturb(0.01)
					}
					return res.Iterations
				}
				solve()
				b.ReportAllocs()
				steps := 0
				for b.Loop() {
					steps += solve()
				}
				b.ReportMetric(float64(steps)/float64(b.N), "steps/op")
			})
		}
	}
}
