package model

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
	"github.com/forall/forall/internal/prove"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/scan"
)

// Prove is [Model.Check] with a [Proof] in the report. It reads Tol, TimeLimit and
// MaxMemory from the settings. With a positive Margin it also tries to bring each
// bound down to zero. A violation that the proof finds and the grid missed goes
// into the slacks.
func (m *Model) Prove(ctx context.Context, vars []Variable, settings Settings) (*Report, error) {
	p, x, err := m.point(ctx, vars)
	if err != nil {
		return nil, err
	}
	settings.Prove = true
	pr, err := m.newProver(ctx, p, settings)
	if err != nil {
		return nil, err
	}
	report := measure(ctx, p, x, scan.Quick, outline(p))
	found := pr.prove(x)
	report.Proof, report.Violation = found.Proof, found.revise(report.Constraints, report.Violation)
	return report, nil
}

// floatsPerExactNode is about the memory that an operation takes in the exact
// graph, with its enclosure.
const floatsPerExactNode = 16

var errNoMemory = errors.New("the memory limit was reached before the model was read in exact arithmetic")

// prover proves points of one model.
type prover struct {
	model *compile.Problem
	// exact is the model in an exact graph, or nil for the reason in failure.
	exact   *compile.Problem
	failure error
	budget  run.Budget
	goal    prove.Goal
}

func (m *Model) newProver(ctx context.Context, p *compile.Problem, settings Settings) (*prover, error) {
	resolved, err := run.Resolve(settings.Settings, run.DefaultTol, 1)
	if err != nil {
		return nil, err
	}
	if !(settings.Margin >= 0 && settings.Margin <= math.MaxFloat64) {
		return nil, fmt.Errorf("Settings.Margin is %g; it must be finite and at least 0", settings.Margin)
	}
	pr := &prover{model: p, budget: run.Start(ctx, resolved)}
	pr.goal = prove.Goal{Tol: resolved.Tol, Strict: settings.Margin > 0, Memory: resolved.MaxMemory, Stop: pr.budget.Stopped}
	if !settings.Prove {
		return pr, nil
	}
	if run.Fits(resolved, floatsPerExactNode*float64(p.Graph.Len())) != nil {
		pr.failure = errNoMemory
		return pr, nil
	}
	in := m.input
	in.Exact, in.Stop = true, pr.budget.Stopped
	// Constants that were rounded in different ways are no longer one node.
	in.Limits.Nodes = 4 * min(in.Limits.WithDefaults().Nodes, math.MaxInt32/16)
	pr.exact, pr.failure = compile.Compile(in)
	return pr, nil
}

// findings is a proof with the outcomes behind it.
type findings struct {
	*Proof
	// constraints follows the model's order, and bounds has an entry for each unknown.
	constraints, bounds []prove.Outcome
	gravest             prove.Outcome
	// grazed names the first place at which a root was let off a little below zero.
	grazed string
}

func (pr *prover) prove(x []float64) findings {
	n := len(pr.model.Constraints)
	f := findings{Proof: &Proof{Constraint: -1, Bounds: make([]float64, n)}, constraints: make([]prove.Outcome, n)}
	f.ObjectiveLower, f.ObjectiveUpper = math.Inf(-1), math.Inf(1)
	done := 0
	if pr.exact != nil {
		pr.proveObjective(&f, x)
		pr.proveBounds(&f, x)
		done = pr.proveConstraints(&f, x)
	}
	if pr.exact == nil || done < n {
		f.abandon(done, pr.failure)
	}
	if f.Proved = f.Obstacle == NoObstacle; f.Proved && f.grazed != "" {
		f.Reason = f.grazed + ": " + prove.Caveat
	}
	return f
}

// noPoint returns the proof for a result that has no answer.
func (pr *prover) noPoint() *Proof {
	return &Proof{
		ViolationBound: math.Inf(1), Bounds: slices.Repeat([]float64{math.Inf(1)}, len(pr.model.Constraints)),
		ObjectiveLower: math.Inf(-1), ObjectiveUpper: math.Inf(1),
		Obstacle: NoPoint, Reason: prove.NothingToProve, Constraint: -1,
	}
}

// abandon leaves the constraints from one on without a bound, because the exact
// model failed to compile or does not match the solver's.
func (f *findings) abandon(from int, failure error) {
	for i := from; i < len(f.constraints); i++ {
		f.constraints[i] = prove.Outcome{Lower: math.Inf(-1), Upper: math.Inf(1), Obstacle: prove.Rounding}
		f.Bounds[i] = math.Inf(1)
	}
	f.Obstacle, f.ViolationBound, f.Constraint, f.T = Rounding, math.Inf(1), -1, nil
	f.Reason = "the model takes another shape in exact arithmetic"
	if errors.Is(failure, compile.ErrStopped) || errors.Is(failure, errNoMemory) {
		f.Obstacle, f.Reason = BudgetSpent, failure.Error()
	} else if failure != nil {
		f.Reason += ": " + failure.Error()
	}
}

// gravestYet records an outcome, and reports whether it is now the one to explain.
func (f *findings) gravestYet(o prove.Outcome) bool {
	if o.Obstacle == prove.None || o.Obstacle < f.gravest.Obstacle || o.Obstacle == f.gravest.Obstacle && o.Upper <= f.gravest.Upper {
		return false
	}
	f.gravest, f.Obstacle, f.Constraint, f.T = o, Obstacle(o.Obstacle), -1, nil
	return true
}

