package model_test

import (
	"context"
	"fmt"
	"log"

	"github.com/forall/forall/format"
	"github.com/forall/forall/model"
)

// The straight line that is nearest to a power of t throughout [0, 1].
func Example() {
	m, err := model.Parse("line", `
		param power = 2
		var a, b, err
		minimize err
		forall t in [0, 1]: abs(t^power - (a + b*t)) <= err
	`, format.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	if err := m.SetScalar("power", 0.5); err != nil {
		log.Fatal(err)
	}
	res, err := m.Solve(context.Background(), model.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v by %s: %.3f + %.3f t\n", res.Status, res.Solver, res.Variable("a").Values[0], res.Variable("b").Values[0])
	for _, active := range res.Constraints[0].Active {
		fmt.Printf("the error is %.3f at t = %.2f\n", res.Objective, active.T[0])
	}
	// Output:
	// optimal by sip: 0.125 + 1.000 t
	// the error is 0.125 at t = 0.00
	// the error is 0.125 at t = 0.25
	// the error is 0.125 at t = 1.00
}

func ExampleModel_Check() {
	m, err := model.Parse("cover", "var x\nforall t in [0, 1]: x >= t*(1 - t)", format.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	report, err := m.Check(context.Background(), []model.Variable{{Name: "x", Values: []float64{0.2}}})
	if err != nil {
		log.Fatal(err)
	}
	c := report.Constraints[0]
	fmt.Printf("line %d is broken by %.2f at t = %.2f\n", c.Line, c.Violation, c.Worst[0])
	// Output: line 2 is broken by 0.05 at t = 0.50
}
