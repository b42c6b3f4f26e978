package lower

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/scan"
)

// probe evaluates the expressions of the form that share an index set, or have none.
type probe struct {
	domain         *compile.Domain
	roots          []expr.ID
	owners         []Owner // by root
	program, where *expr.Program
}

// probes covers the expressions that have at least the given degree.
func (f *Form) probes(least expr.Degree) []*probe {
	var probes []*probe
	byDomain := map[*compile.Domain]*probe{}
	add := func(owner Owner, d *compile.Domain, ids ...expr.ID) {
		for _, id := range ids {
			if f.Graph.Degree(id) < least {
				continue
			}
			if byDomain[d] == nil {
				byDomain[d] = &probe{domain: d}
				probes = append(probes, byDomain[d])
			}
			p := byDomain[d]
			p.roots, p.owners = append(p.roots, id), append(p.owners, owner)
		}
	}
	add(Owner{Constraint: Objective}, nil, f.Objective)
	for _, row := range slices.Concat(f.Equalities, f.Inequalities, f.ForAll) {
		add(row.Owner, row.Domain, row.Value)
	}
	for _, cone := range f.Cones {
		add(cone.Owner, cone.Domain, cone.Parts...)
	}
	for _, b := range f.PSD {
		add(b.Owner, nil, b.Matrix.Lower...)
	}
	for _, p := range probes {
		p.program = f.Graph.Compile(p.roots...)
		if p.domain != nil {
			p.where = f.Graph.Compile(p.domain.Where...)
		}
	}
	return probes
}

// Diagnose returns an error that names a statement, if it can find one that
// explains why a solver refused the form: an empty index set, or an overflow.
func (f *Form) Diagnose(ctx context.Context, x []float64) error {
	for _, c := range f.Problem.Constraints {
		if c.Domain != nil && c.Domain.Where != nil && !IsConstant(f.Graph, &c) {
			if top := scan.Max(ctx, f.Graph, expr.Zero, c.Domain, nil, scan.Quick); top.Points == 0 && ctx.Err() == nil {
				return c.Errorf("no point of the grid meets the conditions: the index set is empty, or too thin to sample")
			}
		}
	}
	return f.checkStart(f.probes(expr.Affine), x, "its numbers may be too large")
}

// checkStart returns an error that names the first expression that is not finite at x.
func (f *Form) checkStart(probes []*probe, x []float64, advice string) error {
	gradient := make([]float64, len(x))
	for _, p := range probes {
		weights := make([]float64, len(p.roots))
		// steep returns an unknown in which the sum of the first few roots has no finite derivative, or -1.
		steep := func(few int) int {
			clear(gradient)
			clear(weights)
			for i := range few {
				weights[i] = 1
			}
			p.program.AddGradient(gradient, weights)
			for i, v := range gradient[:f.Problem.N()] {
				if !isFinite(v) && f.Lower[i] < f.Upper[i] {
					return i
				}
			}
			return -1
		}
		for _, t := range p.points() {
			place := func() string {
				if t == nil {
					return "the start"
				}
				return p.domain.Describe(t) + " at the start"
			}
			p.program.Eval(x, t)
			for i, owner := range p.owners {
				if v := p.program.Value(i); !isFinite(v) {
					return f.Origin(owner).Errorf("this is not finite (%g) at %s: %s", v, place(), advice)
				}
			}
			if steep(len(p.roots)) >= 0 {
				i := sort.Search(len(p.roots)-1, func(i int) bool { return steep(i+1) >= 0 })
				name := f.Problem.UnknownName(steep(i + 1))
				return f.Origin(p.owners[i]).Errorf("the derivative of this in %s is not finite at %s: %s", name, place(), advice)
			}
		}
	}
	return nil
}

// points returns a coarse grid of the probe's index set, or one nil index if it has none.
func (p *probe) points() [][]float64 {
	if p.domain == nil {
		return [][]float64{nil}
	}
	dim := len(p.domain.Axes)
	cells := [expr.MaxIndices]int{32, 8, 4}[dim-1]
	var points [][]float64
	for _, box := range p.domain.Boxes() {
		for i := range int(math.Pow(float64(cells+1), float64(dim))) {
			t := make([]float64, dim)
			for k, side := range box {
				t[k] = min(side.Lo+(side.Hi-side.Lo)*float64(i%(cells+1))/float64(cells), side.Hi)
				i /= cells + 1
			}
			p.where.Eval(nil, t)
			inside := true
			for k := range p.where.Len() {
				inside = inside && p.where.Value(k) >= 0
			}
			if inside {
				points = append(points, t)
			}
		}
	}
	return points
}
