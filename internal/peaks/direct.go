package peaks

import "math"

const (
	maxRestarts     = 6
	maxSimplexSteps = 200 // for each dimension
)

// vertex is a corner of the simplex: an offset in cells, and its penalised value.
type vertex struct {
	offset Point
	value  float64
}

// simplex is the state of Nelder and Mead's search, which needs no derivatives
// and can follow a sharp ridge.
type simplex struct {
	*climber
	best    Peak
	origin  Point
	penalty float64 // for each cell outside the set
	corners [4]vertex
	len     int
}

// directSearch improves the peak with simplices of the given size. A simplex can
// collapse short of the top, so it is restarted for as long as that gains.
func (c *climber) directSearch(peak *Peak, size float64) {
	for restart := range maxRestarts {
		before := peak.Value
		s := simplex{climber: c, best: *peak, origin: peak.T}
		s.start(size)
		for range maxSimplexSteps * (s.len - 1) {
			if !s.step() || c.failed {
				break
			}
		}
		*peak = s.best
		if s.len <= 2 || restart > 0 && peak.Value <= before+lastLoss*c.f.Noise {
			return
		}
		size = max(c.distance(s.origin, peak.T), size/16) * -0.7 // facing the other way
	}
}

func (s *simplex) start(size float64) {
	s.corners[0], s.len = vertex{value: s.best.Value}, 1
	for k := range s.dim {
		if s.cell[k] == 0 {
			continue
		}
		var offset Point
		offset[k] = size
		if t := s.moved(s.origin, 1, offset); t != s.clamp(t) {
			offset[k] = -size
		}
		s.corners[s.len] = s.at(offset)
		s.len++
	}
	for _, v := range s.corners[1:s.len] {
		if change := math.Abs((v.value - s.corners[0].value) / size); change <= math.MaxFloat64 {
			s.penalty = max(s.penalty, change)
		}
	}
}

// at evaluates a corner at its projection on the set, and keeps the best point seen.
func (s *simplex) at(offset Point) vertex {
	outside := s.moved(s.origin, 1, offset)
	t, ok := s.project(outside, nil)
	if !ok {
		return vertex{offset, math.Inf(-1)}
	}
	v := s.value(t)
	if v > s.best.Value {
		s.best = s.peakAt(t, v)
	}
	return vertex{offset, v - s.penalty*s.distance(t, outside)}
}

// step replaces the worst corner, or shrinks the simplex. It returns false once
// the simplex has no size left.
func (s *simplex) step() bool {
	c := s.corners[:s.len]
	for i := 1; i < len(c); i++ {
		for j := i; j > 0 && c[j].value > c[j-1].value; j-- {
			c[j], c[j-1] = c[j-1], c[j]
		}
	}
	best, worst := c[0], &c[len(c)-1]
	var centre Point
	for _, v := range c[:len(c)-1] {
		centre = along(centre, 1/float64(len(c)-1), v.offset)
	}
	away := along(centre, -1, worst.offset)
	if s.moved(s.origin, 1, best.offset) == s.moved(s.origin, 1, worst.offset) ||
		best.value-worst.value <= s.f.Noise && norm(away) < seedRadius/16 {
		return false
	}
	reflected := s.at(along(centre, 1, away))
	switch {
	case reflected.value > best.value:
		if *worst = s.at(along(centre, 2, away)); worst.value < reflected.value {
			*worst = reflected
		}
		return true
	case reflected.value > c[len(c)-2].value:
		*worst = reflected
		return true
	}
	side := -0.5
	if reflected.value > worst.value {
		side = 0.5
	}
	if v := s.at(along(centre, side, away)); v.value > max(reflected.value, worst.value) {
		*worst = v
		return true
	}
	for i := 1; i < len(c); i++ {
		c[i] = s.at(along(best.offset, 0.5, along(c[i].offset, -1, best.offset)))
	}
	return true
}
