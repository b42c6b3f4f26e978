package cases_test

import (
	"context"
	"fmt"
	"log"

	"github.com/forall/forall/cases"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/sdp"
)

func ExampleNearestCorrelation() {
	a, err := cases.ReadCSV("correlation.csv")
	if err != nil {
		log.Fatal(err)
	}
	res, err := cases.NearestCorrelation(context.Background(), a, 0.001, dense.Matrix{}, sdp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v, at a distance of %.5f\n%.3f\n", res.Status, res.Objective, res.Matrix.Row(0))
	// Output:
	// optimal, at a distance of 0.32731
	// [1.000 -0.422 -0.250 0.644 0.760]
}
