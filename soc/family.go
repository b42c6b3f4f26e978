package soc

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/qsocp"
	"github.com/forall/forall/internal/smooth"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
)

const epsilon = 0x1p-52

// family evaluates one ForAll constraint, and solves its lower-level problem
// (2.1) by maximising the depth -lambda = |g[1:]| - g[0].
type family struct {
	Constraint
	id, n, dim, samples int
	search              *peaks.Searcher
	level               int
	coarse              int // the number of grid points that the first subproblem takes

	// x and t are the arguments that the closures in depth and inX leave open.
	x     []float64
	t     peaks.Point
	depth peaks.Function
	inX   *smooth.Vector

	// rows and rhs hold A(t) and b(t) on the grid of level 0.
	rows dense.Matrix
	rhs  []float64
	// magnitude is the largest derivative seen in each variable.
	magnitude []float64

	twins           []peaks.Point
	values, depths  []float64
	a, b, g, normal []float64
	first, second   []float64
	gNear, gradient []float64
}

func checkConstraint(c Constraint) error {
	switch {
	case c.Size < 1:
		return fmt.Errorf("its Size is %d; it must be at least 1", c.Size)
	case c.Affine == nil && c.Value == nil:
		return errors.New("it has neither Affine nor Value")
	}
	return c.Set.Check()
}

// peakLimit is the most minimisers that one constraint gives a subproblem.
func peakLimit(n int) int { return 2*n + 32 }

func newFamily(c Constraint, id, n, samples int) (*family, error) {
	m, dim := c.Size, c.Set.Dim()
	f := &family{
		Constraint: c, id: id, n: n, dim: dim, samples: samples,
		magnitude: make([]float64, n), gradient: make([]float64, n),
		a: make([]float64, m*n), b: make([]float64, m),
		g: make([]float64, m), gNear: make([]float64, m), normal: make([]float64, m),
		first: make([]float64, m*dim), second: make([]float64, m*dim*dim),
	}
	var err error
	if f.search, err = peaks.New(c.Set, samples, peakLimit(n)); err != nil {
		return nil, fmt.Errorf("ForAll[%d]: %w", id, err)
	}
	f.depth.Value = f.depthAt
	if c.IndexDerivatives != nil {
		f.depth.Derivatives = f.depthDerivatives
	}
	g := forall.Functions{Len: m, Value: func(dst, x []float64) { f.value(dst, x, f.t[:dim]) }}
	switch {
	case c.Affine != nil:
		g.Linear = true
		g.Jacobian = func(dst, _ []float64) { f.affine(dst, f.t[:dim]) }
	case c.Jacobian != nil:
		g.Jacobian = func(dst, x []float64) { c.Jacobian(dst, x, f.t[:dim]) }
	}
	if c.Affine == nil && c.Hessian != nil {
		g.Hessian = func(dst, x, weights []float64) { c.Hessian(dst, x, f.t[:dim], weights) }
	}
	f.inX, err = smooth.NewVector(fmt.Sprintf("ForAll[%d]", id), g, n)
	return f, err
}

// reset reads the set again and, for an affine constraint, fills the grid's rows.
func (f *family) reset() error {
	if err := f.search.Reset(); err != nil {
		return fmt.Errorf("ForAll[%d]: %w", f.id, err)
	}
	f.level = 0
	clear(f.magnitude)
	if f.Affine == nil {
		return nil
	}
	m, points := f.Size, f.search.Points(0)
	count := len(points) / f.dim
	f.rows, f.rhs = grow.Matrix(f.rows, count*m, f.n), grow.Zeroed(f.rhs, count*m)
	for i := range count {
		a := f.rows.Data[i*m*f.n:][:m*f.n]
		f.affine(a, points[i*f.dim:][:f.dim])
		copy(f.rhs[i*m:], f.b)
	}
	return nil
}

// affine writes A(t), and leaves b(t) in f.b.
func (f *family) affine(a, t []float64) {
	clear(a)
	clear(f.b)
	f.Affine(a, f.b, t)
}

