package model

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/lower"
	"github.com/forall/forall/internal/scan"
)

// job is one run of one solver. Each route reads the form, the start and the
// settings, and records the solver's answer through the methods below.
type job struct {
	form     *lower.Form
	start    []float64
	settings forall.Settings // as the user gave them, so that each solver's defaults apply
	tol      float64

	*Result
	x, bound, ray []float64
	claimed       float64 // the violation that the solver reported
}

func newJob(form *lower.Form, settings forall.Settings, tol float64) *job {
	if report := settings.Progress; report != nil && form.Problem.Objective.Maximize {
		settings.Progress = func(p forall.Progress) {
			p.Objective = -p.Objective
			report(p)
		}
	}
	return &job{form: form, settings: settings, tol: tol, Result: &Result{Constraints: outline(form.Problem)}}
}

// finite holds the parts of a problem that the callback solvers share.
type finite struct {
	objective                forall.Function
	equalities, inequalities forall.Functions
}

func (j *job) finite() (parts finite, err error) {
	f := j.form
	if parts.objective, err = f.Function(f.Objective); err != nil {
		return parts, err
	}
	if parts.equalities, err = f.Functions(f.Equalities); err != nil {
		return parts, err
	}
	parts.inequalities, err = f.Functions(f.Inequalities)
	return parts, err
}

// record keeps a solver's summary, point, bound multipliers and ray. Any slice may be nil.
func (j *job) record(summary forall.Summary, x, bound, ray []float64) {
	j.Summary, j.claimed, j.bound, j.ray = summary, summary.Violation, bound, ray
	if x == nil {
		return
	}
	// A solver may end a rounding outside a bound, where a root or a logarithm
	// that the bound was declared for has no value.
	for i, v := range x {
		x[i] = min(max(v, j.form.Lower[i]), j.form.Upper[i])
	}
	j.x = x
}

// credit passes the multiplier of a row or a cone to the model's constraint.
func (j *job) credit(owner lower.Owner, multiplier float64) {
	if owner.Share != 0 {
		j.Constraints[owner.Constraint].Multiplier += owner.Share * multiplier
	}
}

// creditRows passes on the multipliers of some rows, if there are any.
func (j *job) creditRows(rows []lower.Row, multipliers []float64) {
	for i, m := range multipliers {
		j.credit(rows[i].Owner, m)
	}
}

// creditBlocks passes on the dual matrices of the form's PSD blocks, if there are any.
func (j *job) creditBlocks(duals []dense.Matrix) {
	for k, dual := range duals {
		owner := j.form.PSD[k].Owner
		if owner.Share != 0 && j.Constraints[owner.Constraint].Kind == PSD {
			j.Constraints[owner.Constraint].Dual = dual
			continue
		}
		for i := range dual.Rows { // the block stands for a cone
			j.credit(owner, dual.At(i, i))
		}
	}
}

// activate records an index at which a forall row or cone binds.
func (j *job) activate(owner lower.Owner, t []float64, multiplier float64) {
	j.credit(owner, multiplier)
	if !j.form.IsForAll(owner) {
		return
	}
	c := &j.Constraints[owner.Constraint]
	i, found := slices.BinarySearchFunc(c.Active, t, func(a Active, t []float64) int { return slices.Compare(a.T, t) })
	if !found {
		c.Active = slices.Insert(c.Active, i, Active{T: slices.Clone(t)})
	}
	c.Active[i].Multiplier += owner.Share * multiplier
}

// sampled records the grid on which a forall row or cone was searched.
func (j *job) sampled(owner lower.Owner, grid index.Resolution) {
	if !j.form.IsForAll(owner) {
		return
	}
	if c := &j.Constraints[owner.Constraint]; grid.Points > c.Samples {
		c.Samples, c.Spacing = grid.Points, grid.Spacing
	}
}

// explain restates a solver's error in the model's terms. The function owner
// gives that of the solver's forall constraint i.
func (j *job) explain(err error, owner func(i int) lower.Owner) error {
	var bad *index.ValueError
	if errors.As(err, &bad) {
		o := owner(bad.Constraint)
		if !j.form.IsForAll(o) {
			return j.form.Origin(o).Errorf("this is not finite (%g)", bad.Value)
		}
		return notANumber(&j.form.Problem.Constraints[o.Constraint], bad.T, bad.Value)
	}
	return err
}

