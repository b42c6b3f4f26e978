package dense_test

import (
	"fmt"

	"github.com/forall/forall/dense"
)

func Example() {
	a := dense.FromRows([][]float64{{1, 2}, {3, 4}, {5, 6}})
	gram := dense.New(2, 2)
	ws := dense.NewWorkspace(1)
	ws.Mul(gram, 1, a, dense.Transposed, a, dense.Plain, 0)
	fmt.Println(gram.Row(0), gram.Row(1))
	// Output: [35 44] [44 56]
}

// Fit a line to four points by least squares.
func ExampleQR() {
	a := dense.FromRows([][]float64{{1, 0}, {1, 1}, {1, 2}, {1, 3}})
	qr := dense.NewQR(4, 2, dense.NewWorkspace(1))
	if !qr.Factorize(a) {
		fmt.Println("not finite")
		return
	}
	line := make([]float64, 2)
	qr.SolveVec(line, dense.Plain, []float64{1, 3, 4, 8})
	fmt.Printf("y = %.2f + %.2f t\n", line[0], line[1])
	// Output: y = 0.70 + 2.20 t
}
