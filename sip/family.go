package sip

import (
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/smooth"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
)

const epsilon = 0x1p-52

// family evaluates and searches one ForAll constraint.
type family struct {
	Constraint
	id, n, dim int
	samples    int
	searcher   *peaks.Searcher
	stop       func() bool // a search fails if this says so
	level      int         // of the grid in use

	// The callbacks' arguments, which the closures below read.
	x, step    []float64
	t          peaks.Point
	atIndex    *smooth.Scalar // g(., t), if it is not affine
	exact      peaks.Function // g(x, .)
	linearised peaks.Function // g(x, .) + gradient'step

	// rows holds the gradient at each grid point. With offsets = -b they last a
	// whole solve if g is affine; with offsets = g(x, t), one iteration if not.
	rows            dense.Matrix
	offsets, values []float64
	cached          bool

	// largest and constant bound the coefficients of g, or of its linearisation.
	largest  []float64
	constant float64

	// The last search of g itself, which the next often repeats.
	lastX     []float64
	lastPeaks []peaks.Peak

	a, mixed []float64
	// The last index at which g or its gradient was not finite.
	badT     peaks.Point
	badValue float64
}

// peakLimit is ample for a solution, which needs at most n indices.
func peakLimit(set index.Set, n int) int { return 2*n + 32 + 2*len(set.Seeds) + 2*len(set.Boxes) }

func newFamily(c Constraint, id, n, samples int) (*family, error) {
	if c.Affine == nil && c.Value == nil {
		return nil, fmt.Errorf("ForAll[%d] has neither Affine nor Value", id)
	}
	searcher, err := peaks.New(c.Set, samples, peakLimit(c.Set, n))
	if err != nil {
		return nil, fmt.Errorf("ForAll[%d]: %w", id, err)
	}
	dim := c.Set.Dim()
	f := &family{
		Constraint: c, id: id, n: n, dim: dim, samples: samples, searcher: searcher,
		largest: make([]float64, n), lastX: make([]float64, n), a: make([]float64, n), mixed: make([]float64, dim*n),
	}
	f.exact.Value = func(t []float64) float64 { return f.value(f.x, t) }
	if c.IndexDerivatives != nil {
		f.exact.Derivatives = func(gradient, hessian, t []float64) float64 { return c.IndexDerivatives(gradient, hessian, f.x, t) }
	}
	f.linearised.Value = func(t []float64) float64 {
		copy(f.t[:], t)
		value, _ := f.linearise(f.a, f.x, f.t)
		return value + vec.Dot(f.a, f.step)
	}
	if c.Affine == nil {
		f.atIndex, err = smooth.NewScalar(fmt.Sprintf("ForAll[%d]", id), fixIndex(c, f.t[:dim]), n)
	}
	return f, err
}

// fixIndex returns g(., t), which follows later changes to the entries of t.
func fixIndex(c Constraint, t []float64) forall.Function {
	g := forall.Function{Value: func(x []float64) float64 { return c.Value(x, t) }}
	if c.Gradient != nil {
		g.Gradient = func(dst, x []float64) { c.Gradient(dst, x, t) }
	}
	if c.Hessian != nil {
		g.Hessian = func(dst, x []float64) { c.Hessian(dst, x, t) }
	}
	return g
}

func (f *family) isAffine() bool { return f.Affine != nil }

// reset begins a solve, in which the callbacks may describe other data.
func (f *family) reset() error {
	if err := f.searcher.Reset(); err != nil {
		return fmt.Errorf("ForAll[%d]: %w", f.id, err)
	}
	clear(f.largest)
	f.constant = 0
	f.setLevel(0)
	return nil
}

func (f *family) setLevel(level int) { f.level, f.cached, f.lastX[0] = level, false, math.NaN() }

func (f *family) value(x, t []float64) float64 {
	if f.Value != nil {
		return f.Value(x, t)
	}
	clear(f.a)
	b := f.Affine(f.a, t)
	return vec.Dot(f.a, x) - b
}

// linearise writes the gradient in x and returns g(x, t).
func (f *family) linearise(gradient, x []float64, t peaks.Point) (value float64, ok bool) {
	f.t = t
	if f.isAffine() {
		clear(gradient)
		b := f.Affine(gradient, f.t[:f.dim])
		value = vec.Dot(gradient, x) - b
	} else if value = f.atIndex.Value(x); !f.atIndex.Gradient(gradient, x) {
		value = math.NaN()
	}
	if !valid.IsFinite(value) {
		f.badT, f.badValue = t, value
		return value, false
	}
	return value, true
}

// note widens the bounds on the coefficients by one linearisation.
func (f *family) note(gradient []float64, constant float64) {
	for j, a := range gradient {
		if a = math.Abs(a); a > f.largest[j] {
			f.largest[j] = a
		}
	}
	f.constant = max(f.constant, math.Abs(constant))
}

// noise estimates the rounding error in g(x, t).
func (f *family) noise(x []float64) float64 {
	sum := f.constant
	for j, a := range f.largest {
		sum += a * math.Abs(x[j])
	}
	return 2 * epsilon * sum
}

