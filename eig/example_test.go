package eig_test

import (
	"fmt"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
)

func Example() {
	s, root := eig.New(2, dense.NewWorkspace(1)), dense.New(2, 2)
	if !s.Factorize(dense.FromRows([][]float64{{5, 4}, {4, 5}})) || !s.Sqrt(root) {
		fmt.Println("not finite, or not positive semidefinite")
		return
	}
	fmt.Printf("values %.3g\nsquare root %.3g %.3g\n", s.Values(), root.Row(0), root.Row(1))
	// Output:
	// values [1 9]
	// square root [2 1] [1 2]
}
