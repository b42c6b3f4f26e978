package qp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/qp"
)

// The portfolio of least variance: weights that are nonnegative and add up to 1.
func Example() {
	res, err := qp.Solve(context.Background(), qp.Problem{
		Quadratic: dense.FromRows([][]float64{{1, 0, 1.5}, {0, 3, 0}, {1.5, 0, 4}}),
		Linear:    []float64{0, 0, 0},
		A:         dense.FromRows([][]float64{{1, 1, 1}}),
		RowLower:  []float64{1},
		RowUpper:  []float64{1},
		Lower:     []float64{0, 0, 0},
	}, qp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v %.4f, objective %.4f\n", res.Status, res.X, res.Objective)
	// Output: optimal [0.7500 0.2500 0.0000], objective 0.3750
}

// Cutting planes find the point of the unit disc that is nearest to (3, 4) in a
// weighted norm. Each solve goes on from the factors of the last.
func ExampleSolver_AddRow() {
	s, err := qp.NewSolver(qp.Problem{
		Quadratic: dense.FromRows([][]float64{{1, 0}, {0, 4}}),
		Linear:    []float64{-3, -16},
	}, qp.Settings{ExtraRows: 50})
	if err != nil {
		log.Fatal(err)
	}
	var start *qp.Point
	for {
		res, err := s.Solve(context.Background(), start)
		if err != nil {
			log.Fatal(err)
		}
		length := math.Hypot(res.X[0], res.X[1])
		if length < 1+1e-10 {
			fmt.Printf("%.3f\n", res.X)
			return
		}
		if err := s.AddRow(res.X, math.Inf(-1), length); err != nil {
			log.Fatal(err)
		}
		start = &res.Point
	}
	// Output: [0.224 0.975]
}
