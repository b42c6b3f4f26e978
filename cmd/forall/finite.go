package main

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/format/cbf"
	"github.com/forall/forall/format/qps"
	"github.com/forall/forall/internal/audit"
	"github.com/forall/forall/internal/plot"
	"github.com/forall/forall/internal/prove"
	"github.com/forall/forall/internal/qproute"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/qp"
)

// conicFile is a CBF file, or an SDPA file seen as one with scalar variables only.
type conicFile struct {
	cbf.File
	warnings []string
}

func (f conicFile) solve(ctx context.Context, o *options) (*record, []plot.Panel, error) {
	began := time.Now()
	res, err := conic.Solve(ctx, f.Problem, conic.Settings{Settings: o.settings})
	if err != nil {
		return nil, nil, err
	}
	r := newRecord(res.Summary, "conic", began)
	r.Objective *= sense(f.Maximize)
	r.Variables, r.Ray, r.Warnings = f.split(res.X), f.split(res.Ray), f.warnings
	if len(res.Y) > 0 {
		r.Multipliers = variables{{"rows", vectorTensor(res.Y)}}
	}
	for k, z := range res.PSD {
		t := matrixTensor(z)
		if f.Problem.PSD[k].Diagonal {
			t = vectorTensor(t.values)
		}
		r.Multipliers = append(r.Multipliers, variable{fmt.Sprint("Z", k+1), t})
	}
	if o.prove && r.hasPoint() {
		r.Proof = finiteProof(prove.Conic(f.Problem, res.X, goal(ctx, o)), f.Maximize)
	}
	return r, nil, nil
}

// split names the scalars x, and the matrix variables X0, X1 and so on.
func (f conicFile) split(x []float64) variables {
	if x == nil {
		return nil
	}
	out := variables{{"x", vectorTensor(x[:f.Scalars])}}
	x = x[f.Scalars:]
	for k, order := range f.Matrices {
		m := dense.New(order, order)
		for i := range order {
			x = x[copy(m.Row(i)[:i+1], x):]
		}
		m.MirrorLower()
		out = append(out, variable{fmt.Sprint("X", k), matrixTensor(m)})
	}
	return out
}

// join undoes split.
func (f conicFile) join(vs variables) ([]float64, error) {
	x, err := vs.get("x", f.Scalars)
	for k, order := range f.Matrices {
		name := fmt.Sprint("X", k)
		m, problem := vs.get(name, order*order)
		if problem == nil {
			problem = valid.Symmetric(name, order, order, m)
		}
		if problem != nil {
			return nil, problem
		}
		for i := range order {
			x = append(x, m[i*order:][:i+1]...)
		}
	}
	return x, err
}

func (f conicFile) check(ctx context.Context, o *options, saved *record) (*verdict, error) {
	if err := run.Fits(o.settings, audit.Floats(f.Problem)); err != nil {
		return nil, err
	}
	var at conic.Point
	var err error
	if saved.Status != forall.Infeasible.String() {
		if at.X, err = f.join(saved.Variables); err != nil {
			return nil, fmt.Errorf("variables: %w", err)
		}
	}
	if saved.Status == forall.Unbounded.String() {
		ray, err := f.join(saved.Ray)
		if err != nil {
			return nil, fmt.Errorf("ray: %w", err)
		}
		return auditRay(f.Problem, at.X, ray), nil
	}
	if at.Y, at.PSD, err = f.multipliers(saved.Multipliers); err != nil {
		return nil, fmt.Errorf("multipliers: %w", err)
	}
	return auditPoint(ctx, o, saved, f.Problem, at, f.Maximize), nil
}

func (f conicFile) multipliers(vs variables) (y []float64, z []dense.Matrix, err error) {
	for k, b := range f.Problem.PSD {
		rows := b.Size
		if b.Diagonal {
			rows = 1
		}
		values, err := vs.get(fmt.Sprint("Z", k+1), int(min(int64(rows)*int64(b.Size), math.MaxInt32)))
		if err != nil {
			return nil, nil, err
		}
		z = append(z, dense.Wrap(rows, b.Size, values))
	}
	y, err = vs.get("rows", len(f.Problem.Offset))
	return y, z, err
}

