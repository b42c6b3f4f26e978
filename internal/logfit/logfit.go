// Package logfit finds scale factors that bring a set of numbers near 1, after
// Curtis and Reid. Each number v is multiplied by the factors of three nodes,
// and the exponents e minimise the sum of
//
//	(log2 |v| + e[a] + e[b] + e[c])^2.
//
// Node 0 has exponent 0, for numbers with fewer than three factors.
package logfit

import (
	"math"

	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
)

// Fit collects the numbers. The zero value is ready for use.
type Fit struct {
	terms                        []term
	r, diagonal, search, product []float64
}

type term struct {
	a, b, c     int32
	log, weight float32
}

// Reset discards the numbers, and makes room for so many.
func (f *Fit) Reset(count int) { f.terms = grow.Empty(f.terms, count) }

// Add records a number, unless it is zero or not finite.
func (f *Fit) Add(a, b, c int32, v float64) {
	if v == 0 || !valid.IsFinite(v) {
		return
	}
	// The bits of a float, read as an integer, are its logarithm to within 0.09.
	log := float64(int64(math.Float64bits(v)&^(1<<63)))*0x1p-52 - 1023
	f.terms = append(f.terms, term{a, b, c, float32(log), 1})
}

// Solve sets the exponents, which arrive zeroed.
func (f *Fit) Solve(e []float64) {
	f.minimise(e, 0.02)
	// A number far below the rest, such as rounding noise where 0 was meant, hardly
	// matters and should not drag them up. It loses its weight, and the fit is repeated.
	const outlier = 4 // bits
	for range 8 {
		for k := range f.terms {
			t := &f.terms[k]
			miss := min(0, float64(t.log)+e[t.a]+e[t.b]+e[t.c]) / outlier
			t.weight = float32(1 / max(1, miss*miss))
		}
		if !f.minimise(e, 0.25) {
			return
		}
	}
}

// minimise runs conjugate gradients on the normal equations, from e. It does
// nothing, and reports false, if no node alone would move by the given bits.
func (f *Fit) minimise(e []float64, bits float64) bool {
	n := len(e)
	f.r, f.diagonal = grow.Zeroed(f.r, n), grow.Zeroed(f.diagonal, n)
	f.search, f.product = grow.Zeroed(f.search, n), grow.Kept(f.product, n)
	r, diagonal, search, product := f.r, f.diagonal, f.search, f.product
	for _, t := range f.terms {
		w := float64(t.weight)
		spread(r, t, -w*(float64(t.log)+e[t.a]+e[t.b]+e[t.c]))
		spread(diagonal, t, w)
	}
	for k, d := range diagonal {
		if d > 0 {
			diagonal[k] = 1 / d
		}
	}
	diagonal[0] = 0
	previous := math.Inf(1)
	for step := range 100 {
		size, worst := 0.0, 0.0
		for k, v := range r {
			size, worst = size+v*v*diagonal[k], max(worst, math.Abs(v*diagonal[k]))
		}
		if worst < bits {
			return step > 0
		}
		bits = 0.02
		for k, v := range r {
			search[k] = v*diagonal[k] + size/previous*search[k]
		}
		clear(product)
		for _, t := range f.terms {
			spread(product, t, float64(t.weight)*(search[t.a]+search[t.b]+search[t.c]))
		}
		curvature := vec.Dot(search, product)
		if !(curvature > 0) {
			break
		}
		vec.Axpy(e, size/curvature, search)
		vec.Axpy(r, -size/curvature, product)
		previous = size
	}
	return true
}

func spread(dst []float64, t term, v float64) {
	dst[t.a] += v
	dst[t.c] += v
	if t.b != 0 {
		dst[t.b] += v
	}
}
