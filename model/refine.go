package model

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/lower"
	"github.com/forall/forall/internal/prove"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/scan"
)

const (
	// mostRounds caps the solves that a proof may ask for.
	mostRounds = 50
	// mostRetries caps those that follow an unfinished solve, and those that only
	// tighten what the solver already knew of.
	mostRetries = 6
)

// refiner solves a model again and again until its answer is proved.
type refiner struct {
	*prover
	settings Settings
	// seeds and margins have an entry for each constraint, and insets for each unknown.
	seeds           [][][]float64
	margins, insets []float64
	iterations      int
	retries         int
}

// attempt is one solve, with the proof of its point.
type attempt struct {
	*Result
	x     []float64
	found findings
	// blocked says what an Unbounded result's ray was seen to run into.
	blocked string
}

// solveWithCare is Solve with a margin, a proof or both.
func (m *Model) solveWithCare(ctx context.Context, p *compile.Problem, settings Settings) (*Result, error) {
	pr, err := m.newProver(ctx, p, settings)
	if err != nil {
		return nil, err
	}
	r := &refiner{
		prover: pr, settings: settings, seeds: make([][][]float64, len(p.Constraints)),
		margins: slices.Repeat([]float64{settings.Margin}, len(p.Constraints)),
		insets:  slices.Repeat([]float64{settings.Margin}, p.N()),
	}
	best, err := r.solve(ctx)
	if err != nil {
		return r.undefinedAtStart(ctx, err)
	}
	if settings.Prove {
		best = r.refine(ctx, best)
		r.conclude(best)
	}
	if best.Iterations = r.iterations; best.Status == forall.Infeasible && settings.Margin > 0 {
		best.Reason = fmt.Sprintf("no point meets the constraints with a margin of %g", settings.Margin)
	}
	return best.Result, nil
}

// undefinedAtStart turns the error of a solver that met a pole or a domain error
// in t into a failed proof of the start, so that the outcome does not depend on
// whether the grid hit the place. It passes on any other error.
func (r *refiner) undefinedAtStart(ctx context.Context, err error) (*Result, error) {
	var placed *format.Error
	if !r.settings.Prove || !errors.As(err, &placed) {
		return nil, err
	}
	p := r.model
	x := slices.Clone(p.Start)
	for i := range x {
		if math.IsNaN(x[i]) {
			x[i] = 0
		}
		x[i] = min(max(x[i], p.Lower[i]), p.Upper[i])
	}
	found := r.prove(x)
	if found.Obstacle < Pole || found.T == nil || found.Constraint < 0 || p.Constraints[found.Constraint].Line != placed.Line {
		return nil, err
	}
	report := measure(ctx, p, x, scan.Quick, outline(p))
	return &Result{
		Summary: forall.Summary{Status: forall.Stalled, Reason: placed.Cause, Objective: report.Objective, Violation: report.Violation},
		Solver:  "none", Variables: variables(p, x, nil), Constraints: report.Constraints, Proof: found.Proof,
	}, nil
}

// refine answers each failed proof in the way that changes least. An index that
// the solver missed becomes a seed. A violation that it tolerated calls for a
// tighter tolerance, and failing that for a margin.
func (r *refiner) refine(ctx context.Context, best attempt) attempt {
	sharpened := false
	for range mostRounds {
		if r.goal.Stop() || r.retries >= mostRetries || best.found.Obstacle > Violated ||
			r.settings.MaxIterations > 0 && r.iterations >= r.settings.MaxIterations {
			break
		}
		if r.sow(&best) {
			next, err := r.solve(ctx)
			if err != nil {
				break
			}
			if best.blocked == "" && (next.Status != forall.Optimal || slices.Equal(next.x, best.x)) {
				r.retries++
			}
			best = next
			continue
		}
		if best.Status != forall.Optimal || r.settled(best) || best.found.Obstacle == BudgetSpent {
			break
		}

		r.retries++
		tol, margins, insets := r.settings.Tol, slices.Clone(r.margins), slices.Clone(r.insets)
		widened := sharpened || best.found.Proved
		if !widened {
			r.settings.Tol, sharpened = max(r.goal.Tol*min(0.1*r.goal.Tol/best.found.ViolationBound, 0.1), min(1e-12, r.goal.Tol)), true
		} else if !r.widen(best) {
			break
		}
		// A margin that moves the objective by more than tolerances do would hide the optimum.
		allowed := 10 * r.goal.Tol * max(1, math.Abs(best.Objective))
		next, err := r.solve(ctx)
		switch {
		case err == nil && next.Status == forall.Optimal && (!widened || best.found.Proved || math.Abs(next.Objective-best.Objective) <= allowed):
			best = next
		case widened:
			return best
		default:
			r.settings.Tol, r.margins, r.insets = tol, margins, insets
		}
	}
	return best
}

