package lower

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/peaks"
)

// Function returns the callbacks of a finite expression.
func (f *Form) Function(id expr.ID) (forall.Function, error) {
	p, err := f.Sparse(id)
	n, one := f.N(), []float64{1}
	return forall.Function{
		Value:    func(x []float64) float64 { p.Eval(x, nil); return p.Value(0) },
		Gradient: func(dst, x []float64) { p.Eval(x, nil); p.AddGradient(dst, one) },
		Hessian:  func(dst, x []float64) { p.Eval(x, nil); p.AddHessian(dst, n, one) },
		Linear:   f.Affine(id),
	}, err
}

// Functions returns the callbacks of finite rows.
func (f *Form) Functions(rows []Row) (forall.Functions, error) {
	if len(rows) == 0 {
		return forall.Functions{}, nil
	}
	ids := Values(rows)
	p, err := f.Sparse(ids...)
	n := f.N()
	return forall.Functions{
		Len:      len(rows),
		Value:    func(dst, x []float64) { p.Eval(x, nil); p.Values(dst) },
		Jacobian: func(dst, x []float64) { p.Eval(x, nil); p.Jacobian(dst, n) },
		Hessian:  func(dst, x, weights []float64) { p.Eval(x, nil); p.AddHessian(dst, n, weights) },
		Linear:   f.Affine(ids...),
	}, err
}

// Sweep returns the callback that evaluates a program on a whole grid of dim
// indices. The forall constraints share a modest memory for what does not depend on x.
func (f *Form) Sweep(p *expr.Program, dim int) func(dst, x, points []float64) {
	values := min(f.settings.MaxMemory/64, 1<<23)
	return expr.NewSweeper(p, dim, int(values)/max(len(f.ForAll)+len(f.Cones), 1)).Values
}

// Jet evaluates expressions together with their derivatives in t.
type Jet struct {
	program    *expr.Program
	roots, dim int
}

// NewJet returns the jet of ids in dim indices.
func NewJet(g *expr.Graph, ids []expr.ID, dim int) *Jet {
	all := append([]expr.ID(nil), ids...)
	for k := range dim {
		all = append(all, g.Derivatives(ids, k)...)
	}
	for k := range dim {
		for l := range k + 1 {
			all = append(all, g.Derivatives(all[(1+k)*len(ids):][:len(ids)], l)...)
		}
	}
	return &Jet{g.Compile(all...), len(ids), dim}
}

// Eval moves the jet to (x, t).
func (j *Jet) Eval(x, t []float64) { j.program.Eval(x, t) }

// Value returns expression i.
func (j *Jet) Value(i int) float64 { return j.program.Value(i) }

// First returns the derivative of expression i in t[k].
func (j *Jet) First(i, k int) float64 { return j.program.Value((1+k)*j.roots + i) }

// Second returns the derivative of expression i in t[k] and t[l].
func (j *Jet) Second(i, k, l int) float64 {
	k, l = max(k, l), min(k, l)
	return j.program.Value((1+j.dim+k*(k+1)/2+l)*j.roots + i)
}

// samplesPerDetail is the number of grid points for each rise or fall of a constraint.
const samplesPerDetail = 6

// mostSamples caps, by dimension, the points an axis that a model's detail may ask for.
var mostSamples = [expr.MaxIndices]float64{20_001, 257, 41}

// Set returns the index set of a constraint on ids, with a grid that is fine
// enough for the detail that they show near the point x.
func (f *Form) Set(owner Owner, d *compile.Domain, x []float64, ids ...expr.ID) index.Set {
	set := index.Set{Where: whereFunctions(f.Graph, d)}
	if f.IsForAll(owner) {
		set.Seeds = f.Problem.Constraints[owner.Constraint].Seeds
	}
	near := expr.Box{Lower: make([]float64, len(x)), Upper: make([]float64, len(x))}
	for i, v := range x {
		near.Lower[i], near.Upper[i] = max(v-1, f.Lower[i]), min(v+1, f.Upper[i])
	}
	detail := 0.0
	for _, near.T = range d.Boxes() {
		box := make(index.Box, len(near.T))
		for k, side := range near.T {
			box[k] = index.Range(side)
			detail = max(detail, f.Graph.Detail(ids, k, near))
		}
		set.Boxes = append(set.Boxes, box)
	}
	// The solvers' default goes by all the unknowns, of which this constraint may hold few.
	unknowns := 0
	for _, id := range f.Graph.Reachable(ids...) {
		if f.Graph.Node(id).Op == expr.Var {
			unknowns++
		}
	}
	wanted := math.Ceil(min(samplesPerDetail*detail, mostSamples[len(d.Axes)-1]))
	set.Samples = max(peaks.Samples(set, unknowns), int(wanted))
	return set
}

func whereFunctions(g *expr.Graph, d *compile.Domain) forall.Functions {
	if d.Where == nil {
		return forall.Functions{}
	}
	dim := len(d.Axes)
	p, jet := g.Compile(d.Where...), NewJet(g, d.Where, dim)
	return forall.Functions{
		Len:   len(d.Where),
		Value: func(dst, t []float64) { p.Eval(nil, t); p.Values(dst) },
		Jacobian: func(dst, t []float64) {
			jet.Eval(nil, t)
			for k := range len(d.Where) * dim {
				dst[k] = jet.First(k/dim, k%dim)
			}
		},
		Hessian: func(dst, t, weights []float64) {
			jet.Eval(nil, t)
			for i, w := range weights {
				for k := 0; k < dim*dim && w != 0; k++ {
					dst[k] += w * jet.Second(i, k/dim, k%dim)
				}
			}
		},
	}
}
