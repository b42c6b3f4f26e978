package cases

import (
	"context"
	"errors"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/nsdp"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/sdp"
)

// Plant is a linear system with the state x, the disturbance w, the control u,
// the cost z and the measurement y, in COMPleib's names:
//
//	dx/dt = A x + B1 w + B u,   z = C1 x + D12 u,   y = C x
type Plant struct{ A, B1, B, C1, C, D12 dense.Matrix }

// Controller is the answer of [OutputFeedback]. Its Objective is the squared H2
// norm from w to z under Gain, recomputed from a Lyapunov equation. That is
// finite just if the closed loop is stable.
type Controller struct {
	forall.Summary
	// Gain gives the control law u = Gain y.
	Gain dense.Matrix
}

// OutputFeedback designs a constant gain that stabilises the plant and locally
// minimises the H2 norm. With F = A + B Gain C and G = C1 + D12 Gain C, it solves
//
//	minimise    trace X
//	subject to  P, -(FP + PF' + B1 B1') and [X, GP; PG', P] semidefinite.
//
// It finds its own start, as the best of several stabilising gains; Iterations
// leaves out that search, which works on the few entries of the gain alone. If
// none is found the status is Stalled, which does not prove that none exists.
// Where the best cost lies at the edge of stability, so will the answer.
func OutputFeedback(ctx context.Context, p Plant, settings sdp.Settings) (*Controller, error) {
	states, inputs, costs := p.A.Rows, p.B.Cols, p.C1.Rows
	resolved, err := run.Resolve(settings.Settings, run.DefaultTol, 1)
	if err = errors.Join(err,
		checkShape("A", p.A, states, states), checkShape("B1", p.B1, states, p.B1.Cols), checkShape("B", p.B, states, inputs),
		checkShape("C1", p.C1, costs, states), checkShape("C", p.C, p.C.Rows, states), checkShape("D12", p.D12, costs, inputs),
	); err != nil {
		return nil, err
	}
	if err := fitsUnknowns(settings, triangle(states)+triangle(costs)+float64(inputs)*float64(p.C.Rows)); err != nil {
		return nil, err
	}
	if resolved.TimeLimit > 0 { // it covers the search for a start too
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, resolved.TimeLimit)
		defer cancel()
	}
	plant := nsdp.Plant(p)
	start, ok := plant.ChooseGain(ctx)
	if !ok {
		c := &Controller{Gain: dense.New(inputs, p.C.Rows)}
		c.Status, c.Reason, c.Objective = forall.Stalled, "no stabilising gain was found", math.Inf(1)
		budget := run.Start(ctx, resolved)
		if status, stop := budget.Interrupted(); stop {
			c.Status, c.Reason = status, run.Reason(status)+" before a stabilising gain was found"
		}
		return c, nil
	}
	res, err := sdp.Solve(ctx, plant.Feedback(start), settings)
	if err != nil {
		return nil, err
	}
	c := &Controller{Summary: res.Summary, Gain: dense.New(inputs, p.C.Rows)}
	c.Gain.CopyFrom(plant.Gain(res.X))
	c.Objective, _ = plant.H2(c.Gain)
	// The barrier can lead to a worse minimum than the one by which it began.
	if cost, _ := plant.H2(start); cost < c.Objective*(1-1e-4) && c.Objective-cost > resolved.Tol {
		c.Gain, c.Objective = start, cost
		if c.Status == forall.Optimal {
			c.Status = forall.Inaccurate
		}
		c.Reason = "the starting gain is returned, since it costs less than the one that was reached"
	}
	return c, nil
}