func (pr *prover) proveObjective(f *findings, x []float64) {
	g, objective := pr.exact.Graph, &pr.exact.Objective
	sum := g.Enclosures([]expr.ID{objective.Value}, x, nil)[0]
	inLogDet, afforded := false, true
	for _, term := range objective.LogDets {
		logDet := term.Matrix.LogDet(g, x, pr.goal)
		if logDet.Doubt > expr.Grazing {
			inLogDet, afforded = true, afforded && pr.goal.Affords(term.Matrix.Order)
		}
		sum = expr.Enclose(expr.Add, sum, expr.Enclose(expr.Mul, g.Enclosure(term.Factor), logDet))
	}
	o, place := prove.Judge(sum, math.Inf(1)), fmt.Sprintf("line %d", objective.Line)
	if o.Grazed {
		f.grazed = place
	}
	switch {
	case o.Obstacle == prove.None:
		f.ObjectiveLower, f.ObjectiveUpper = sum.Lo, sum.Hi
	case !afforded:
		o.Obstacle, f.Reason = prove.BudgetSpent, place+": time or memory ran out before logdet was enclosed"
	case inLogDet:
		f.Reason = place + ": domain error: a matrix under logdet may not be positive definite"
	default:
		f.Reason = place + ": " + o.Explain("")
	}
	f.gravestYet(o)
}

func (pr *prover) proveBounds(f *findings, x []float64) {
	g := pr.exact.Graph
	for i, ends := range pr.exact.Bounds {
		value := expr.Enclosure{Interval: interval.Point(x[i])}
		below, above := expr.Enclose(expr.Sub, g.Enclosure(ends[0]), value), expr.Enclose(expr.Sub, value, g.Enclosure(ends[1]))
		o := prove.Judge(expr.Enclose(expr.Max, below, above), pr.goal.Tol)
		f.bounds, f.ViolationBound = append(f.bounds, o), max(f.ViolationBound, o.Upper)
		if o.Grazed && f.grazed == "" {
			f.grazed = "the bounds of " + pr.exact.UnknownName(i)
		}
		if f.gravestYet(o) {
			f.Reason = fmt.Sprintf("the bounds of %s: %s", pr.exact.UnknownName(i), o.Explain(""))
		}
	}
}

// proveConstraints returns how many of the model's constraints it met with. The
// exact model may have more: a comparison of symmetric matrices keeps both
// triangles if they were rounded in different ways.
func (pr *prover) proveConstraints(f *findings, x []float64) (done int) {
	var roots []expr.ID // evaluated together, since they may share most of their work
	for i := range pr.exact.Constraints {
		roots = append(roots, finiteRoots(&pr.exact.Constraints[i])...)
	}
	values := pr.exact.Graph.Enclosures(roots, x, nil)
	for _, c := range pr.exact.Constraints {
		o := pr.outcome(&c, x, values)
		values = values[len(finiteRoots(&c)):]
		position := -1
		if own := pr.model.Constraints; done < len(own) && own[done].Origin == c.Origin {
			position, f.constraints[done], f.Bounds[done] = done, o, o.Upper
			done++
		}
		f.ViolationBound = max(f.ViolationBound, o.Upper)
		if o.Grazed && f.grazed == "" {
			f.grazed = nameOf(&c)
		}
		if f.gravestYet(o) {
			f.Constraint, f.T, f.Reason = position, o.At, explainOutcome(&c, o)
		}
	}
	return done
}

// finiteRoots returns the expressions that decide c, or none if it is a forall.
func finiteRoots(c *compile.Constraint) []expr.ID {
	switch {
	case c.Domain != nil:
		return nil
	case c.Kind == compile.PSD:
		return c.Matrix.Lower
	}
	return []expr.ID{c.Value}
}

// outcome bounds the violation of c. The values start with those of its finite roots.
func (pr *prover) outcome(c *compile.Constraint, x []float64, values []expr.Enclosure) prove.Outcome {
	switch {
	case c.Domain != nil:
		return prove.ForAll(pr.exact.Graph, c.Value, x, prove.Set{Axes: c.Domain.Ends, Where: c.Domain.Where}, pr.goal)
	case c.Kind == compile.Equality:
		return prove.Judge(expr.Enclose(expr.Abs, values[0], expr.Enclosure{}), pr.goal.Tol)
	case c.Kind == compile.Inequality:
		return prove.Judge(values[0], pr.goal.Tol)
	}
	matrix, doubt := c.Matrix.Enclose(values)
	if doubt.Doubt > expr.Grazing {
		return prove.Judge(doubt, pr.goal.Tol)
	}
	o := prove.PSD(matrix, pr.goal)
	o.Grazed = doubt.Doubt == expr.Grazing
	return o
}

func nameOf(c *compile.Constraint) string {
	if c.Instance == "" {
		return fmt.Sprintf("line %d", c.Line)
	}
	return fmt.Sprintf("line %d (%s)", c.Line, c.Instance)
}

func explainOutcome(c *compile.Constraint, o prove.Outcome) string {
	place := ""
	if o.At != nil {
		place = " at " + c.Domain.Describe(o.At)
	}
	return nameOf(c) + ": " + o.Explain(place)
}

// revise lowers each forall slack to what the proof met with, which the grid may
// have missed. It returns the largest violation, given that so far.
func (f *findings) revise(constraints []Constraint, violation float64) float64 {
	for i, o := range f.constraints {
		if c := &constraints[i]; o.Worst != nil && -o.Lower < c.Slack {
			c.Slack, c.Violation, c.Worst = 0-o.Lower, max(o.Lower, 0), o.Worst
			violation = max(violation, c.Violation)
		}
	}
	return violation
}
