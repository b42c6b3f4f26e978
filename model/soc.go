package model

import (
	"context"

	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/lower"
	"github.com/forall/forall/soc"
)

// solveSOC takes models with a norm under forall, and no matrices.
func (j *job) solveSOC(ctx context.Context) error {
	f := j.form
	parts, err := j.finite()
	if err != nil {
		return err
	}
	var cones []lower.Cone
	for _, row := range f.ForAll { // g <= 0 is -g in the cone of one dimension
		cones = append(cones, lower.Cone{Owner: row.Owner, Domain: row.Domain, Parts: []expr.ID{f.Graph.Neg(row.Value)}})
	}
	cones = append(cones, f.Cones...)
	p := soc.Problem{
		N: f.N(), Objective: parts.objective, Equalities: parts.equalities, Inequalities: parts.inequalities,
		Lower: f.Lower, Upper: f.Upper, Start: j.start, Convex: f.Convex(), ForAll: make([]soc.Constraint, len(cones)),
	}
	for i, cone := range cones {
		if p.ForAll[i], err = j.socConstraint(cone); err != nil {
			return err
		}
	}

	res, err := soc.Solve(ctx, p, soc.Settings{Settings: j.settings})
	if err != nil {
		return j.explain(err, func(i int) lower.Owner { return cones[i].Owner })
	}
	j.record(res.Summary, res.X, res.Bound, res.Ray)
	j.creditRows(f.Equalities, res.Equality)
	j.creditRows(f.Inequalities, res.Inequality)
	for _, a := range res.Active {
		if cone := cones[a.Constraint]; cone.Domain == nil {
			j.credit(cone.Owner, a.Multiplier[0])
		} else {
			j.activate(cone.Owner, a.T, a.Multiplier[0])
		}
	}
	for i, cone := range cones {
		if cone.Domain != nil {
			j.sampled(cone.Owner, res.Resolution[i])
		}
	}
	return nil
}

func (j *job) socConstraint(cone lower.Cone) (soc.Constraint, error) {
	f := j.form
	n, size := f.N(), len(cone.Parts)
	program, err := f.Sparse(cone.Parts...)
	if err != nil {
		return soc.Constraint{}, err
	}
	c := soc.Constraint{Set: index.Interval(0, 0), Size: size, Value: func(dst, x, t []float64) {
		program.Eval(x, t)
		program.Values(dst)
	}}
	if cone.Domain != nil {
		c.Set = f.Set(cone.Owner, cone.Domain, j.start, cone.Parts...)
		c.IndexDerivatives = indexDerivatives(lower.NewJet(f.Graph, cone.Parts, len(cone.Domain.Axes)))
	}
	jacobian := func(dst, x, t []float64) { program.Eval(x, t); program.Jacobian(dst, n) }
	if f.Affine(cone.Parts...) {
		zero := make([]float64, n)
		c.Affine = func(a, b, t []float64) {
			jacobian(a, zero, t)
			for i := range b {
				b[i] = -program.Value(i)
			}
		}
		return c, nil
	}
	if cone.Domain != nil {
		c.Values = f.Sweep(program, len(cone.Domain.Axes))
	}
	c.Jacobian = jacobian
	c.Hessian = func(dst, x, t, weights []float64) { program.Eval(x, t); program.AddHessian(dst, n, weights) }
	return c, nil
}

func indexDerivatives(jet *lower.Jet) func(value, first, second, x, t []float64) {
	return func(value, first, second, x, t []float64) {
		jet.Eval(x, t)
		dim := len(t)
		for i := range value {
			value[i] = jet.Value(i)
			for k := range dim {
				first[i*dim+k] = jet.First(i, k)
				for l := range dim {
					second[(i*dim+k)*dim+l] = jet.Second(i, k, l)
				}
			}
		}
	}
}
