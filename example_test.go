package forall_test

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/sip"
)

// Every solver takes the same Settings and reports the same Summary. This finds
// the point nearest to (3, 4) with x0 cos t + x1 sin t <= 1 for all t.
func Example() {
	problem := sip.Problem{
		N:         2,
		Objective: forall.Function{Value: func(x []float64) float64 { return math.Hypot(x[0]-3, x[1]-4) }},
		ForAll: []sip.Constraint{{
			Set:   index.Interval(0, 2*math.Pi),
			Value: func(x, t []float64) float64 { return x[0]*math.Cos(t[0]) + x[1]*math.Sin(t[0]) - 1 },
		}},
	}
	common := forall.Settings{Tol: 1e-7, TimeLimit: time.Minute}
	res, err := sip.Solve(context.Background(), problem, sip.Settings{Settings: common})
	if err != nil {
		fmt.Println("bad input:", err)
		return
	}
	fmt.Printf("%v: distance %.4f, at %.3f\n", res.Status, res.Objective, res.X)
	// Output: optimal: distance 4.0000, at [0.600 0.800]
}