func resize(v []float64, n int) []float64 { return slices.Grow(v[:0], n)[:n] }

// cache fills rows and offsets on the present grid.
func (f *family) cache(x []float64) bool {
	if f.cached {
		return true
	}
	points := f.searcher.Points(f.level)
	count := len(points) / f.dim
	f.rows, f.offsets = dense.Wrap(count, f.n, resize(f.rows.Data, count*f.n)), resize(f.offsets, count)
	for i := range count {
		if i%256 == 255 && f.stop() {
			return false
		}
		var t peaks.Point
		copy(t[:], points[i*f.dim:][:f.dim])
		row := f.rows.Row(i)
		if !f.isAffine() {
			var ok bool
			if f.offsets[i], ok = f.linearise(row, x, t); !ok {
				return false
			}
			continue
		}
		clear(row)
		f.t = t
		b := f.Affine(row, f.t[:f.dim])
		if worst := b + vec.NormInf(row); !valid.IsFinite(worst) {
			f.badT, f.badValue = t, worst
			return false
		}
		f.offsets[i] = -b
		f.note(row, b)
	}
	f.cached = true
	return true
}

// scan sets values = offsets + rows v.
func (f *family) scan(v []float64) {
	f.values = append(f.values[:0], f.offsets...)
	dense.MulVec(f.values, 1, f.rows, dense.Plain, v, 1)
}

// maxima returns the local maxima of g(x, .), highest first, until the next search.
func (f *family) maxima(x []float64) ([]peaks.Peak, bool) {
	if slices.Equal(x, f.lastX) {
		return f.lastPeaks, true
	}
	if f.isAffine() && !f.cache(x) {
		return nil, false
	}
	found, ok := f.maximaOn(f.level, x)
	if ok {
		f.lastPeaks = found
		copy(f.lastX, x)
	}
	return found, ok
}

// maximaOn is maxima on any grid.
func (f *family) maximaOn(level int, x []float64) ([]peaks.Peak, bool) {
	points := f.searcher.Points(level)
	f.values = resize(f.values, len(points)/f.dim)
	switch {
	case f.isAffine() && f.cached && level == f.level:
		f.scan(x)
	case !f.isAffine() && f.Values != nil:
		clear(f.values)
		f.Values(f.values, x, points)
	default:
		for i := range f.values {
			if i%256 == 255 && f.stop() {
				return nil, false
			}
			f.values[i] = f.value(x, points[i*f.dim:][:f.dim])
		}
	}
	f.x, f.exact.Noise = x, f.noise(x)
	if f.exact.Noise == 0 { // nothing is known of the terms yet
		f.exact.Noise = epsilon * min(vec.NormInf(f.values), 1)
	}
	return f.search(level, f.exact)
}

// linearisedMaxima returns the local maxima of the constraint of (3.1).
func (f *family) linearisedMaxima(x, step []float64) ([]peaks.Peak, bool) {
	if !f.cache(x) {
		return nil, false
	}
	f.scan(step)
	f.x, f.step, f.linearised.Noise = x, step, f.noise(x)+f.noise(step)
	if f.Gradient == nil { // differences are far noisier than values
		f.linearised.Noise += 1e5 * (f.noise(step) - 2*epsilon*f.constant)
	}
	return f.search(f.level, f.linearised)
}

func (f *family) search(level int, g peaks.Function) ([]peaks.Peak, bool) {
	f.lastX[0] = math.NaN()
	found, ok := f.searcher.Maxima(level, g, f.values)
	if !ok {
		f.badT, f.badValue = f.searcher.Failure()
	}
	return found, ok
}

// differentiateInIndex fills mixed with the derivatives in t of the gradient at a peak.
func (f *family) differentiateInIndex(x []float64, p *peaks.Peak) bool {
	clear(f.mixed)
	if f.t = p.T; f.Mixed != nil {
		if f.Mixed(f.mixed, x, f.t[:f.dim]); valid.AllFinite(f.mixed) {
			return true
		}
		clear(f.mixed)
	}
	for k := range f.dim {
		ahead, behind := p.T, p.T
		if ahead[k], behind[k] = p.Ahead[k], p.Behind[k]; ahead == behind {
			continue
		}
		// On a curved boundary, g may be undefined on one side.
		row := f.mixed[k*f.n:][:f.n]
		if _, ok := f.linearise(row, x, ahead); !ok {
			ahead = p.T
			f.linearise(row, x, ahead)
		}
		if _, ok := f.linearise(f.a, x, behind); !ok {
			behind = p.T
			f.linearise(f.a, x, behind)
		}
		vec.Axpy(row, -1, f.a)
		vec.Scale(row, 1/(ahead[k]-behind[k]))
	}
	return valid.AllFinite(f.mixed)
}

func (f *family) failure() error {
	return &index.ValueError{Constraint: f.id, T: slices.Clone(f.badT[:f.dim]), Value: f.badValue}
}
