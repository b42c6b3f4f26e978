package lmi_test

import (
	"fmt"
	"log"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/lmi"
)

// How far can x fall from 5 before [x 2; 2 1] leaves the cone?
func Example() {
	block := lmi.Block{Size: 2, Entries: []lmi.Entry{
		{Var: 0, Row: 0, Col: 0, Value: 1},
		{Var: lmi.Constant, Row: 1, Col: 0, Value: 2},
		{Var: lmi.Constant, Row: 1, Col: 1, Value: 1},
	}}
	f, err := lmi.NewFunction([]lmi.Block{block}, 1, dense.NewWorkspace(1))
	if err != nil {
		log.Fatal(err)
	}
	x, dx, factor := f.NewMatrix(), f.NewMatrix(), f.NewFactor()
	f.Eval(x, []float64{5})
	f.Linear(dx, []float64{-1})
	fmt.Println("inside:", factor.Factorize(x))
	fmt.Printf("step to the boundary: %.6f\n", factor.MaxStep(dx))
	// Output:
	// inside: true
	// step to the boundary: 1.000000
}
