package lower

import (
	"math"
	"slices"

	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
)

// WithDomains returns the form with the constraints that the logarithms, roots
// and fractional powers of its objective imply, or nil if there are none. They
// exclude no point where the model has a value. But a solver's search for a
// feasible point ignores the objective, and without them may end where it has none.
func (f *Form) WithDomains() *Form {
	g, out := f.Graph, *f
	out.PSD, out.Inequalities = slices.Clip(f.PSD), slices.Clip(f.Inequalities)
	owner, seen := Owner{Constraint: Objective}, map[expr.ID]bool{}
	for _, id := range g.Reachable(f.Objective) {
		n := g.Node(id)
		power, known := g.Constant(n.B)
		limited := n.Op == expr.Log || n.Op == expr.Sqrt || n.Op == expr.Pow && !(known && power == math.Trunc(power))
		switch {
		case !limited || g.Degree(n.A) == expr.Free || seen[n.A]:
			continue
		case f.Affine(n.A): // solvers keep a matrix strictly positive, which a logarithm needs
			out.PSD = append(out.PSD, Block{owner, compile.Symmetric{Order: 1, Lower: []expr.ID{n.A}}})
		default:
			out.addRow(Row{Owner: owner, Value: g.Neg(n.A)})
		}
		seen[n.A] = true
	}
	if len(seen) == 0 {
		return nil
	}
	return &out
}
