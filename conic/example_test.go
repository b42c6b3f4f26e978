package conic_test

import (
	"context"
	"fmt"
	"log"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/lmi"
)

// Minimise x0 + x1 subject to x0 >= 4 and [x0 2; 2 x1] positive semidefinite.
func Example() {
	problem := conic.Problem{
		Linear: []float64{1, 1},
		A:      []conic.Entry{{Row: 0, Col: 0, Value: 1}},
		Offset: []float64{-4},
		Cones:  []conic.Cone{{Kind: conic.NonNegative, Size: 1}},
		PSD: []lmi.Block{{Size: 2, Entries: []lmi.Entry{
			{Var: 0, Row: 0, Col: 0, Value: 1},
			{Var: 1, Row: 1, Col: 1, Value: 1},
			{Var: lmi.Constant, Row: 1, Col: 0, Value: 2},
		}}},
	}
	res, err := conic.Solve(context.Background(), problem, conic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: x = %.4f, multiplier %.2f\n", res.Status, res.X, res.Y[0])
	// Output: optimal: x = [4.0000 1.0000], multiplier 0.75
}

// Project a moving point on the unit disc, with one solver and warm starts.
func ExampleSolver() {
	problem := conic.Problem{
		Linear:    make([]float64, 2),
		Quadratic: []conic.Entry{{Row: 0, Col: 0, Value: 1}, {Row: 1, Col: 1, Value: 1}},
		A:         []conic.Entry{{Row: 1, Col: 0, Value: 1}, {Row: 2, Col: 1, Value: 1}},
		Offset:    []float64{1, 0, 0},
		Cones:     []conic.Cone{{Kind: conic.SecondOrder, Size: 3}},
	}
	solver, err := conic.NewSolver(problem, conic.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	var start *conic.Point
	for _, target := range [][2]float64{{3, 4}, {4, 3}} {
		problem.Linear[0], problem.Linear[1] = -target[0], -target[1]
		res, err := solver.Solve(context.Background(), start)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.2f\n", res.X)
		start = &res.Point
	}
	// Output:
	// [0.60 0.80]
	// [0.80 0.60]
}
