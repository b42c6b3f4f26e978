package model

import (
	"context"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/lower"
	"github.com/forall/forall/sip"
)

// solveSIP takes models with forall or logdet whose matrices are affine.
func (j *job) solveSIP(ctx context.Context) error {
	convex := j.form.Convex()
	j.form = j.form.WithoutCones(false)
	f := j.form
	parts, err := j.finite()
	if err != nil {
		return err
	}
	p := sip.Problem{
		N: f.N(), Objective: parts.objective, Equalities: parts.equalities, Inequalities: parts.inequalities,
		Lower: f.Lower, Upper: f.Upper, Start: j.start, Convex: convex,
		LogDet: make([]sip.LogDet, len(f.LogDets)), ForAll: make([]sip.Constraint, len(f.ForAll)),
	}
	if p.PSD, err = f.Blocks(); err != nil {
		return err
	}
	for i, term := range f.LogDets {
		p.LogDet[i].Weight = term.Weight
		if p.LogDet[i].Block, err = f.Block(term.Matrix); err != nil {
			return err
		}
	}
	ridged := !convex && f.Kinked()
	for i, row := range f.ForAll {
		if p.ForAll[i], err = j.sipConstraint(row, ridged); err != nil {
			return err
		}
	}

	res, err := sip.Solve(ctx, p, sip.Settings{Settings: j.settings})
	if err != nil {
		return j.explain(err, func(i int) lower.Owner { return f.ForAll[i].Owner })
	}
	j.record(res.Summary, res.X, res.Bound, res.Ray)
	j.creditRows(f.Equalities, res.Equality)
	j.creditRows(f.Inequalities, res.Inequality)
	j.creditBlocks(res.PSD)
	for _, a := range res.Active {
		j.activate(f.ForAll[a.Constraint].Owner, a.T, a.Multiplier)
	}
	for i, grid := range res.Resolution {
		j.sampled(f.ForAll[i].Owner, grid)
	}
	return nil
}

func (j *job) sipConstraint(row lower.Row, ridged bool) (sip.Constraint, error) {
	f := j.form
	g, n, dim := f.Graph, f.N(), len(row.Domain.Axes)
	roots, one := []expr.ID{row.Value}, []float64{1}
	value, err := f.Sparse(row.Value)
	if err != nil {
		return sip.Constraint{}, err
	}
	jet := lower.NewJet(g, roots, dim)
	slopes := make([]*expr.Program, dim)
	for k := range slopes {
		slopes[k] = g.Compile(g.Derivatives(roots, k)...)
	}
	c := sip.Constraint{
		Set:   f.Set(row.Owner, row.Domain, j.start, row.Value),
		Value: func(x, t []float64) float64 { value.Eval(x, t); return value.Value(0) },
		IndexDerivatives: func(gradient, hessian, x, t []float64) float64 {
			jet.Eval(x, t)
			for k := range dim {
				gradient[k] = jet.First(0, k)
				for l := range dim {
					hessian[k*dim+l] = jet.Second(0, k, l)
				}
			}
			return jet.Value(0)
		},
		Mixed: func(dst, x, t []float64) {
			for k, slope := range slopes {
				slope.Eval(x, t)
				slope.AddGradient(dst[k*n:], one)
			}
		},
	}
	if f.Affine(row.Value) {
		zero := make([]float64, n)
		c.Affine = func(a, t []float64) float64 {
			value.Eval(zero, t)
			value.AddGradient(a, one)
			return -value.Value(0)
		}
		return c, nil
	}
	c.Values = f.Sweep(value, dim)
	c.Gradient = func(dst, x, t []float64) { value.Eval(x, t); value.AddGradient(dst, one) }
	if ridged {
		c.Gradient = newRidge(g, row, value).gradient
	}
	c.Hessian = func(dst, x, t []float64) { value.Eval(x, t); value.AddHessian(dst, n, one) }
	return c, nil
}
