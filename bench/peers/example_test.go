package main

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
)

// Both libraries store a matrix by rows with a stride, so either can work on
// the other's entries with no copy.
func Example_gonum() {
	wrap := func(m *mat.Dense) dense.Matrix {
		raw := m.RawMatrix()
		return dense.Matrix{Rows: raw.Rows, Cols: raw.Cols, Stride: raw.Stride, Data: raw.Data}
	}

	// The system [A b] is one gonum matrix. The solve overwrites b within it.
	system := mat.NewDense(2, 3, []float64{
		4, 2, 8,
		2, 10, 22,
	})
	a, b := system.Slice(0, 2, 0, 2).(*mat.Dense), system.Slice(0, 2, 2, 3).(*mat.Dense)
	c := chol.New(2, dense.NewWorkspace(1))
	if !c.Factorize(wrap(a)) {
		fmt.Println("not positive definite")
		return
	}
	c.Solve(wrap(b))
	fmt.Printf("x = %.3g\n", mat.Col(nil, 2, system))

	// The other way: gonum reads forall's factor.
	var l mat.Dense
	raw, factor := l.RawMatrix(), c.L()
	raw.Rows, raw.Cols, raw.Stride, raw.Data = factor.Rows, factor.Cols, factor.Stride, factor.Data
	l.SetRawMatrix(raw)
	fmt.Printf("det L = %.3g\n", mat.Det(&l))
	// Output:
	// x = [1 2]
	// det L = 6
}