func (f *family) value(dst, x, t []float64) {
	if f.Value != nil {
		clear(dst)
		f.Value(dst, x, t)
		return
	}
	f.affine(f.a, t)
	f.applyAffine(dst, f.a, x)
}

func (f *family) applyAffine(g, a, x []float64) {
	for i := range g {
		g[i] = vec.Dot(a[i*f.n:][:f.n], x) - f.b[i]
	}
}

// linearise writes g and its Jacobian, and reports whether they are finite.
func (f *family) linearise(g, jacobian, x []float64, t peaks.Point) bool {
	f.t = t
	if f.Affine == nil {
		return f.inX.Value(g, x) && f.inX.Jacobian(jacobian, x)
	}
	f.affine(jacobian, f.t[:f.dim])
	f.applyAffine(g, jacobian, x)
	return valid.AllFinite(g) // which takes in every entry of the Jacobian
}

func (f *family) depthAt(t []float64) float64 {
	f.value(f.g, f.x, t)
	return -qsocp.Margin(f.g)
}

// normalAt writes u = (1, -g[1:]/|g[1:]|), for which lambda = u'g, and returns
// |g[1:]|. On the cone's axis u is (1, 0).
func normalAt(u, g []float64) (norm float64) {
	clear(u)
	u[0], norm = 1, vec.Norm2(g[1:])
	if norm > 0 {
		for i := 1; i < len(g); i++ {
			u[i] = -g[i] / norm
		}
	}
	return norm
}

func (f *family) depthDerivatives(gradient, hessian, t []float64) float64 {
	dim := f.dim
	clear(f.g)
	clear(f.first)
	clear(f.second)
	f.IndexDerivatives(f.g, f.first, f.second, f.x, t)
	norm := normalAt(f.normal, f.g)
	var along peaks.Point
	for i, u := range f.normal {
		for k := range dim {
			gradient[k] -= u * f.first[i*dim+k]
			if i > 0 {
				along[k] += u * f.first[i*dim+k]
			}
		}
		for k := range hessian {
			hessian[k] -= u * f.second[i*dim*dim+k]
		}
	}
	for i := 1; i < f.Size && norm > 0; i++ {
		for k := range dim {
			for l := range dim {
				hessian[k*dim+l] += (f.first[i*dim+k] - f.normal[i]*along[k]) * (f.first[i*dim+l] - f.normal[i]*along[l]) / norm
			}
		}
	}
	return norm - f.g[0]
}

// failure describes the value that ended the last search.
func (f *family) failure() error {
	t, value := f.search.Failure()
	return f.valueError(t, value)
}

func (f *family) valueError(t peaks.Point, value float64) error {
	return &index.ValueError{Constraint: f.id, T: slices.Clone(t[:f.dim]), Value: value}
}

// coarsePoint returns the i-th of f.coarse points spread over the grid.
func (f *family) coarsePoint(i int) (t peaks.Point) {
	points := f.search.Points(0)
	last := len(points)/f.dim - 1
	at := int(math.Round(float64(i) * float64(last) / float64(max(f.coarse-1, 1))))
	copy(t[:], points[at*f.dim:][:f.dim])
	return t
}

// mixed writes the dim by n derivatives in t of the gradient of lambda in x, and
// the Size by dim derivatives of g in t, by differences about a minimiser.
func (f *family) mixed(dst, slopes, x []float64, p *peaks.Peak) bool {
	clear(dst)
	clear(slopes)
	for k := range f.dim {
		width := p.Ahead[k] - p.Behind[k]
		if width == 0 {
			continue
		}
		for side, at := range [2]float64{p.Behind[k], p.Ahead[k]} {
			t, weight := p.T, float64(2*side-1)/width
			t[k] = at
			if !f.linearise(f.gNear, f.a, x, t) {
				return false
			}
			normalAt(f.normal, f.gNear)
			dense.MulVec(f.gradient, 1, dense.Wrap(f.Size, f.n, f.a), dense.Transposed, f.normal, 0)
			vec.Axpy(dst[k*f.n:][:f.n], weight, f.gradient)
			for i, g := range f.gNear {
				slopes[i*f.dim+k] += weight * g
			}
		}
	}
	return true
}
