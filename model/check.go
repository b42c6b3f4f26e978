package model

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/scan"
	"github.com/forall/forall/internal/text"
)

// Check evaluates the objective and every constraint at a point, without
// solving. It reads the Name and the Values of each variable. Each index set is
// scanned on a dense grid, by code that the solvers do not share.
//
// Where the model is undefined at the point, the figure concerned is NaN.
func (m *Model) Check(ctx context.Context, vars []Variable) (*Report, error) {
	p, x, err := m.point(ctx, vars)
	if err != nil {
		return nil, err
	}
	report := measure(ctx, p, x, scan.Dense, outline(p))
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return report, nil
}

// Slack returns the slack at a point of the forall constraint with the given
// position among a result's Constraints.
func (m *Model) Slack(vars []Variable, constraint int) (*Slack, error) {
	p, x, err := m.point(context.Background(), vars)
	if err != nil {
		return nil, err
	}
	if constraint < 0 || constraint >= len(p.Constraints) || p.Constraints[constraint].Domain == nil {
		return nil, fmt.Errorf("constraint %d is not a forall constraint", constraint)
	}
	c := &p.Constraints[constraint]
	f := scan.New(p.Graph, c.Value, c.Domain, x)
	slack := &Slack{At: func(t []float64) float64 {
		for k, axis := range c.Domain.Axes {
			if k >= len(t) || !slices.ContainsFunc(axis, func(piece expr.Interval) bool { return piece.Lo <= t[k] && t[k] <= piece.Hi }) {
				return math.NaN()
			}
		}
		if value, inside := f.At(t); inside {
			return -value
		}
		return math.NaN()
	}}
	for _, side := range c.Domain.Hull() {
		slack.Lower, slack.Upper = append(slack.Lower, side.Lo), append(slack.Upper, side.Hi)
	}
	return slack, nil
}

// point returns the compiled model, and the unknowns that vars give.
func (m *Model) point(ctx context.Context, vars []Variable) (*compile.Problem, []float64, error) {
	p, err := m.compile(func() bool { return ctx.Err() != nil }, 0)
	if errors.Is(err, compile.ErrStopped) {
		return nil, nil, ctx.Err()
	} else if err != nil {
		return nil, nil, err
	}
	given := make(map[string][]float64, len(vars))
	for _, v := range vars {
		if _, twice := given[v.Name]; twice {
			return nil, nil, fmt.Errorf("variable %s is given twice", text.Quote(v.Name))
		}
		given[v.Name] = v.Values
	}
	x := make([]float64, 0, p.N())
	for _, v := range p.Variables {
		values, ok := given[v.Text]
		delete(given, v.Text)
		if !ok {
			return nil, nil, fmt.Errorf("no value is given for variable %s", v.Text)
		}
		if len(values) != len(v.Unknowns) {
			return nil, nil, fmt.Errorf("variable %s has %d entries, but %d are given", v.Text, len(v.Unknowns), len(values))
		}
		for k, i := range v.Unknowns {
			switch value := values[k]; {
			case math.IsNaN(value) || math.IsInf(value, 0):
				return nil, nil, fmt.Errorf("the value of %s is %g", p.UnknownName(i), value)
			case i == len(x):
				x = append(x, value)
			case math.Abs(value-x[i]) > 1e-12*math.Abs(value):
				return nil, nil, fmt.Errorf("%s is %g, but its mirror image is %g, and %s is symmetric", p.UnknownName(i), x[i], value, v.Text)
			}
		}
	}
	for _, v := range vars {
		if _, left := given[v.Name]; left {
			return nil, nil, fmt.Errorf("the model has no variable %s", text.Quote(v.Name))
		}
	}
	return p, x, nil
}

// outline returns the model's constraints with no figures in them yet.
func outline(p *compile.Problem) []Constraint {
	list := make([]Constraint, len(p.Constraints))
	for i, c := range p.Constraints {
		list[i] = Constraint{Line: c.Line, Text: c.Text, Instance: c.Instance}
		switch {
		case c.Domain != nil:
			list[i].Kind, list[i].Indices = ForAll, slices.Clone(c.Domain.Names)
		case c.Kind == compile.Equality:
			list[i].Kind = Equality
		case c.Kind == compile.PSD:
			list[i].Kind = PSD
		}
	}
	return list
}

// measure evaluates the model at x, and writes the slacks into constraints.
func measure(ctx context.Context, p *compile.Problem, x []float64, effort scan.Effort, constraints []Constraint) *Report {
	g := p.Graph
	r := &Report{Constraints: constraints, Objective: g.Values([]expr.ID{p.Objective.Value}, x, nil)[0]}
	for _, term := range p.Objective.LogDets {
		logDet := math.NaN()
		factor := chol.New(term.Matrix.Order, dense.NewWorkspace(1))
		if factor.Factorize(term.Matrix.Dense(g.Values(term.Matrix.Lower, x, nil))) {
			logDet = factor.LogDet()
		}
		r.Objective += term.Weight * logDet
	}
	for i := range p.N() {
		r.BoundViolation = max(r.BoundViolation, p.Lower[i]-x[i], x[i]-p.Upper[i])
	}
	r.Violation = r.BoundViolation
	for i, slack := range finiteSlacks(p, x) {
		c := &constraints[i]
		if own := &p.Constraints[i]; own.Domain != nil {
			top := scan.Max(ctx, g, own.Value, own.Domain, x, effort)
			slack, c.Worst = -top.Value, top.T
			if c.Samples == 0 {
				c.Samples, c.Spacing = top.Points, top.Spacing
			}
		}
		c.Slack, c.Violation = slack+0, max(-slack, 0) // adding zero turns -0 into 0
		r.Violation = max(r.Violation, c.Violation)
	}
	return r
}

// finiteSlacks returns the slack of each constraint that is not a forall. They
// are evaluated together, since they may share most of their work.
func finiteSlacks(p *compile.Problem, x []float64) []float64 {
	var roots []expr.ID
	order := 0
	for _, c := range p.Constraints {
		if c.Kind == compile.PSD {
			roots, order = append(roots, c.Matrix.Lower...), max(order, c.Matrix.Order)
		} else if c.Domain == nil {
			roots = append(roots, c.Value)
		}
	}
	var spectrum *eig.Symmetric
	if order > 0 {
		spectrum = eig.New(order, dense.NewWorkspace(1))
	}
	values, slacks := p.Graph.Values(roots, x, nil), make([]float64, len(p.Constraints))
	for i, c := range p.Constraints {
		switch {
		case c.Kind == compile.PSD:
			slacks[i], values = spectrum.Smallest(c.Matrix.Dense(values)), values[len(c.Matrix.Lower):]
		case c.Kind == compile.Equality:
			slacks[i], values = -math.Abs(values[0]), values[1:]
		case c.Domain == nil:
			slacks[i], values = -values[0], values[1:]
		}
	}
	return slacks
}