// qpFile is a QPS or MPS file.
type qpFile struct{ *qps.File }

func (f qpFile) solve(ctx context.Context, o *options) (*record, []plot.Panel, error) {
	began := time.Now()
	res, solver, err := qproute.Solve(ctx, f.Problem, o.settings)
	if err != nil {
		return nil, nil, err
	}
	r := newRecord(res.Summary, solver, began)
	r.Objective *= sense(f.Maximize)
	r.Variables, r.Warnings, r.Names = variables{{"x", vectorTensor(res.X)}}, f.Warnings, &names{f.ColumnNames, f.RowNames}
	r.Multipliers = variables{{"rows", vectorTensor(res.Y)}, {"bounds", vectorTensor(res.Bound)}}
	if res.Ray != nil {
		r.Ray = variables{{"x", vectorTensor(res.Ray)}}
	}
	if o.prove && r.hasPoint() {
		p, _ := audit.FromQP(f.Problem, res.Point)
		r.Proof = finiteProof(prove.Conic(p, res.X, goal(ctx, o)), f.Maximize)
	}
	return r, nil, nil
}

func (f qpFile) check(ctx context.Context, o *options, saved *record) (*verdict, error) {
	n, m := len(f.Problem.Linear), f.Problem.A.Rows
	at := qp.Point{Y: make([]float64, m), Bound: make([]float64, n)}
	var err error
	if saved.Status != forall.Infeasible.String() {
		if at.X, err = saved.Variables.get("x", n); err != nil {
			return nil, fmt.Errorf("variables: %w", err)
		}
	}
	if saved.Status == forall.Unbounded.String() {
		ray, err := saved.Ray.get("x", n)
		if err != nil {
			return nil, fmt.Errorf("ray: %w", err)
		}
		p, _ := audit.FromQP(f.Problem, at)
		return auditRay(p, at.X, ray), nil
	}
	if at.Y, err = saved.Multipliers.get("rows", m); err == nil {
		at.Bound, err = saved.Multipliers.get("bounds", n)
	}
	if err != nil {
		return nil, fmt.Errorf("multipliers: %w", err)
	}
	p, point := audit.FromQP(f.Problem, at)
	return auditPoint(ctx, o, saved, p, point, f.Maximize), nil
}

// auditPoint tests a solution, or the multipliers of an infeasible result.
func auditPoint(ctx context.Context, o *options, saved *record, p conic.Problem, at conic.Point, maximize bool) *verdict {
	if !saved.hasPoint() {
		return newVerdict(audit.Infeasible(audit.Balanced(p, at)), maximize)
	}
	v := newVerdict(audit.Solution(p, at), maximize)
	if o.prove {
		v.Proof = finiteProof(prove.Conic(p, at.X, goal(ctx, o)), maximize)
	}
	return v
}

// auditRay tests an unbounded result. A ray alone proves nothing, since a problem
// with no feasible point can have one too.
func auditRay(p conic.Problem, x, ray []float64) *verdict {
	balanced, _ := audit.Balanced(p, conic.Point{})
	report := audit.Unbounded(balanced, ray)
	report.Errors = append(report.Errors, audit.Feasibility(p, x)...)
	return newVerdict(report, false)
}

// sense turns the objective of a minimisation into the file's.
func sense(maximize bool) number {
	if maximize {
		return -1
	}
	return 1
}

func goal(ctx context.Context, o *options) prove.Goal {
	return prove.Goal{
		Tol: cmp.Or(o.settings.Tol, run.DefaultTol), Memory: run.MemoryLimit(o.settings), Stop: func() bool { return ctx.Err() != nil },
	}
}

func finiteProof(v prove.Verdict, maximize bool) *proof {
	p := &proof{Proved: v.Proved, ViolationBound: number(v.Bound), Objective: numbers{v.Objective.Lo, v.Objective.Hi}}
	if maximize {
		p.Objective = numbers{-v.Objective.Hi, -v.Objective.Lo}
	}
	if !v.Proved {
		p.Obstacle, p.Reason = v.Obstacle.String(), v.Reason
	}
	return p
}
