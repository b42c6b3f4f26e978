package activeset

import "math"

// A scan of many rows costs more than a step. So it also lists the constraints
// that are at least listShare as far from x as the farthest, and the next steps
// choose among those while one of them stays that far.
const listShare = 0.4

// choose returns a constraint that x is far from, or -1 if every violation is
// within rounding.
func (s *Solver) choose() (k int, side float64) {
	if len(s.listed) > 0 {
		for _, k := range s.listed {
			s.values[k] = s.dot(k, s.X)
		}
		if k, side, _ = s.farthest(s.listed, s.listedFrom); k >= 0 {
			return k, side
		}
	}
	s.evaluate(s.X)
	all := s.all[:s.n+s.rows]
	k, side, distance := s.farthest(all, 0)
	s.listed, s.listedFrom = s.listed[:0], listShare*distance
	if k >= 0 && s.rows > s.n {
		for _, k := range all {
			if violation, _ := s.violation(k); violation > s.listedFrom*s.length[k] {
				s.listed = append(s.listed, k)
			}
		}
	}
	return k, side
}

// farthest returns the constraint of the list that x is farthest from, by its
// entry in values, or -1 if none is beyond both the given distance and rounding.
func (s *Solver) farthest(list []int, beyond float64) (worst int, side, distance float64) {
	worst = -1
	distance = max(beyond, s.slop*(rounding*s.drift+negligible*s.slop*s.reach))
	size := float64(s.n) * s.inSpreads(s.X)
	for _, k := range list {
		violation, sign := s.violation(k)
		if !(violation > distance*s.length[k]) || s.side[k] != 0 || s.implied[k] == s.epoch {
			continue
		}
		if s.length[k] == 0 {
			return k, sign, math.Inf(1)
		}
		// The first test spares most rows the second, which it implies.
		if violation > s.slop*rounding*s.length[k]*size || violation > s.slop*rounding*s.dotSize(k, s.X) {
			worst, side, distance = k, sign, violation/s.length[k]
		}
	}
	return worst, side, distance
}

func (c *constraints) violation(k int) (amount, side float64) {
	if c.values[k] > c.hi[k] {
		return c.values[k] - c.hi[k], -1
	}
	return c.lo[k] - c.values[k], 1
}