// solve runs the solver on the tightened model, and proves the point if that is asked.
func (r *refiner) solve(ctx context.Context) (attempt, error) {
	settings := r.settings.Settings
	if settings.TimeLimit = r.budget.Remaining().TimeLimit; settings.MaxIterations > 0 {
		settings.MaxIterations -= r.iterations
	}
	res, x, err := solve(ctx, r.tightened(), settings)
	if err != nil {
		return attempt{}, err
	}
	r.iterations += res.Iterations
	r.loosen(res, x)
	a := attempt{Result: res, x: x}
	if r.settings.Prove {
		a.found = r.prove(x)
	}
	return a, nil
}

// tightened returns the model with the seeds and the margins. It sets to zero the
// margins that cannot apply.
func (r *refiner) tightened() *compile.Problem {
	p := *r.model
	g := p.Graph
	p.Constraints, p.Lower, p.Upper = slices.Clone(p.Constraints), slices.Clone(p.Lower), slices.Clone(p.Upper)
	for i := range p.Constraints {
		c := &p.Constraints[i]
		c.Seeds = r.seeds[i]
		switch margin := g.Const(r.margins[i]); {
		case margin == expr.Zero, c.Kind == compile.Equality, lower.IsConstant(g, c):
			r.margins[i] = 0
		case c.Kind == compile.PSD:
			c.Matrix.Lower = slices.Clone(c.Matrix.Lower)
			for k := range c.Matrix.Order {
				diagonal := &c.Matrix.Lower[k*(k+3)/2]
				*diagonal = g.Sub(*diagonal, margin)
			}
		default:
			c.Value = g.Add(c.Value, margin)
		}
	}
	for i, inset := range r.insets {
		inset = min(inset, p.Upper[i]/4-p.Lower[i]/4) // narrow bounds keep their middle half
		p.Lower[i], p.Upper[i] = p.Lower[i]+inset, p.Upper[i]-inset
	}
	return &p
}

// loosen restates the slacks of a tightened model's result for the model itself.
func (r *refiner) loosen(res *Result, x []float64) {
	res.Violation = 0
	for i, v := range x {
		res.Violation = max(res.Violation, r.model.Lower[i]-v, v-r.model.Upper[i])
	}
	for i := range res.Constraints {
		c := &res.Constraints[i]
		c.Slack += r.margins[i]
		c.Violation = max(-c.Slack, 0)
		res.Violation = max(res.Violation, c.Violation)
	}
}

// sow makes seeds of the violated indices that the solver did not know of, and
// reports whether there were any.
func (r *refiner) sow(a *attempt) (sown bool) {
	if a.Status == forall.Infeasible { // more indices cannot help
		return false
	}
	for i, o := range a.found.constraints {
		if o.Obstacle != prove.Violated || o.Seeds == nil {
			continue
		}
		known := 0.0
		for _, active := range a.Constraints[i].Active {
			known = max(known, r.model.Graph.Values([]expr.ID{r.model.Constraints[i].Value}, a.x, active.T)[0])
		}
		if o.Lower > 2*known || a.Status == forall.Stalled {
			sown = r.addSeeds(i, o.Seeds) || sown
		}
	}
	if !sown && a.Status == forall.Unbounded {
		sown = r.sowAlongRay(a)
	}
	return sown
}

