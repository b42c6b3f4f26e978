package qps_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/forall/forall/format"
	"github.com/forall/forall/format/qps"
	"github.com/forall/forall/qp"
)

// Minimise x^2 + 2 y^2 subject to x + y >= 3.
func ExampleRead() {
	const file = `NAME example
ROWS
 N cost
 G total
COLUMNS
 x total 1
 y total 1
RHS
 rhs total 3
QUADOBJ
 x x 2
 y y 4
ENDATA`
	f, err := qps.Read(strings.NewReader(file), "example.qps", format.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	res, err := qp.Solve(context.Background(), f.Problem, qp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %v = %.3f\n", res.Status, f.ColumnNames, res.X)
	// Output: optimal: [x y] = [2.000 1.000]
}
