package fir

import (
	"fmt"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
	"github.com/forall/forall/internal/prove"
	"github.com/forall/forall/model"
)

var obstacles = [...]model.Obstacle{
	prove.None: model.NoObstacle, prove.Rounding: model.Rounding, prove.BudgetSpent: model.BudgetSpent,
	prove.Violated: model.Violated, prove.Pole: model.Pole, prove.DomainError: model.DomainError,
}

// prove bounds the weighted error of the taps as they are returned. If it finds
// frequencies that the design missed, it seeds the bands with them and reports true.
func (d *design) prove(r *Result, strict bool) (missed bool) {
	tol := d.settings.Tol
	// The tolerance is absolute, so a small ripple is held to a tighter one.
	goal := prove.Goal{Tol: min(tol, max(1e-6*r.Objective, 1e-12*d.gainUnit*d.weightUnit)), Strict: strict, Stop: d.ws.Stop}
	proof := &model.Proof{Constraint: -1}
	for i, b := range d.spec.Bands {
		g := expr.NewExactGraph()
		edge := func(frequency float64) expr.ID { return g.Mul(g.Const(2), g.Div(g.Const(frequency), g.Const(r.Rate))) }
		excess := g.Sub(d.errorExpression(g, r.Taps, b), g.Const(r.Objective))
		o := prove.ForAll(g, excess, nil, prove.Set{Axes: [][][2]expr.ID{{{edge(b.Low), edge(b.High)}}}}, goal)

		bounds := interval.Point(r.Objective).Add(interval.Interval{Lo: o.Lower, Hi: o.Upper})
		proof.Bounds, proof.ViolationBound = append(proof.Bounds, o.Upper), max(proof.ViolationBound, o.Upper)
		proof.ObjectiveLower, proof.ObjectiveUpper = max(proof.ObjectiveLower, bounds.Lo), max(proof.ObjectiveUpper, bounds.Hi)
		if o.Upper <= tol {
			continue
		}
		if o.Obstacle == prove.Violated && o.Lower <= tol {
			o.Obstacle = prove.Rounding
		}
		if obstacles[o.Obstacle] > proof.Obstacle {
			place := ""
			if proof.T = nil; len(o.At) > 0 {
				proof.T = []float64{d.frequency(o.At[0])}
				place = fmt.Sprintf(" at the frequency %g", proof.T[0])
			}
			proof.Obstacle, proof.Constraint, proof.Reason = obstacles[o.Obstacle], i, d.spec.name(i)+": "+o.Explain(place)
		}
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