// describe fills in the variables, and recomputes the objective and the slacks
// from the model as it was written.
func (j *job) describe(ctx context.Context) error {
	p := j.form.Problem
	j.Variables = variables(p, j.x, j.bound)
	if j.ray != nil {
		j.Ray = variables(p, j.ray, nil)
	}
	if j.Status == forall.TimeLimit || j.Status == forall.Cancelled {
		// The best point so far deserves a look, but the caller is waiting.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), 50*time.Millisecond)
		defer cancel()
	}
	report := measure(ctx, p, j.x, scan.Quick, j.Constraints)
	j.Objective, j.Violation = report.Objective, report.Violation
	if j.Status != forall.Optimal {
		return nil
	}
	if ctx.Err() != nil { // the scan was cut short
		j.Violation = max(j.Violation, j.claimed)
	}
	for i, c := range j.Constraints {
		if math.IsNaN(c.Slack) || c.Kind == ForAll && math.IsInf(c.Slack, -1) {
			return notANumber(&p.Constraints[i], c.Worst, c.Slack)
		}
		// The solver saw a restatement of the constraint, perhaps in other units.
		if c.Kind <= Equality && c.Violation > 2*j.claimed+j.tol && c.Violation > allowance*j.tol*max(1, largestTerm(p, i, j.x, nil)) {
			j.Status, j.Reason = forall.Inaccurate, fmt.Sprintf("line %d is broken by %.2g", c.Line, c.Violation)
		}
	}
	if math.IsNaN(j.Objective) || math.IsInf(j.Objective, 0) {
		j.Status, j.Reason = forall.Inaccurate, "the objective is not finite at the point found"
	}
	return nil
}

// seedMisses looks for forall constraints that the scan found broken where the
// solver did not. It withdraws the status, adds the places to their seeds, and
// reports whether there were any.
func (j *job) seedMisses() (missed bool) {
	if j.Status != forall.Optimal {
		return false
	}
	p := j.form.Problem
	for i, c := range j.Constraints {
		if c.Kind != ForAll || c.Violation <= 2*j.claimed+j.tol || c.Violation <= rounding*largestTerm(p, i, j.x, c.Worst) {
			continue
		}
		own := &p.Constraints[i]
		own.Seeds, missed = append(slices.Clip(own.Seeds), c.Worst), true
		j.Status = forall.Inaccurate
		j.Reason = fmt.Sprintf("line %d is broken by %.2g at %s", c.Line, c.Violation, own.Domain.Describe(c.Worst))
	}
	return missed
}

// allowance is the multiple of the tolerance at which a violation in the model's own units needs attention.
const allowance = 100

// isCoarse reports whether a scalar or forall constraint is broken by much more
// than both the tolerance and its own rounding.
func (j *job) isCoarse() bool {
	for i, c := range j.Constraints {
		if c.Kind != PSD && c.Violation > allowance*j.tol && c.Violation > allowance*rounding*largestTerm(j.form.Problem, i, j.x, c.Worst) {
			return true
		}
	}
	return false
}

// rounding is a generous estimate of the error in a value, relative to its largest term.
const rounding = 1e-13

// largestTerm returns the size of the largest part of constraint i that depends on x, at (x, t).
func largestTerm(p *compile.Problem, i int, x, t []float64) float64 {
	g := p.Graph
	nodes := slices.DeleteFunc(g.Reachable(p.Constraints[i].Value), func(id expr.ID) bool { return g.Degree(id) == expr.Free })
	largest := 0.0
	for _, v := range g.Values(nodes, x, t) {
		largest = max(largest, math.Abs(v))
	}
	return largest
}

// variables returns x, and any multipliers of its bounds, under the model's names.
func variables(p *compile.Problem, x, bound []float64) []Variable {
	list := make([]Variable, len(p.Variables))
	for n, v := range p.Variables {
		out := Variable{Name: v.Text, Shape: slices.Clone(v.Shape), First: slices.Clone(v.First)}
		bounded := bound != nil && slices.ContainsFunc(v.Unknowns, func(i int) bool {
			return !math.IsInf(p.Lower[i], 0) || !math.IsInf(p.Upper[i], 0)
		})
		for _, i := range v.Unknowns {
			out.Values = append(out.Values, x[i])
			if bounded {
				out.Multipliers = append(out.Multipliers, bound[i])
			}
		}
		list[n] = out
	}
	return list
}
