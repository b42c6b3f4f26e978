package soc

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/qsocp"
	"github.com/forall/forall/internal/vec"
)

// lowerLevel is the outcome of a search at one x.
type lowerLevel struct {
	// minimisers is T_loc(x), deepest first.
	minimisers []peaks.Peak
	// extent is the largest entry of g on the grid, and noise the rounding error in one.
	extent, noise float64
}

// minimise searches the grid of the given level. If it reports false, see failure.
func (f *family) minimise(dst *lowerLevel, x []float64, level int) bool {
	m, points := f.Size, f.search.Points(level)
	count := len(points) / f.dim
	f.x, f.values, f.depths = x, grow.Zeroed(f.values, count*m), grow.Zeroed(f.depths, count)
	switch {
	case f.Affine != nil && level == 0:
		copy(f.values, f.rhs)
		dense.MulVec(f.values, 1, f.rows, dense.Plain, x, -1)
	case f.Values != nil:
		f.Values(f.values, x, points)
	default:
		for i := range count {
			f.value(f.values[i*m:][:m], x, points[i*f.dim:][:f.dim])
		}
	}
	dst.extent = 0
	for i := range count {
		f.depths[i] = -qsocp.Margin(f.values[i*m:][:m])
	}
	for _, v := range f.values {
		v = math.Abs(v)
		if v > dst.extent && v <= math.MaxFloat64 {
			dst.extent = v
		}
	}
	dst.noise = epsilon * (dst.extent + vec.DotMagnitudes(f.magnitude, x))
	f.depth.Noise = dst.noise
	found, ok := f.search.Maxima(level, f.depth, f.depths)
	f.twins = f.twins[:0]
	for i := 0; i < len(found) && m > 1; i++ {
		f.suspectTwin(&found[i], dst)
	}
	if len(f.twins) > 0 {
		found, ok = f.search.Also(level, found, f.twins)
	}
	dst.minimisers = append(dst.minimisers[:0], found...)
	return ok
}

// suspectTwin looks out for a second minimiser that no grid would show. Near the
// apex, lambda has a ridge where |g[1:]| is least, with a minimiser close by on
// either side. The twin lies about the mirror image of the first in that ridge.
func (f *family) suspectTwin(p *peaks.Peak, lower *lowerLevel) {
	g, cell := f.g, p.Cell()
	if p.Value < -lower.extent/4 {
		return
	}
	f.t = p.T
	f.value(g, f.x, f.t[:f.dim])
	norm := vec.Norm2(g[1:])
	if norm > lower.extent/4 || norm <= noiseMultiple*lower.noise {
		return
	}
	// change returns g~'dg~ and |dg~|^2 for a short move, in cells.
	change := func(move peaks.Point) (along, square float64) {
		const short = 1e-3
		for _, sign := range [2]float64{short, -short} {
			for k := range f.dim {
				f.t[k] = p.T[k] + sign*move[k]*cell[k]
			}
			if f.search.Contains(f.t) {
				f.value(f.gNear, f.x, f.t[:f.dim])
				vec.Axpy(f.gNear, -1, g)
				return vec.Dot(g[1:], f.gNear[1:]) / sign, vec.Dot(f.gNear[1:], f.gNear[1:]) / (sign * sign)
			}
		}
		return 0, 0
	}
	var uphill peaks.Point
	for k := range f.dim {
		var axis peaks.Point
		axis[k] = 1
		uphill[k], _ = change(axis)
	}
	length := distance(uphill, peaks.Point{})
	if !(length > 0) {
		return
	}
	for k := range uphill {
		uphill[k] /= length
	}
	along, square := change(uphill)
	if cells := 2 * along / square; cells > 0 && cells < 4 {
		twin := p.T
		for k := range f.dim {
			twin[k] -= cells * uphill[k] * cell[k]
		}
		f.twins = append(f.twins, twin)
	}
}
