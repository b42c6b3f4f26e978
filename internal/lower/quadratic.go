package lower

import (
	"math"
	"slices"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/vec"
)

// Conic returns the form with its convex quadratic inequalities restated as
// cones, and whether the result is a finite problem with a convex quadratic
// objective and affine expressions in all its constraints.
func (f *Form) Conic() (*Form, bool) {
	g, out := f.Graph, *f
	if f.ForAll != nil || f.LogDets != nil || g.Degree(f.Objective) > expr.Quadratic || !f.Affine(Values(f.Equalities)...) ||
		slices.ContainsFunc(f.Cones, func(c Cone) bool { return c.Domain != nil || !f.Affine(c.Parts...) }) ||
		slices.ContainsFunc(f.PSD, func(b Block) bool { return !f.Affine(b.Matrix.Lower...) }) ||
		slices.ContainsFunc(f.Inequalities, func(r Row) bool { return g.Degree(r.Value) > expr.Quadratic }) ||
		!f.IsConvex(f.Objective, nil) {
		return nil, false
	}
	out.Inequalities, out.Cones = nil, slices.Clip(f.Cones)
	for _, row := range f.Inequalities {
		if f.Affine(row.Value) {
			out.Inequalities = append(out.Inequalities, row)
			continue
		}
		bases, rest, ok := f.squares(row.Value)
		if !ok {
			return nil, false
		}
		// |bases|^2 <= -rest
		cone := Cone{Owner: row.Owner, Parts: []expr.ID{g.Neg(rest), g.Const(0.5)}, Rotated: true}
		if c, known := g.Constant(rest); known && c < 0 { // a ball, whose radius is better scaled than its square
			radius := math.Sqrt(-c)
			cone = Cone{Owner: Owner{row.Constraint, row.Share / (2 * radius)}, Parts: []expr.ID{g.Const(radius)}}
		}
		cone.Parts = append(cone.Parts, bases...)
		out.Cones = append(out.Cones, cone)
	}
	return &out, true
}

// WrittenSquares splits a quadratic that is written as a sum of the squares of
// affine bases, plus an affine rest. It reports false for any other.
func (f *Form) WrittenSquares(id expr.ID) (bases []expr.ID, rest expr.ID, ok bool) {
	g := f.Graph
	for _, t := range g.Terms(id) {
		weight, _ := g.Constant(t.Coef)
		switch base, square := g.Base(t.X); {
		case f.Affine(t.X):
			rest = g.Add(rest, g.Mul(t.Coef, t.X))
		case square && weight > 0:
			bases = append(bases, g.Mul(g.Const(math.Sqrt(weight)), base))
		default:
			return nil, 0, false
		}
	}
	return bases, rest, true
}

// squares writes a quadratic as the sum of the squares of affine bases, plus an
// affine rest. It reports false if the quadratic is not convex.
func (f *Form) squares(id expr.ID) (bases []expr.ID, rest expr.ID, ok bool) {
	if bases, rest, ok = f.WrittenSquares(id); ok {
		return bases, rest, true
	}
	g := f.Graph
	rows, ok := f.factor(id)
	if !ok {
		return nil, 0, false
	}
	for _, row := range rows {
		bases = append(bases, f.combination(row))
	}
	p, err := f.AtZero(id)
	if err != nil {
		return nil, 0, false
	}
	return bases, g.Add(g.Const(p.Value(0)), f.combination(p.Gradient(0))), true
}

// combination returns a'x.
func (f *Form) combination(a expr.Sparse) expr.ID {
	g, sum := f.Graph, expr.Zero
	for k, i := range a.Index {
		sum = g.Add(sum, g.Mul(g.Const(a.Value[k]), g.Var(int(i))))
	}
	return sum
}

// factor returns rows r with x'Hx/2 = sum of (r'x)^2, where H is the Hessian of
// a quadratic. It reports false if H is not semidefinite up to rounding,
// or if there is not the memory or the time to tell.
func (f *Form) factor(id expr.ID) (rows []expr.Sparse, ok bool) {
	p, err := f.AtZero(id)
	if err != nil {
		return nil, false
	}
	support := p.Gradient(0).Index
	n := len(support)
	if run.Fits(f.settings, 4*float64(n)*float64(n)) != nil {
		return nil, false
	}
	entries, err := f.Hessian(p)
	if err != nil {
		return nil, false
	}
	h := dense.New(n, n)
	for _, e := range entries {
		i, _ := slices.BinarySearch(support, int32(e.Row))
		j, _ := slices.BinarySearch(support, int32(e.Col))
		h.Row(i)[j] += e.Value / 2
	}
	h.MirrorLower()
	factors, ok := pivotedCholesky(h, &f.budget)
	for _, r := range factors {
		rows = append(rows, expr.Sparse{Index: support, Value: r})
	}
	return rows, ok
}

// pivotedCholesky takes rank-one terms rr' out of h until only rounding is left,
// and reports whether that happens. Sizes are judged against the first diagonal,
// so that the scale of each variable does not matter.
func pivotedCholesky(h dense.Matrix, budget *run.Budget) (factors [][]float64, ok bool) {
	n := h.Rows
	noise := 1e-15 * float64(n+8)
	diagonal := make([]float64, n)
	for i := range diagonal {
		if diagonal[i] = h.At(i, i); !(diagonal[i] >= 0) {
			return nil, false
		}
	}
	for step := range n {
		if step%64 == 63 && budget.Stopped() {
			return nil, false
		}
		pivot, largest := -1, noise
		for i, d := range diagonal {
			if h.At(i, i) > largest*d {
				pivot, largest = i, h.At(i, i)/d
			}
		}
		if pivot < 0 {
			break
		}
		r := slices.Clone(h.Row(pivot))
		root := math.Sqrt(r[pivot])
		for i := range r {
			r[i] /= root
		}
		for i, ri := range r {
			if ri != 0 {
				vec.Axpy(h.Row(i), -ri, r)
			}
		}
		factors = append(factors, r)
	}
	for i := range n {
		for j, left := range h.Row(i) {
			if !(math.Abs(left) <= 100*noise*math.Sqrt(diagonal[i])*math.Sqrt(diagonal[j])) {
				return nil, false
			}
		}
	}
	return factors, true
}
