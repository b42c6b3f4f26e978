package activeset

import (
	"math"
	"slices"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// project sets d = J'n and the primal direction z = J2 d2 for the normal n of
// constraint k.
func (s *Solver) project(k int, side float64) {
	switch i := k - s.n; {
	case i < 0:
		for t := range s.d {
			s.d[t] = side * s.jt.Data[t*s.jt.Stride+k]
		}
	case s.isDense[i]:
		dense.MulVec(s.d, side, s.jt, dense.Plain, s.a.Row(i), 0)
	default:
		row, pattern := s.a.Row(i), s.pattern[i]
		for t := range s.d {
			column, sum := s.jt.Row(t), 0.0
			for _, j := range pattern {
				sum += row[j] * column[j]
			}
			s.d[t] = side * sum
		}
	}
	q := len(s.working)
	clear(s.z)
	if q < s.n {
		dense.MulVec(s.z, 1, s.jt.View(q, 0, s.n-q, s.n), dense.Transposed, s.d[q:], 0)
	}
}

// add appends the projected constraint k to the working set. One reflection of
// J2 does the work of the paper's sweep of rotations in half the operations,
// since its product with J2 follows from z.
func (s *Solver) add(k int, side, multiplier float64) {
	q, d := len(s.working), s.d
	// Pivoting on the largest entry keeps short columns of J accurate beside
	// long ones, and leaves alone those that the normal does not touch.
	pivot := q
	for t := q + 1; t < s.n; t++ {
		if math.Abs(d[t]) > math.Abs(d[pivot]) {
			pivot = t
		}
	}
	first := s.jt.Row(q)
	diagonal := -math.Copysign(vec.Norm2(d[q:]), d[pivot])
	vec.ScaleTo(s.z, 1/diagonal, s.z)
	vec.AddScaled(s.w, s.z, -1, s.jt.Row(pivot))
	scale := 1 / (d[pivot] - diagonal)
	copy(s.jt.Row(pivot), first)
	d[pivot] = d[q]
	copy(first, s.z)
	for t := q + 1; t < s.n; t++ {
		if d[t] != 0 {
			vec.Axpy(s.jt.Row(t), scale*d[t], s.w)
		}
	}
	d[q] = diagonal
	for t, v := range d[:q+1] {
		s.r.Data[t*s.r.Stride+q] = v
	}
	s.working = append(s.working, k)
	s.side[k], s.u[q] = side, multiplier
}

// drop removes the constraint at a position of the working set, and restores R
// to a triangle by Givens rotations. They are applied to d too, which stays J'n.
func (s *Solver) drop(at int) {
	q := len(s.working) - 1
	s.side[s.working[at]] = 0
	s.working = slices.Delete(s.working, at, at+1)
	copy(s.u[at:q], s.u[at+1:])
	s.epoch++
	for t := range q + 1 {
		row, from := s.r.Row(t), max(at, t-1)
		copy(row[from:q], row[from+1:])
	}
	for t := at; t < q; t++ {
		upper, lower := s.r.Row(t), s.r.Row(t+1)
		cos, sin, length := vec.Givens(upper[t], lower[t])
		upper[t] = length
		vec.Rotate(upper[t+1:q], lower[t+1:q], cos, sin)
		vec.Rotate(s.jt.Row(t), s.jt.Row(t+1), cos, sin)
		s.d[t], s.d[t+1] = cos*s.d[t]+sin*s.d[t+1], cos*s.d[t+1]-sin*s.d[t]
	}
}

// position returns the place of constraint k in the working set, or -1.
func (s *Solver) position(k int) int {
	if s.side[k] == 0 {
		return -1
	}
	return slices.Index(s.working, k)
}

func (s *Solver) release(k int) {
	if at := s.position(k); at >= 0 {
		s.drop(at)
	}
}

// solveR sets x = R^-1 x.
func (s *Solver) solveR(x []float64) {
	for t := len(x) - 1; t >= 0; t-- {
		row := s.r.Row(t)
		x[t] = (x[t] - vec.Dot(row[t+1:len(x)], x[t+1:])) / row[t]
	}
}

// solveRT sets x = R^-T x.
func (s *Solver) solveRT(x []float64) {
	for t := range x {
		row := s.r.Row(t)
		x[t] /= row[t]
		vec.Axpy(x[t+1:], -x[t], row[t+1:len(x)])
	}
}

// dualDirection sets dual = R^-1 d1, the weights with which the working normals
// come closest to that of the projected constraint k. It returns the size of
// that combination's terms, to which the rounding in d2 is proportional.
func (s *Solver) dualDirection(k int) (size float64) {
	r := s.dual[:len(s.working)]
	copy(r, s.d)
	s.solveR(r)
	size = s.length[k]
	for i, member := range s.working {
		size += math.Abs(r[i]) * s.length[member]
	}
	return size
}

// admit adds constraint k with no step, if it is clearly independent of the
// working set. If it is not, and it matters, the main loop will meet it.
func (s *Solver) admit(k int, side float64) {
	if s.side[k] != 0 || len(s.working) == s.n || math.IsInf(s.limit(k, side), 0) {
		return
	}
	s.project(k, side)
	if vec.Norm2(s.d[len(s.working):]) > clearlyIndependent*s.dualDirection(k) {
		s.add(k, side, 0)
	}
}

// admitEqualities returns false if it was stopped.
func (s *Solver) admitEqualities(stop func() bool) bool {
	for k := range s.n + s.rows {
		if s.side[k] != 0 || !s.isEquality(k) {
			continue
		}
		if stop != nil && stop() {
			return false
		}
		s.admit(k, 1)
	}
	return true
}
