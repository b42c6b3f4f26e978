package peaks

import (
	"math"
	"slices"

	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/smooth"
)

// region is one box cut by the conditions h(t) >= 0. Lengths, gradients and
// normals are in units of the local cell, which makes the search indifferent
// to the units of t.
type region struct {
	dim, len     int
	h            *smooth.Vector
	lo, hi, cell Point

	t                         Point // the callbacks' argument
	values, jacobian, weights []float64
	hessian                   [9]float64
	walls                     []wall
}

// wall is a face of the box or a condition, near some point.
type wall struct {
	// id is a condition's number, or -1-2k and -2-2k for the faces of axis k.
	id     int
	normal Point   // of unit length, pointing into the set
	gap    float64 // the distance inside, to first order
	slope  float64 // the length of the condition's gradient
}

// touching is the distance in cells within which a point lies on a wall.
const touching = 1e-9

func newRegion(h *smooth.Vector, dim int) region {
	m := h.Len()
	return region{
		dim: dim, len: m, h: h, walls: make([]wall, 0, m+6),
		values: make([]float64, m), jacobian: make([]float64, m*dim), weights: make([]float64, m),
	}
}

func (r *region) enter(box index.Box, cell Point) {
	for k, side := range box {
		r.lo[k], r.hi[k] = side.Lo, side.Hi
	}
	r.cell = cell
}

// moved returns t after a step of s p cells.
func (r *region) moved(t Point, s float64, p Point) Point {
	for k := range r.dim {
		t[k] += s * p[k] * r.cell[k]
	}
	return t
}

func (r *region) distance(a, b Point) float64 {
	p := Peak{T: a, cell: r.cell}
	return p.Cells(b)
}

func (r *region) clamp(t Point) Point {
	for k := range r.dim {
		t[k] = min(max(t[k], r.lo[k]), r.hi[k])
	}
	return t
}

// holds reports whether t meets every condition.
func (r *region) holds(t Point) bool {
	r.t = t
	r.h.Value(r.values, r.t[:r.dim])
	for _, v := range r.values {
		if !(v >= 0) {
			return false
		}
	}
	return true
}

// wallsAt lists the faces that t is on, and then every condition.
func (r *region) wallsAt(t Point) []wall {
	walls := r.walls[:0]
	for k := range r.dim {
		if r.cell[k] == 0 {
			continue
		}
		var normal Point
		if t[k] <= r.lo[k] {
			normal[k] = 1
			walls = append(walls, wall{id: -1 - 2*k, normal: normal})
		} else if t[k] >= r.hi[k] {
			normal[k] = -1
			walls = append(walls, wall{id: -2 - 2*k, normal: normal})
		}
	}
	if r.len == 0 {
		return walls
	}
	r.holds(t)
	r.h.Jacobian(r.jacobian, r.t[:r.dim])
	for i, v := range r.values {
		var gradient Point
		for k := range r.dim {
			gradient[k] = r.jacobian[i*r.dim+k] * r.cell[k]
		}
		w := wall{id: i, gap: math.Inf(-1)}
		if slope := norm(gradient); slope > 0 && slope <= math.MaxFloat64 && !math.IsNaN(v) {
			w = wall{i, along(Point{}, 1/slope, gradient), v / slope, slope}
		} else if v >= 0 {
			w.gap = math.Inf(1)
		}
		walls = append(walls, w)
	}
	return walls
}

// project returns a point of the set near t that lies on the walls in stay.
// It takes Gauss-Newton steps that aim a hair inside.
func (r *region) project(t Point, stay []int) (Point, bool) {
	t = r.clamp(t)
	if r.len == 0 || len(stay) == 0 && r.holds(t) {
		return t, true
	}
	hair := 0.0
	for k := range r.dim {
		if r.cell[k] > 0 {
			hair = max(hair, 0x1p-52*max(math.Abs(t[k])/r.cell[k], 1))
		}
	}
	var buffer [12]int
	held := append(buffer[:0], stay...)
	for settled, round := 0, 0; round < 50; round++ {
		var f frame
		var wanted Point
		worst, off := 0.0, 0.0
		walls := r.wallsAt(t)
		for _, w := range walls {
			worst = min(worst, w.gap)
			if w.gap < 0 && len(held) < len(buffer) && !slices.Contains(held, w.id) {
				held = append(held, w.id)
			}
			if slices.Contains(held, w.id) && f.add(w.normal, 1e-6) && w.id >= 0 {
				wanted[f.len-1], off = hair-w.gap, max(off, math.Abs(w.gap))
			}
		}
		switch {
		case math.IsInf(worst, -1):
			return t, false
		case worst == 0 && off <= 8*hair:
			return t, true
		case max(off, -worst) <= 64*hair:
			// A set with no interior, such as a curve, is met only to rounding.
			if settled++; settled > 2 {
				return t, true
			}
		}
		next := r.moved(t, 1, f.shortest(wanted))
		t = r.clamp(next)
		for k := range r.dim {
			if id := faceCrossed(k, next[k], t[k]); id < 0 && len(held) < len(buffer) && !slices.Contains(held, id) {
				held = append(held, id)
			}
		}
	}
	return t, r.holds(t)
}

func faceCrossed(axis int, before, clamped float64) int {
	switch {
	case before < clamped:
		return -1 - 2*axis
	case before > clamped:
		return -2 - 2*axis
	}
	return 0
}

// snap moves a grid node that is just outside the set onto its boundary, so
// that curved edges and sets thinner than a cell are sampled too.
func (r *region) snap(t Point) (Point, bool) {
	if r.holds(t) {
		return t, true
	}
	for _, w := range r.wallsAt(t) {
		if w.gap < -2 {
			return t, false
		}
	}
	on, ok := r.project(t, nil)
	return on, ok && r.distance(t, on) <= 1
}

// addCurvature adds to m the Hessians of the conditions among walls, each times its multiplier.
func (r *region) addCurvature(m *[3]Point, t Point, walls []wall, multipliers Point) {
	clear(r.weights)
	curved := false
	for i, w := range walls {
		if w.id >= 0 {
			r.weights[w.id], curved = multipliers[i]/w.slope, true
		}
	}
	if r.t = t; !curved || !r.h.Hessian(r.hessian[:], r.t[:r.dim], r.weights) {
		return
	}
	for i := range r.dim {
		for j := range r.dim {
			m[i][j] += r.hessian[i*r.dim+j] * r.cell[i] * r.cell[j]
		}
	}
}
