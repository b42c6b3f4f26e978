package peaks

import (
	"math"

	"github.com/forall/forall/internal/valid"
)

// Steps for differences, in cells.
const (
	firstStencil = 0x1p-7
	leastStencil = 0x1p-31
)

// quadratic is the function's second-order expansion, in units of cells.
type quadratic struct {
	gradient                    Point
	hessian                     [3]Point
	gradientNoise, hessianNoise float64
}

// expand returns the expansion at t, or false if the function is not smooth there.
func (c *climber) expand(t Point, value float64) (q quadratic, ok bool) {
	if c.f.Derivatives != nil {
		first, second := c.first[:c.dim], c.second[:c.dim*c.dim]
		clear(first)
		clear(second)
		c.arg = t
		c.f.Derivatives(first, second, c.arg[:c.dim])
		if valid.AllFinite(first) && valid.AllFinite(second) {
			for i := range c.dim {
				q.gradient[i] = first[i] * c.cell[i]
				for j := range c.dim {
					q.hessian[i][j] = second[i*c.dim+j] * c.cell[i] * c.cell[j]
				}
			}
			q.gradientNoise, q.hessianNoise = c.f.Noise, 4*c.f.Noise
			return q, true
		}
	}
	// The stencil shrinks until it fits the feature that t is on.
	for ; c.stencil >= leastStencil; c.stencil /= 16 {
		if q, ok = c.difference(t, value); ok {
			return q, true
		}
	}
	return q, false
}

// stencils differentiate the quartic through five evenly spaced values, of which
// the point itself is the middle, the first or the last. Weights are in twelfths.
var stencils = [3]struct {
	from          int
	first, second [5]float64
}{
	{-2, [5]float64{1, -8, 0, 8, -1}, [5]float64{-1, 16, -30, 16, -1}},
	{0, [5]float64{-25, 48, -36, 16, -3}, [5]float64{35, -104, 114, -56, 11}},
	{-4, [5]float64{3, -16, 36, -48, 25}, [5]float64{11, -56, 114, -104, 35}},
}

func (c *climber) difference(t Point, value float64) (q quadratic, ok bool) {
	var step, rise, cells Point // to a neighbour on each axis, in t, in value and in cells
	for k := range c.dim {
		if c.cell[k] == 0 {
			continue
		}
		// A power of two keeps the offsets exact.
		_, exponent := math.Frexp(c.stencil * c.cell[k])
		h := math.Ldexp(1, exponent-1)
		which, v := c.sampleAxis(t, value, k, h)
		if which < 0 {
			return q, false
		}
		var first, second float64
		for i := range v {
			first += stencils[which].first[i] * v[i] / 12
			second += stencils[which].second[i] * v[i] / 12
		}
		fourth := v[0] - 4*v[1] + 6*v[2] - 4*v[3] + v[4]
		if math.Abs(fourth) > 1e-3*math.Abs(second)+1e-5*math.Abs(first)+256*c.f.Noise {
			return q, false
		}
		u := h / c.cell[k]
		q.gradient[k], q.hessian[k][k] = first/u, second/(u*u)
		if next := 1 - stencils[which].from; next < len(v) {
			step[k], rise[k], cells[k] = h, v[next], u
		} else {
			step[k], rise[k], cells[k] = -h, v[3], -u
		}
		for j := range k {
			if step[j] == 0 {
				continue
			}
			corner := t
			corner[j] += step[j]
			corner[k] += step[k]
			cross := (c.probe(corner) - value - rise[j] - rise[k]) / (cells[j] * cells[k])
			if !valid.IsFinite(cross) {
				return q, false
			}
			q.hessian[j][k], q.hessian[k][j] = cross, cross
		}
	}
	q.gradientNoise = 4 * c.f.Noise / c.stencil
	q.hessianNoise = 4 * q.gradientNoise / c.stencil
	return q, true
}

// sampleAxis returns the first stencil that stays in the box and meets finite
// values, with those values less the one at t; or -1.
func (c *climber) sampleAxis(t Point, value float64, k int, h float64) (which int, v [5]float64) {
	if t[k]+h/16 == t[k] {
		return -1, v
	}
next:
	for which := range stencils {
		from := stencils[which].from
		if t[k]+float64(from)*h < c.lo[k] || t[k]+float64(from+4)*h > c.hi[k] {
			continue
		}
		for i := range v {
			if v[i] = 0; i+from != 0 {
				at := t
				at[k] += float64(i+from) * h
				if v[i] = c.probe(at) - value; !valid.IsFinite(v[i]) {
					continue next
				}
			}
		}
		return which, v
	}
	return -1, v
}