// sowAlongRay looks for what stops a ray that the sampled problem lets through.
func (r *refiner) sowAlongRay(a *attempt) (sown bool) {
	ray, length, start := make([]float64, len(a.x)), 0.0, 1.0
	for n, v := range a.Ray {
		for k, i := range r.model.Variables[n].Unknowns {
			ray[i], length, start = v.Values[k], max(length, math.Abs(v.Values[k])), max(start, math.Abs(a.x[i]))
		}
	}
	far := make([]float64, len(a.x))
	for step := 1e3; step <= 1e15 && length > 0 && !sown; step *= 1e6 {
		for i := range far {
			far[i] = a.x[i] + step*start/length*ray[i]
		}
		for i, c := range r.model.Constraints {
			if c.Domain == nil {
				continue
			}
			goal := prove.Goal{Tol: max(r.goal.Tol, 1e-12*step*start), Boxes: 1 << 14, Memory: r.goal.Memory, Stop: r.goal.Stop}
			o := prove.ForAll(r.model.Graph, c.Value, far, prove.Set{Axes: c.Domain.Ends, Where: c.Domain.Where}, goal)
			sown = r.addSeeds(i, o.Seeds) || sown
			if o.Seeds != nil && o.Lower > 1e-5*step*start { // more than the ray's own error explains
				a.blocked = fmt.Sprintf("line %d stops the ray at %s", c.Line, c.Domain.Describe(o.At))
			}
		}
	}
	return sown
}

// addSeeds gives constraint i those that it lacks, and reports whether there were any.
func (r *refiner) addSeeds(i int, seeds [][]float64) (added bool) {
	for _, t := range seeds {
		t = slices.Clone(t)
		for k, axis := range r.model.Constraints[i].Domain.Axes { // the solver's ends are rounded
			nearest := math.Inf(1)
			for _, piece := range axis {
				if v := min(max(t[k], piece.Lo), piece.Hi); math.Abs(v-t[k]) < math.Abs(nearest-t[k]) {
					nearest = v
				}
			}
			t[k] = nearest
		}
		if !slices.ContainsFunc(r.seeds[i], func(old []float64) bool { return slices.Equal(old, t) }) {
			r.seeds[i], added = append(r.seeds[i], t), true
		}
	}
	return added
}

// aim is the bound that the inequalities should reach.
func (r *refiner) aim() float64 {
	if r.goal.Strict {
		return 0
	}
	return r.goal.Tol
}

// settled reports whether the proof is all that was asked for.
func (r *refiner) settled(a attempt) bool {
	return a.found.Proved && a.found.ViolationBound <= r.aim()
}

// widen adds to the margin of each inequality that misses the aim, and reports
// whether there was one.
func (r *refiner) widen(a attempt) (widened bool) {
	grow := func(margin *float64, o prove.Outcome) {
		if o.Upper > r.aim() && o.Upper <= math.MaxFloat64 {
			*margin, widened = *margin+2*o.Upper, true
		}
	}
	for i, o := range a.found.constraints {
		if c := &r.model.Constraints[i]; c.Kind != compile.Equality && !lower.IsConstant(r.model.Graph, c) {
			grow(&r.margins[i], o)
		}
	}
	for i, o := range a.found.bounds {
		if r.model.Lower[i] < r.model.Upper[i] {
			grow(&r.insets[i], o)
		}
	}
	return widened
}

// conclude attaches the proof, and withdraws a status that it contradicts.
func (r *refiner) conclude(a attempt) {
	a.Proof, a.Violation = a.found.Proof, a.found.revise(a.Constraints, a.Violation)
	if a.blocked != "" {
		a.Status, a.Reason, a.Ray = forall.Stalled, a.blocked, nil
	}
	if a.Status == forall.Infeasible || a.Status == forall.Unbounded {
		a.Proof = r.noPoint()
		return
	}
	broken := func(o prove.Outcome) bool { return o.Lower > r.goal.Tol }
	undefined := a.found.Obstacle == DomainError && a.found.gravest.Certain && a.found.T != nil && a.found.Constraint >= 0 &&
		math.IsNaN(r.model.Graph.Values([]expr.ID{r.model.Constraints[a.found.Constraint].Value}, a.x, a.found.T)[0])
	if a.Status != forall.Optimal || !undefined && !slices.ContainsFunc(a.found.constraints, broken) && !slices.ContainsFunc(a.found.bounds, broken) {
		return
	}
	a.Status, a.Reason = forall.Stalled, a.found.Reason
	if status, stop := r.budget.Interrupted(); stop {
		a.Status, a.Reason = status, run.Reason(status)
	} else if a.found.Obstacle == Violated && a.Violation <= math.Sqrt(max(r.goal.Tol, run.DefaultTol)) {
		a.Status = forall.Inaccurate
	}
}
