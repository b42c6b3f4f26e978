package scan

import "math"

// bracket closes in on a maximum between a and c, given that b is no lower than
// either. It steps to the top of the parabola through the three, and cuts the
// longer side when that is no use.
func (s *search) bracket(a, b, c, fa, fb, fc float64) {
	narrow := 1e-11 * (c - a)
	for range 100 {
		left, right := b-a, c-b
		if left+right <= narrow || fb-min(fa, fc) <= 1e-15*math.Abs(fb) {
			return
		}
		p, q := left*(fb-fc), right*(fb-fa)
		u := b + (right*q-left*p)/(2*(p+q))
		if !(a < u && u < c) || u == b || max(left, right) > 8*min(left, right) {
			// Try the longer side, no further out than will balance the two.
			step := max(min(0.38*max(left, right), 2*min(left, right)), max(left, right)/64)
			u = b + math.Copysign(step, right-left)
		}
		fu := s.try(point{u})
		if u < b {
			b, fb, u, fu = u, fu, b, fb
		}
		if fb >= fu { // now b < u: drop what lies beyond the lower of them
			c, fc = u, fu
		} else {
			a, fa, b, fb = b, fb, u, fu
		}
	}
}

// climb is a compass search from t, along the axes and the diagonals.
func (s *search) climb(t point) {
	t = s.project(t)
	value, scale := s.try(t), 0.5
	directions := int(math.Pow(3, float64(len(s.box))))
	for step := 0; step < 200 && scale > 1e-8; step++ {
		from := t
		for code := range directions {
			next := from
			for k, side := range s.box {
				next[k] += float64(code%3-1) * scale * (side.Hi - side.Lo) / float64(max(s.cells[k], 1))
				code /= 3
			}
			if next = s.project(next); next == from {
				continue
			}
			if v := s.try(next); v > value {
				t, value = next, v
			}
		}
		if t == from {
			scale /= 4
		} else {
			scale = min(1.5*scale, 1)
		}
	}
}

// project moves t into the box, and then towards the where conditions by
// Newton's method on differences, so that a search can slide along a curved edge.
func (s *search) project(t point) point {
	for step := 0; ; step++ {
		for k, side := range s.box {
			t[k] = min(max(t[k], side.Lo), side.Hi)
		}
		h := s.clearance(t)
		if !(h < 0) || step == 30 {
			return t
		}
		var slope point // per width of the box
		norm := 0.0
		for k, side := range s.box {
			const delta = 1e-7
			probe, inward := t, math.Copysign(delta, side.Lo+side.Hi-2*t[k])
			probe[k] += inward * (side.Hi - side.Lo)
			slope[k] = (s.clearance(probe) - h) / inward
			if t[k] == side.Lo && slope[k] < 0 || t[k] == side.Hi && slope[k] > 0 {
				slope[k] = 0
			}
			norm += slope[k] * slope[k]
		}
		if !(norm > 0 && norm <= math.MaxFloat64) {
			return t
		}
		// Overshoot a little, since rounding would leave an exact step outside half the time.
		length := -h/norm + 1e-15*float64(step)/math.Sqrt(norm)
		for k, side := range s.box {
			t[k] += length * slope[k] * (side.Hi - side.Lo)
		}
	}
}
