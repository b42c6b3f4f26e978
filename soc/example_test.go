package soc_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/soc"
)

// The smallest circle around the arc (t, t^2), 0 <= t <= 2. The variables are
// the radius and the centre.
func Example() {
	problem := soc.Problem{
		N:         3,
		Objective: forall.Function{Value: func(x []float64) float64 { return x[0] }, Linear: true},
		ForAll: []soc.Constraint{{
			Set:  index.Interval(0, 2),
			Size: 3,
			Value: func(g, x, t []float64) { // g[0] >= |(g[1], g[2])|
				g[0], g[1], g[2] = x[0], x[1]-t[0], x[2]-math.Pow(t[0], 2)
			},
		}},
	}
	res, err := soc.Solve(context.Background(), problem, soc.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: radius %.6f, centre (%.4f, %.4f)\n", res.Status, res.X[0], res.X[1], res.X[2])
	for _, a := range res.Active {
		fmt.Printf("touches at t = %.2f with weight %.2f\n", a.T[0], a.Multiplier[0])
	}
	// Output:
	// optimal: radius 2.236068, centre (1.0000, 2.0000)
	// touches at t = 0.00 with weight 0.50
	// touches at t = 2.00 with weight 0.50
}
