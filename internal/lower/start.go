package lower

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/scan"
)

// startSizes are the sizes that unknowns with no start are tried at, in turn.
var startSizes = [...]float64{0.5, 0.01, 3, -0.5, 100, 1e-5, -3, 1e4, -100}

// randomStarts is how many starts of mixed signs and sizes follow those.
const randomStarts = 40

// Start returns a point at which every nonlinear function and its gradient are
// finite. It keeps the starts that the model gives. The other unknowns begin at
// zero if the problem is convex. If not, zero is too often a saddle or a point
// of symmetry, so they begin at unequal values. Each attempt gives another point.
func (f *Form) Start(convex bool, attempt int) ([]float64, error) {
	probes := f.probes(expr.Nonlinear)
	random := rand.New(rand.NewPCG(uint64(attempt), 1))
	var first error
	for try := -1; try < len(startSizes)+randomStarts; try++ {
		var draw func() float64
		switch {
		case try < 0 && !convex:
			continue
		case try < 0:
			draw = func() float64 { return 0 }
		case try < len(startSizes) && attempt == 0:
			draw = func() float64 { return startSizes[try] * (0.75 + random.Float64()/2) }
		default:
			size := math.Abs(startSizes[(try+2*attempt)%3]) * float64(1+attempt)
			draw = func() float64 { return size * random.NormFloat64() }
		}
		for _, inset := range [...]float64{0, 0.01} {
			x := f.candidate(draw, inset)
			err := f.checkStart(probes, x, "give the variables a start or bounds where it is")
			if err == nil {
				return x, nil
			}
			if first == nil {
				first = err
			}
		}
		if !f.HasFreeStart() {
			break
		}
	}
	return nil, first
}

// HasFreeStart reports whether the model leaves the start of some unknown open.
func (f *Form) HasFreeStart() bool { return slices.ContainsFunc(f.Problem.Start, math.IsNaN) }

// candidate fills in the starts that the model leaves open. A given start that
// is not inside its bounds moves in by about inset.
func (f *Form) candidate(draw func() float64, inset float64) []float64 {
	x := make([]float64, f.N())
	for _, v := range f.Problem.Variables {
		for k, i := range v.Unknowns {
			depth := inset
			if x[i] = f.Problem.Start[i]; math.IsNaN(x[i]) {
				if x[i] = draw(); v.Symmetric && k/v.Shape[0] != k%v.Shape[0] {
					x[i] /= float64(4 * v.Shape[0]) // keeps the matrix definite
				}
				depth = math.Abs(x[i])
			}
			x[i] = within(x[i], f.Lower[i], f.Upper[i], depth)
		}
	}
	copy(x[f.Problem.N():], f.Graph.Values(f.auxiliary, x, nil))
	return x
}

// within returns v if it is strictly between lo and hi, and otherwise a number
// that is about depth inside the bound that it met.
func within(v, lo, hi, depth float64) float64 {
	if width := hi - lo; isFinite(width) {
		depth = width * depth / (1 + depth)
	}
	switch {
	case v <= lo:
		return min(lo+depth, hi)
	case v >= hi:
		return max(hi-depth, lo)
	}
	return v
}

// probe is a part of the form that may be undefined at some x.
type probe struct {
	owner   Owner
	domain  *compile.Domain
	program *expr.Program
	where   *expr.Program
}

// probes returns the parts that have at least the given degree.
func (f *Form) probes(least expr.Degree) []probe {
	var probes []probe
	add := func(owner Owner, d *compile.Domain, ids ...expr.ID) {
		if slices.ContainsFunc(ids, func(id expr.ID) bool { return f.Graph.Degree(id) >= least }) {
			p := probe{owner: owner, domain: d, program: f.Graph.Compile(ids...)}
			if d != nil {
				p.where = f.Graph.Compile(d.Where...)
			}
			probes = append(probes, p)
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

// checkStart returns an error that names the first probe that is not finite at x.
func (f *Form) checkStart(probes []probe, x []float64, advice string) error {
	gradient := make([]float64, len(x))
	for _, p := range probes {
		ones := slices.Repeat([]float64{1}, p.program.Len())
		for _, t := range p.points() {
			place := "the start"
			if t != nil {
				place = p.domain.Describe(t) + " at the start"
			}
			p.program.Eval(x, t)
			for i := range ones {
				if v := p.program.Value(i); !isFinite(v) {
					return f.Origin(p.owner).Errorf("this is not finite (%g) at %s: %s", v, place, advice)
				}
			}
			p.program.AddGradient(gradient, ones)
		}
		for i, v := range gradient[:f.Problem.N()] {
			if !isFinite(v) && f.Lower[i] < f.Upper[i] {
				return f.Origin(p.owner).Errorf("the derivative of this in %s is not finite at the start: %s", f.Problem.UnknownName(i), advice)
			}
		}
	}
	return nil
}

// points returns a coarse grid of the probe's index set, or one nil index if it has none.
func (p probe) points() [][]float64 {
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
