package sip_test

import (
	"context"
	"fmt"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sip"
)

// The line x0 + x1 t nearest to exp(t) on [0, 1], with largest error x2.
func Example() {
	p := sip.Problem{N: 3, Objective: forall.Function{
		Value:  func(x []float64) float64 { return x[2] },
		Linear: true,
	}}
	for _, sign := range []float64{1, -1} {
		p.ForAll = append(p.ForAll, sip.Constraint{
			Set: index.Interval(0, 1),
			Affine: func(a, t []float64) (b float64) {
				a[0], a[1], a[2] = sign, sign*t[0], -1
				return sign * math.Exp(t[0])
			},
		})
	}
	res, err := sip.Solve(context.Background(), p, sip.Settings{})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%v %.6f\n", res.Status, res.X)
	for _, a := range res.Active {
		fmt.Printf("constraint %d binds at t = %.6f\n", a.Constraint, a.T[0])
	}
	// Output:
	// optimal [0.894067 1.718282 0.105933]
	// constraint 0 binds at t = 0.541325
	// constraint 1 binds at t = 0.000000
	// constraint 1 binds at t = 1.000000
}

// The D-optimal design for fitting a quadratic on [0, 1] is the dual measure of:
// maximise log det W subject to v(t)'Wv(t) <= 3, where v(t) = (1, t, t^2).
func Example_design() {
	w := lmi.Block{Size: 3}
	for i := range 3 {
		for j := range i + 1 {
			w.Entries = append(w.Entries, lmi.Entry{Var: len(w.Entries), Row: i, Col: j, Value: 1})
		}
	}
	res, err := sip.Solve(context.Background(), sip.Problem{
		N:      len(w.Entries),
		LogDet: []sip.LogDet{{Weight: 1, Block: w}},
		ForAll: []sip.Constraint{{Set: index.Interval(0, 1), Affine: func(a, t []float64) float64 {
			for _, e := range w.Entries {
				if a[e.Var] = math.Pow(t[0], float64(e.Row+e.Col)); e.Row != e.Col {
					a[e.Var] *= 2
				}
			}
			return 3
		}}},
	}, sip.Settings{})
	if err != nil {
		panic(err)
	}
	for _, a := range res.Active {
		fmt.Printf("weight %.4f at t = %.4f\n", a.Multiplier, a.T[0])
	}
	// Output:
	// weight 0.3333 at t = 0.0000
	// weight 0.3333 at t = 0.5000
	// weight 0.3333 at t = 1.0000
}
