package peaks

import (
	"math"
	"math/bits"
	"slices"
)

const (
	// seedRadius is the first step from a seed, in cells: short enough not to leap off a spike.
	seedRadius = 0x1p-30
	// lastStep is the multiple of the noise below which a promised gain ends a
	// climb. Newton's method squares the error in that step.
	lastStep       = 1e4
	maxNewtonSteps = 80
	// maxSetbacks is the number of rejected steps that shows the function not to be smooth.
	maxSetbacks = 8
)

// climber takes one point up to a local maximum.
type climber struct {
	*region
	f Function

	failed   bool
	badT     Point
	badValue float64

	stencil       float64 // the step for differences, in cells
	arg           Point
	first, second [9]float64
}

// probe evaluates the function at a point of the box that may be outside the set.
func (c *climber) probe(t Point) float64 {
	c.arg = t
	return c.f.Value(c.arg[:c.dim])
}

// value evaluates the function at a point of the set.
func (c *climber) value(t Point) float64 {
	v := c.probe(t)
	if v <= math.MaxFloat64 {
		return v
	}
	if c.holds(t) && !c.failed {
		c.failed, c.badT, c.badValue = true, t, v
	}
	return math.Inf(-1)
}

func (c *climber) peakAt(t Point, value float64) Peak {
	return Peak{T: t, Value: value, Behind: t, Ahead: t, cell: c.cell}
}

// climb uses Newton's method, and a direct search where that fails, as at a kink.
func (c *climber) climb(t Point, value, radius float64) Peak {
	peak := c.peakAt(t, value)
	if c.failed || c.cell == (Point{}) || c.newton(&peak, radius) {
		return peak
	}
	c.directSearch(&peak, radius)
	c.newton(&peak, seedRadius) // a narrow smooth peak has a Motion after all
	return peak
}

// newton improves the peak by steps along the walls that hold it back, and
// reports whether it converged.
func (c *climber) newton(peak *Peak, radius float64) bool {
	c.stencil = firstStencil
	setbacks := 0
	for range maxNewtonSteps {
		q, ok := c.expand(peak.T, peak.Value)
		if !ok {
			return false
		}
		s := c.propose(peak.T, &q, radius)
		last := s.gain <= lastLoss*c.f.Noise || s.gain <= lastStep*c.f.Noise && norm(s.step) < 1e-4
		length := 1.0
		for s.step != (Point{}) {
			t, inside := c.project(c.moved(peak.T, length, s.step), s.walls[:s.held])
			if t == peak.T && length == 1 && !s.clipped {
				last = true // the step is below the resolution of t
				break
			}
			if inside {
				loss := 0.0
				if last {
					loss = lastStep / 10
				} else if s.clipped {
					loss = lastLoss
				}
				if v := c.value(t); v > peak.Value-loss*c.f.Noise {
					peak.T, peak.Value = t, v
					break
				}
			}
			if last && s.gain <= lastLoss*c.f.Noise {
				break
			}
			if setbacks++; setbacks > maxSetbacks || c.failed {
				return false
			}
			length /= 4
		}
		if last {
			c.finish(peak, &s)
			return true
		}
		if length < 1 {
			radius = 2 * length * norm(s.step)
		} else if s.clipped {
			radius = max(radius, min(4*radius, 1), min(2*radius, float64(c.dim*c.dim)))
		}
	}
	return false
}

// lastLoss is the multiple of the noise by which a step that the derivatives
// vouch for may appear to go down.
const lastLoss = 16

func (c *climber) finish(peak *Peak, s *proposal) {
	for i := range c.dim {
		for j := range c.dim {
			peak.Motion[i][j] = s.inverse[i][j] * c.cell[i] * c.cell[j]
		}
	}
	all := Point{1, 1, 1}
	peak.Behind = c.clamp(c.moved(peak.T, -c.stencil/4, all))
	peak.Ahead = c.clamp(c.moved(peak.T, c.stencil/4, all))
}

// proposal is a Newton step on a face of the set.
type proposal struct {
	step    Point
	gain    float64 // what the model promises if the radius is ignored
	clipped bool
	walls   [3]int
	held    int
	inverse [3]Point // of minus the reduced Hessian
}

// propose picks the face to move on. Among the subsets of the walls that t
// touches, it wants one whose multipliers are not negative and whose step
// crosses none of the rest, and it prefers the smallest.
func (c *climber) propose(t Point, q *quadratic, radius float64) proposal {
	var buffer [6]wall
	near := buffer[:0]
	// Where a condition touches a face, the condition comes first: it may curve away.
	for _, w := range slices.Backward(c.wallsAt(t)) {
		if w.gap <= touching && w.normal != (Point{}) && len(near) < len(buffer) {
			near = append(near, w)
		}
	}
	var fallback proposal
	for size := 0; size <= min(len(near), c.dim); size++ {
		for subset := range uint(1) << len(near) {
			if bits.OnesCount(subset) != size {
				continue
			}
			s, pushes, stays := c.onFace(t, q, radius, near, subset)
			if pushes && stays {
				return s
			}
			if stays && s.gain > fallback.gain {
				fallback = s
			}
		}
	}
	return fallback
}

// onFace returns the step along a subset of the walls, whether the function
// pushes against each of those, and whether the step stays within the others.
func (c *climber) onFace(t Point, q *quadratic, radius float64, near []wall, subset uint) (s proposal, pushes, stays bool) {
	var f frame
	var held [3]wall
	var inward Point
	for i, w := range near {
		if subset>>i&1 == 0 {
			inward = along(inward, 1, w.normal)
			continue
		}
		if !f.add(w.normal, 1e-6) {
			return s, false, false
		}
		held[s.held], s.walls[s.held] = w, w.id
		s.held++
	}
	multipliers := f.weights(along(Point{}, -1, q.gradient))
	pushes = min(multipliers[0], multipliers[1], multipliers[2]) >= -q.gradientNoise
	hessian := q.hessian
	c.addCurvature(&hessian, t, held[:s.held], multipliers)
	for k := range c.dim {
		if c.cell[k] > 0 {
			var axis Point
			axis[k] = 1
			f.add(axis, 0.3)
		}
	}
	free := f.q[s.held:f.len]
	diagonalise(&hessian, free)
	for _, z := range free {
		slope, bend := dot(q.gradient, z), -dot(z, times(&hessian, z))
		if slope < -q.gradientNoise || slope <= q.gradientNoise && dot(z, inward) < 0 {
			z, slope = along(Point{}, -1, z), -slope
		}
		length := 0.0
		switch {
		case bend > q.hessianNoise:
			length = slope / bend
			s.gain += slope * length / 2
			for i := range z {
				s.inverse[i] = along(s.inverse[i], z[i]/bend, z)
			}
		case bend < -q.hessianNoise: // a valley: leave it, at its own scale
			length = 2 * max(slope/-bend, math.Sqrt(lastStep*c.f.Noise/-bend))
			s.gain -= bend * length * length / 2
		case slope > q.gradientNoise:
			length = math.Inf(1)
			s.gain += slope
		}
		if math.Abs(length) > radius {
			length, s.clipped = math.Copysign(radius, length), true
		}
		s.step = along(s.step, length, z)
	}
	stays = true
	for i, w := range near {
		if subset>>i&1 == 0 && dot(w.normal, s.step) < -1e-6*norm(s.step) {
			stays = false
		}
	}
	return s, pushes, stays
}
