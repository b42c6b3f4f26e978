// Package lower rewrites a compiled model into the smooth form that solvers take,
// and supplies that form as callbacks or as matrices.
//
// Where abs, max, min or norm stands in a convex position, it gives way to
// several constraints, to a cone, or to an auxiliary unknown. Elsewhere it stays,
// and is differentiated piece by piece.
package lower

import (
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/run"
)

// Form is the problem
//
//	minimise    Objective - sum of Weight * logdet(Matrix) over LogDets
//	subject to  Equalities = 0, Inequalities <= 0, ForAll <= 0,
//	            Cones, PSD, and Lower <= x <= Upper.
//
// Constraints of the model that hold no variable are left out.
type Form struct {
	Problem *compile.Problem
	Graph   *expr.Graph
	// Lower and Upper cover the model's unknowns, and then the auxiliary ones.
	Lower, Upper []float64

	Objective                        expr.ID
	LogDets                          []compile.LogDet // with positive weights
	Equalities, Inequalities, ForAll []Row
	Cones                            []Cone
	PSD                              []Block

	settings  forall.Settings // for the memory limit
	budget    run.Budget
	auxiliary []expr.ID // what each auxiliary unknown stands for
	zero      []float64 // see AtZero
}

// Owner ties a constraint of the form to the model.
type Owner struct {
	// Constraint is a position in Problem.Constraints, or Objective.
	Constraint int
	// Share is how much of this constraint's multiplier goes to that one's. It is
	// zero for a constraint that only defines an auxiliary unknown.
	Share float64
}

// Objective is the [Owner] of constraints that come from the objective.
const Objective = -1

// Row is a scalar constraint. Those in ForAll have a Domain.
type Row struct {
	Owner
	Value  expr.ID
	Domain *compile.Domain
}

// Cone is Parts[0] >= |Parts[1:]|, for all t if it has a Domain. Its multiplier
// is the first entry of its dual vector.
type Cone struct {
	Owner
	Parts  []expr.ID
	Domain *compile.Domain
	// Rotated makes it 2 Parts[0] Parts[1] >= |Parts[2:]|^2. Only [Form.Conic] sets it.
	Rotated bool
}

// Block is a semidefinite matrix. Its multiplier is the trace of its dual.
type Block struct {
	Owner
	Matrix compile.Symmetric
}

// N returns the number of unknowns.
func (f *Form) N() int { return len(f.Lower) }

// Origin returns the statement behind a constraint.
func (f *Form) Origin(o Owner) compile.Origin {
	if o.Constraint == Objective {
		return f.Problem.Objective.Origin
	}
	return f.Problem.Constraints[o.Constraint].Origin
}

// IsForAll reports whether a constraint is, or is a piece of, a forall of the model.
func (f *Form) IsForAll(o Owner) bool {
	return o.Share != 0 && f.Problem.Constraints[o.Constraint].Domain != nil
}

// Affine reports whether all of ids are at most affine in x.
func (f *Form) Affine(ids ...expr.ID) bool {
	return !slices.ContainsFunc(ids, func(id expr.ID) bool { return f.Graph.Degree(id) > expr.Affine })
}

// Values returns the expression of each row.
func Values(rows []Row) []expr.ID {
	ids := make([]expr.ID, len(rows))
	for i, row := range rows {
		ids[i] = row.Value
	}
	return ids
}

// Convex reports whether the constraints are sure to be convex.
func (f *Form) Convex() bool {
	for _, row := range slices.Concat(f.Inequalities, f.ForAll) {
		if !f.IsConvex(row.Value, row.Domain) {
			return false
		}
	}
	for _, cone := range f.Cones {
		if !f.Affine(cone.Parts[1:]...) || !f.IsConvex(f.Graph.Neg(cone.Parts[0]), cone.Domain) {
			return false
		}
	}
	return f.Affine(Values(f.Equalities)...) &&
		!slices.ContainsFunc(f.PSD, func(b Block) bool { return !f.Affine(b.Matrix.Lower...) })
}

// IsConvex reports whether id is sure to be convex in x within the bounds, for
// each t of d, which may be nil.
func (f *Form) IsConvex(id expr.ID, d *compile.Domain) bool {
	g, box := f.Graph, f.box(d)
	if g.Convex(id, box) {
		return true
	}
	// The rules of composition cannot see that x'Qx is convex.
	var quadratic, others []expr.Term
	for _, t := range g.Terms(id) {
		if g.Degree(t.X) == expr.Quadratic && g.Node(t.X).Indices|g.Node(t.Coef).Indices == 0 {
			quadratic = append(quadratic, t)
		} else {
			others = append(others, t)
		}
	}
	if quadratic == nil || !g.Convex(g.Sum(others), box) {
		return false
	}
	_, ok := f.factor(g.Sum(quadratic))
	return ok
}

// Kinked reports whether an abs, max, min or norm of variables is left in a forall constraint.
func (f *Form) Kinked() bool {
	g, roots := f.Graph, Values(f.ForAll)
	for _, cone := range f.Cones {
		if cone.Domain != nil {
			roots = append(roots, cone.Parts...)
		}
	}
	return slices.ContainsFunc(g.Reachable(roots...), func(id expr.ID) bool {
		n := g.Node(id)
		return n.Degree != expr.Free && (n.Op == expr.Abs || n.Op == expr.Max || n.Op == expr.Min || g.Norm(id) != nil)
	})
}

func (f *Form) box(d *compile.Domain) expr.Box {
	box := expr.Box{Lower: f.Lower, Upper: f.Upper}
	if d != nil {
		box.T = d.Hull()
	}
	return box
}

// largestArrow is the longest cone that is worth a matrix of its own order.
const largestArrow = 64

// WithoutCones returns the form with each cone restated, for a solver that has
// none. A short finite cone (r, e) becomes the matrix [r e'; e rI], which is
// smooth at the apex, if it is affine or the solver takes nonlinear matrices.
// Any other becomes |e| - r <= 0, which for sip holds on an index set of one point.
func (f *Form) WithoutCones(nonlinearPSD bool) *Form {
	g, out := f.Graph, *f
	out.Cones = nil
	out.PSD, out.Inequalities, out.ForAll = slices.Clip(f.PSD), slices.Clip(f.Inequalities), slices.Clip(f.ForAll)
	for _, cone := range f.Cones {
		if cone.Domain == nil && len(cone.Parts) <= largestArrow && (nonlinearPSD || f.Affine(cone.Parts...)) {
			arrow := compile.Symmetric{Order: len(cone.Parts)}
			for i, part := range cone.Parts {
				row := make([]expr.ID, i+1)
				row[0], row[i] = part, cone.Parts[0]
				arrow.Lower = append(arrow.Lower, row...)
			}
			out.PSD = append(out.PSD, Block{cone.Owner, arrow})
			continue
		}
		sum := expr.Zero
		for _, part := range cone.Parts[1:] {
			sum = g.Add(sum, g.Square(part))
		}
		if cone.Domain == nil && !nonlinearPSD { // sip copes with the apex only under forall
			cone.Domain = &compile.Domain{Names: []string{"t"}, Axes: [][]expr.Interval{{{}}}}
		}
		out.addRow(Row{cone.Owner, g.Sub(g.Unary(expr.Sqrt, sum), cone.Parts[0]), cone.Domain})
	}
	return &out
}

// addRow adds an inequality.
func (f *Form) addRow(row Row) {
	if row.Domain == nil {
		f.Inequalities = append(f.Inequalities, row)
	} else {
		f.ForAll = append(f.ForAll, row)
	}
}
