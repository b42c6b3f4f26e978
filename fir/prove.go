package fir

import (
	"fmt"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
	"github.com/forall/forall/internal/prove"
	"github.com/forall/forall/model"
)

// proofFloor is what rounding may add to a proved error, for gains and weights of about 1.
const proofFloor = 1e-12

// prove bounds the weighted error of the taps as they are returned. If it finds
// frequencies that the design missed, it seeds the bands with them and reports true.
func (d *design) prove(r *Result, strict bool) (missed bool) {
	// The tolerance is absolute, so a small ripple is held to a tighter one.
	tol, floor := d.settings.Tol, proofFloor*d.gainUnit*d.weightUnit
	goal := prove.Goal{Tol: max(min(tol, 1e-6*r.Objective), floor), Strict: strict, Memory: d.settings.MaxMemory, Stop: d.ws.Stop}
	proof := &model.Proof{Constraint: -1}
	outcomes, errors := make([]prove.Outcome, len(d.bands)), make([]interval.Interval, len(d.bands))
	for i, b := range d.spec.Bands {
		outcomes[i] = d.proveBand(r, b, goal)
		errors[i] = interval.Point(r.Objective).Add(interval.Interval{Lo: outcomes[i].Lower, Hi: outcomes[i].Upper})
		proof.ObjectiveLower, proof.ObjectiveUpper = max(proof.ObjectiveLower, errors[i].Lo), max(proof.ObjectiveUpper, errors[i].Hi)
	}
	// With large gains or weights, rounding alone exceeds the tolerance. The
	// objective then rises by that much, to an error that is proved outright.
	if excess := proof.ObjectiveUpper - r.Objective; excess > tol && excess <= 2*floor {
		r.Objective = proof.ObjectiveUpper
		for i := range outcomes {
			outcomes[i].Upper = errors[i].Sub(interval.Point(r.Objective)).Hi
		}
	}
	for i, o := range outcomes {
		proof.Bounds, proof.ViolationBound = append(proof.Bounds, o.Upper), max(proof.ViolationBound, o.Upper)
		if o.Upper <= tol {
			continue
		}
		if o.Obstacle == prove.None || o.Obstacle == prove.Violated && o.Lower <= tol { // it was judged by the goal
			o.Obstacle = prove.Rounding
		}
		d.explain(proof, i, o)
		if o.Obstacle == prove.Violated && r.Status == forall.Optimal {
			d.bands[i].seeds, missed = append(d.bands[i].seeds, o.Seeds...), true
		}
	}
	if missed {
		r.Status, r.Reason = forall.Inaccurate, proof.Reason
	}
	proof.Proved, r.Proof = proof.ViolationBound <= tol, proof
	return missed
}

// proveBand bounds the excess of a band's weighted error over the objective.
func (d *design) proveBand(r *Result, b Band, goal prove.Goal) prove.Outcome {
	g := expr.NewExactGraph()
	edge := func(frequency float64) expr.ID { return g.Mul(g.Const(2), g.Div(g.Const(frequency), g.Const(r.Rate))) }
	excess := g.Sub(d.errorExpression(g, r.Taps, b), g.Const(r.Objective))
	return prove.ForAll(g, excess, nil, prove.Set{Axes: [][][2]expr.ID{{{edge(b.Low), edge(b.High)}}}}, goal)
}

// explain makes band i's obstacle that of the proof, if it is the gravest yet.
func (d *design) explain(proof *model.Proof, i int, o prove.Outcome) {
	if model.Obstacle(o.Obstacle) <= proof.Obstacle {
		return
	}
	place := ""
	proof.T = nil
	if len(o.At) > 0 {
		proof.T = []float64{d.frequency(o.At[0])}
		place = fmt.Sprintf(" at the frequency %.10g", proof.T[0])
	}
	proof.Obstacle, proof.Constraint, proof.Reason = model.Obstacle(o.Obstacle), i, d.spec.name(i)+": "+o.Explain(place)
}

// errorExpression returns a band's weighted error as an expression in t.
func (d *design) errorExpression(g *expr.Graph, taps []float64, b Band) expr.ID {
	delay := d.basis.delay
	re, im := []expr.Term{{Coef: g.Const(-1), X: g.Const(b.Gain)}}, []expr.Term{}
	for k, tap := range taps {
		if tap == 0 || d.basis.symmetric && float64(k) < delay {
			continue
		}
		if d.basis.symmetric && float64(k) > delay {
			tap *= 2 // with its mirror image
		}
		angle := g.Mul(g.Mul(g.Sub(g.Const(float64(k)), g.Const(delay)), g.Pi()), g.Index(0))
		re = append(re, expr.Term{Coef: g.Const(tap), X: g.Unary(expr.Cos, angle)})
		im = append(im, expr.Term{Coef: g.Const(tap), X: g.Unary(expr.Sin, angle)})
	}
	size := g.Unary(expr.Abs, g.Sum(re))
	if !d.basis.symmetric {
		size = g.Unary(expr.Sqrt, g.Add(g.Square(g.Sum(re)), g.Square(g.Sum(im))))
	}
	return g.Mul(g.Const(b.Weight), size)
}
