package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/lower"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/scan"
)

// Settings are the options of a solve. The zero value selects the defaults.
type Settings struct {
	forall.Settings
	// Prove asks for a [Proof] of the answer, to within Tol in each constraint's
	// own units. Where the proof finds a violation, the solver is sent back to it,
	// and a result with a violation left is not Optimal.
	Prove bool
	// Margin tightens each inequality and declared bound by so much, and asks each
	// psd matrix for a least eigenvalue of so much. The result describes the model
	// without it. With Prove, it grows wherever it is too small to bring the
	// proved violation down to zero.
	Margin float64
}

// Solve picks a solver by the model's structure, and runs it. If the time runs
// out or ctx ends while the model is still being written out, the result has that
// status and no variables.
func (m *Model) Solve(ctx context.Context, settings Settings) (*Result, error) {
	resolved, err := run.Resolve(settings.Settings, run.DefaultTol, 1)
	if err != nil {
		return nil, err
	}
	if settings.TimeLimit > 0 { // one deadline for all the stages
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, settings.TimeLimit)
		defer cancel()
	}
	budget := run.Start(ctx, resolved)
	p, err := m.compile(budget.Stopped, resolved.MaxMemory)
	if errors.Is(err, compile.ErrStopped) {
		status, _ := budget.Interrupted()
		reason := run.Reason(status) + " before the model was written out"
		return &Result{Summary: forall.Summary{Status: status, Reason: reason, Objective: math.NaN(), Violation: math.NaN()}}, nil
	} else if err != nil {
		return nil, err
	}
	if settings.Prove || settings.Margin != 0 {
		return m.solveWithCare(ctx, p, settings)
	}
	res, _, err := solve(ctx, p, settings.Settings)
	return res, err
}

// solve returns the result for a compiled model, and its unknowns.
func solve(ctx context.Context, p *compile.Problem, settings forall.Settings) (*Result, []float64, error) {
	resolved, err := run.Resolve(settings, run.DefaultTol, 1)
	if err != nil {
		return nil, nil, err
	}
	own := *p
	own.Constraints = slices.Clone(p.Constraints) // their seeds may grow
	form, err := lower.New(ctx, &own, resolved)
	if err != nil {
		return nil, nil, err
	}
	j, err := persist(ctx, form, settings, resolved.Tol)
	if err != nil {
		return nil, nil, err
	}
	return j.Result, j.x[:p.N()], nil
}

// run solves the form once, and describes the point in the model's terms.
func (j *job) run(ctx context.Context, convex bool, attempt int) (err error) {
	route, err := j.route()
	if err != nil {
		return err
	}
	if j.start, err = j.form.Start(convex, attempt); err != nil {
		return err
	}
	j.x = j.start
	p := j.form.Problem
	broken, err := brokenConstant(ctx, p, j.tol)
	if err != nil {
		return err
	}
	j.Solver = route.name
	if broken >= 0 {
		j.Status = forall.Infeasible
		j.Reason = fmt.Sprintf("line %d is false whatever the variables are", p.Constraints[broken].Line)
		j.Constraints[broken].Multiplier = 1
	} else if err := route.solve(ctx); err != nil {
		if hasPlace(err) {
			return err
		}
		return cmp.Or(j.form.Diagnose(ctx, j.start), err)
	}
	return j.describe(ctx)
}

// route is a solver's name, and the method that hands it the form.
type route struct {
	name  string
	solve func(context.Context) error
}

// route picks the solver, and leaves the form in the shape that it takes.
func (j *job) route() (route, error) {
	f := j.form
	if conic, ok := f.Conic(); ok {
		j.form = conic
		if suitsQP(conic) {
			return route{"qp", j.solveQP}, nil
		}
		return route{"conic", j.solveConic}, nil
	}
	// Each of the others holds a dense Hessian. To say so now spares preparing its derivatives.
	if err := run.Fits(j.settings, float64(f.N())*float64(f.N())); err != nil {
		return route{}, f.Problem.Objective.Errorf("for the Hessian of %d unknowns alone, %v", f.N(), err)
	}
	forAllCone := slices.ContainsFunc(f.Cones, func(c lower.Cone) bool { return c.Domain != nil })
	if !forAllCone && f.ForAll == nil && f.LogDets == nil {
		return route{"sdp", j.solveSDP}, nil
	}
	for _, term := range f.LogDets {
		if !f.Affine(term.Matrix.Lower...) {
			return route{}, term.Errorf("no solver takes logdet of a matrix that is not affine in the variables: declare a symmetric variable, and set it equal to the matrix")
		}
	}
	for _, block := range f.PSD {
		if !f.Affine(block.Matrix.Lower...) {
			return route{}, f.Origin(block.Owner).Errorf("no solver takes a psd matrix that is not affine in the variables together with forall or logdet: declare a symmetric variable, and set it equal to the matrix")
		}
	}
	if forAllCone && f.PSD == nil && f.LogDets == nil && !f.Kinked() {
		return route{"soc", j.solveSOC}, nil
	}
	return route{"sip", j.solveSIP}, nil
}

// brokenConstant returns the position of the first constraint that holds no
// variable and is false, or -1. The solvers never see such constraints.
func brokenConstant(ctx context.Context, p *compile.Problem, tol float64) (int, error) {
	only := compile.Problem{Graph: p.Graph}
	var positions []int
	for i, c := range p.Constraints {
		if lower.IsConstant(p.Graph, &c) {
			only.Constraints, positions = append(only.Constraints, c), append(positions, i)
		}
	}
	for k, c := range measure(ctx, &only, nil, scan.Dense, outline(&only)).Constraints {
		if math.IsNaN(c.Slack) {
			return 0, notANumber(&only.Constraints[k], c.Worst, c.Slack)
		}
		if c.Violation > tol {
			return positions[k], nil
		}
	}
	return -1, nil
}

// notANumber returns the error for a forall constraint with no usable value at t.
func notANumber(c *compile.Constraint, t []float64, value float64) error {
	what := "not a number"
	if !math.IsNaN(value) {
		what = "infinite"
	}
	if c.Domain == nil {
		return c.Errorf("the constraint is %s", what)
	}
	return c.Errorf("the constraint is %s at %s", what, c.Domain.Describe(t))
}
