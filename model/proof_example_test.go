package model_test

import (
	"context"
	"fmt"
	"log"

	"github.com/forall/forall/format"
	"github.com/forall/forall/model"
)

// A proof sees a spike that is far narrower than any grid.
func ExampleModel_Prove() {
	m, err := model.Parse("spike", `
		var x
		minimize x
		forall t in [0, 1]: x >= max(0, 1 - abs(t - 0.3137)/1e-9)`, format.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	report, err := m.Prove(context.Background(), []model.Variable{{Name: "x", Values: []float64{0.5}}}, model.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = 0.5: %v at t = %.4f\n", report.Proof.Obstacle, report.Proof.T[0])

	res, err := m.Solve(context.Background(), model.Settings{Prove: true, Margin: 1e-6})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("x = %.6f: %v, violation at most %g\n", res.Objective, res.Status, res.Proof.ViolationBound)
	// Output:
	// x = 0.5: violated at t = 0.3137
	// x = 1.000001: optimal, violation at most 0
}
