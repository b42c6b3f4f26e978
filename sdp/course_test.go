package sdp

import (
	"context"
	"testing"

	"github.com/forall/forall"
)

// Each case takes a solved run, and supposes that it went on and got stuck.
func TestGiveUpIsOptimalOnlyIfNothingSinceSaysOtherwise(t *testing.T) {
	for name, c := range map[string]struct {
		since func(*Solver)
		want  forall.Status
	}{
		"no gain":         {func(*Solver) {}, forall.Optimal},
		"a lower point":   {func(s *Solver) { s.at.f, s.residuals.Dual = s.at.f-1, 0.5 }, forall.Stalled},
		"back in phase I": {func(s *Solver) { s.searching = true }, forall.Inaccurate},
	} {
		square := forall.Function{Value: func(x []float64) float64 { return x[0] * x[0] }}
		s, err := NewSolver(Problem{N: 1, Objective: square, Lower: []float64{1}}, Settings{})
		if err != nil {
			t.Fatal(err)
		}
		res, err := s.Solve(context.Background(), nil)
		if err != nil {
			t.Fatal(err)
		}
		c.since(s)
		if _, err := s.giveUp("stuck"); err != nil || res.Status != c.want {
			t.Errorf("%s: %v, %v, want %v", name, res.Status, err, c.want)
		}
	}
}
