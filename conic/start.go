package conic

import "github.com/forall/forall/internal/vec"

// The direct form starts from multiples of e, in equilibrated units. Too small a
// start costs many iterations. Too large a one costs accuracy where the solutions
// are unbounded, since the iterates stay as large as they began, and rounding in a
// block grows with its order. So it is the trace of the largest block that is fixed.
const (
	directTrace              = 1e5
	leastSlack, largestSlack = 1e2, 1e4
	directDual               = 1e2
)

// coldStart sets the point to the centre of the cones.
func (m *method) coldStart(homogeneous bool) {
	clear(m.x)
	clear(m.s)
	clear(m.z)
	for _, z := range m.full {
		z.Zero()
	}
	if m.homogeneous = homogeneous; homogeneous {
		m.addCentre(1, 1)
		return
	}
	slack := largestSlack
	for _, b := range m.p.blocks {
		slack = min(slack, max(leastSlack, directTrace/float64(b.order)))
	}
	m.addCentre(slack, directDual)
}

// blend moves the point by a share of the way to the homogeneous form's cold
// start, and reports whether it is then inside the cones.
func (m *method) blend(share float64) bool {
	m.homogeneous = true
	vec.Scale(m.x, 1-share)
	vec.Scale(m.s, 1-share)
	vec.Scale(m.z, 1-share)
	for _, z := range m.full {
		z.Scale(1 - share)
	}
	return m.addCentre(share, share)
}

// addCentre adds multiples of e to s and z, and reports whether they are then
// inside the cones. A distant bound gets its true slack and a small multiplier.
func (m *method) addCentre(slack, dual float64) bool {
	p := m.p
	distance := func(depth float64) float64 { return max(1, depth/max(slack, 1)) }
	for i := p.equalities; i < p.scalars; i++ {
		d := distance(p.b[i])
		m.s[i] += slack * d
		m.z[i] += dual / d
	}
	for _, c := range p.socs {
		d := distance(c.least(c.of(p.b)))
		c.addAxis(c.of(m.s), slack*d)
		c.addAxis(c.of(m.z), dual/d)
	}
	for k := range m.blocks {
		c, d := &m.blocks[k], distance(p.blockDepth(p.blocks[k]))
		for i, at := range c.positions {
			if at.row == at.col {
				m.s[c.first+i] += slack * d
				c.z.Row(int(at.row))[at.row] += dual / d
			}
		}
		gather(c.of(m.z), c.positions, c.z)
		c.w.Zero()
	}
	clear(m.v)
	clear(m.w)
	m.kappa, m.lastStep = max(vec.Dot(m.s, m.z)/float64(max(p.degree(), 1)), slack*dual), 0
	return m.primalInside(0) && m.dualInside(0)
}

// warmStart puts the method near start, and reports whether it could. A solution
// lies on the boundary, where steps jam, so the start is blended with the cold
// one: the more, the less it solves this problem.
func (s *Solver) warmStart(start *Point) bool {
	m := &s.method
	s.layout.read(&s.given, start, &s.program, &s.units)
	if s.dualized {
		s.dualizer.fromPrimal(&s.best, &s.program, &s.given)
	} else {
		s.best.copyFrom(&s.given)
	}
	clear(s.best.s[:m.p.equalities])
	m.compute(m.p, &s.best)
	for share := max(m.natural(m.p, &s.best), 1e-4); share < 0.5; share *= 10 {
		if m.copyFrom(&s.best); m.blend(share) {
			return true
		}
	}
	return false
}
