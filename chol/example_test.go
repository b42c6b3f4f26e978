package chol_test

import (
	"fmt"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
)

func Example() {
	c := chol.New(2, dense.NewWorkspace(1))
	if !c.Factorize(dense.FromRows([][]float64{{4, 2}, {2, 10}})) {
		fmt.Println("not positive definite at row", c.FailedPivot())
		return
	}
	x := []float64{8, 22}
	c.SolveVec(x)
	fmt.Printf("x = %.3g, log det = %.4f\n", x, c.LogDet())
	// Output: x = [1 2], log det = 3.5835
}

// The optimality conditions of minimising x^2 + y^2 subject to x + y = 2.
func ExampleIndefinite() {
	f := chol.NewIndefinite(3, dense.NewWorkspace(1))
	if !f.Factorize(dense.FromRows([][]float64{{2, 0, 1}, {0, 2, 1}, {1, 1, 0}})) {
		fmt.Println("singular")
		return
	}
	x := []float64{0, 0, 2}
	f.SolveVec(x)
	fmt.Printf("%.3g\n", x)
	fmt.Println(f.Inertia())
	// Output:
	// [1 1 -2]
	// 2 1 0
}
