package activeset

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// cancels refines the dual direction r, and reports whether the normal of
// constraint k is then N r. A small d2 does not show that by itself: an
// ill-conditioned H makes distinct normals look parallel.
func (s *Solver) cancels(k int, side float64) bool {
	q := len(s.working)
	if q > 0 {
		s.remainder(k, side)
		correction := s.size[:q]
		dense.MulVec(correction, 1, s.jt.View(0, 0, q, s.n), dense.Plain, s.w, 0)
		s.solveR(correction)
		vec.Axpy(s.dual[:q], 1, correction)
	}
	s.remainder(k, side)
	clear(s.size)
	s.addSizeTo(s.size, 1, k)
	for i, member := range s.working {
		s.addSizeTo(s.size, s.dual[i], member)
	}
	left, size := 0.0, 0.0
	for j, unit := range s.unit {
		left, size = max(left, math.Abs(s.w[j])*unit), max(size, s.size[j]*unit)
	}
	return left <= cancelled*size
}

// remainder sets w = n - N r for the normal n of constraint k.
func (s *Solver) remainder(k int, side float64) {
	clear(s.w)
	s.addTo(s.w, side, k)
	for i, member := range s.working {
		s.addTo(s.w, -s.side[member]*s.dual[i], member)
	}
}

// isImplied reports whether constraint k, whose normal is N r, holds wherever
// the working constraints do, so that its violation is only their rounding.
// Where the alternative is to call the problem infeasible, it also allows for
// rounding in the data.
func (s *Solver) isImplied(k int, side float64, lastResort bool) bool {
	var gap, sides, terms float64
	include := func(k int, side, weight float64) {
		limit := s.limit(k, side)
		gap += weight * side * (limit - s.dot(k, s.X))
		sides += math.Abs(weight * limit)
		terms += math.Abs(weight) * (s.dotSize(k, s.X) + negligible/rounding*s.length[k]*s.reach)
	}
	include(k, side, 1)
	for i, member := range s.working {
		if s.dual[i] != 0 {
			include(member, s.side[member], -s.dual[i])
		}
	}
	allowance := s.slop * rounding * (sides + terms)
	if lastResort {
		allowance += contradiction * sides
	}
	return gap <= allowance
}

// certify publishes the weights (1, -r) with which the normals of constraint k
// and the working set cancel while their sides do not.
func (s *Solver) certify(k int, side float64) {
	for i, member := range s.working {
		s.u[i] = -s.dual[i]
		if !s.isEquality(member) {
			s.u[i] = max(0, s.u[i])
		}
	}
	s.publish()
	s.setMultiplier(k, side)
}
