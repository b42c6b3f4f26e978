package sdp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sdp"
)

// Minimise x + y, with x, y >= 0 and [xy 2; 2 1] positive semidefinite. Values
// alone will do, and the start need not be feasible.
func Example() {
	res, err := sdp.Solve(context.Background(), sdp.Problem{
		N:         2,
		Objective: forall.Function{Value: func(x []float64) float64 { return x[0] + x[1] }},
		Lower:     []float64{0, 0},
		NonlinearPSD: []sdp.Block{{Size: 2, Value: func(m dense.Matrix, x []float64) {
			m.Set(0, 0, x[0]*x[1])
			m.Set(0, 1, 2)
			m.Set(1, 0, 2)
			m.Set(1, 1, 1)
		}}},
	}, sdp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.6f at %.4f\n", res.Status, res.Objective, res.X)
	// Output: optimal: 4.000000 at [2.0000 2.0000]
}

// Find the point nearest to a target at which [x 1; 1 y] is positive
// semidefinite, then move the target and start from the last answer.
func ExampleSolver_Solve() {
	target := []float64{0, 0}
	s, err := sdp.NewSolver(sdp.Problem{
		N: 2,
		Objective: forall.Function{
			Value: func(x []float64) float64 {
				return (x[0]-target[0])*(x[0]-target[0]) + (x[1]-target[1])*(x[1]-target[1])
			},
			Gradient: func(dst, x []float64) { dst[0], dst[1] = 2*(x[0]-target[0]), 2*(x[1]-target[1]) },
			Hessian:  func(dst, _ []float64) { dst[0], dst[3] = 2, 2 },
		},
		PSD: []lmi.Block{{Size: 2, Entries: []lmi.Entry{
			{Var: 0, Row: 0, Col: 0, Value: 1},
			{Var: 1, Row: 1, Col: 1, Value: 1},
			{Var: lmi.Constant, Row: 0, Col: 1, Value: 1},
		}}},
	}, sdp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	var start *sdp.Point
	for _, target[0] = range []float64{0, 1.875} {
		res, err := s.Solve(context.Background(), start)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v: %.4f\n", res.Status, res.X)
		start = &res.Point
	}
	// Output:
	// optimal: [1.0000 1.0000]
	// optimal: [2.0000 0.5000]
}
