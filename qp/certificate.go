package qp

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

const (
	// noise is the share of a certificate's largest entry below which an entry
	// is taken to be a rounded zero.
	noise = 1e-13
	// exact is the share of its terms that may be left of a sum that should vanish.
	exact = 1e-11
)

// provesInfeasible tidies the result's multipliers, and reports whether they
// are a certificate.
func (s *Solver) provesInfeasible() bool {
	r, e := &s.result, s.engine
	s.combineRows()
	largest := s.perUnit(s.abs)
	for i, y := range r.Y {
		if math.Abs(y)*s.perUnit(e.Row(i)) < noise*largest && vec.NormInf(e.Row(i)) > 0 {
			r.Y[i] = 0
		}
	}
	for j, z := range r.Bound {
		if math.Abs(z)*s.unit[j] < noise*largest {
			r.Bound[j] = 0
		}
	}
	if s.hessian == definite {
		largest = 0 // units taken from Q alone are no ground for excusing anything
	}
	s.combineRows()
	for j, left := range s.sum {
		if !(math.Abs(left) <= exact*s.abs[j]+noise*largest/s.unit[j]) {
			return false
		}
	}
	var gap, size float64
	include := func(y, lo, hi float64) {
		if y != 0 {
			term := y * held(y, lo, hi)
			gap, size = gap+term, size+math.Abs(term)
		}
	}
	for i, y := range r.Y {
		include(y, s.lo[i], s.hi[i])
	}
	for j, z := range r.Bound {
		include(-z, e.Lower[j], e.Upper[j])
	}
	if !(gap > exact*size) || !s.survivesConditioning(gap) {
		return false
	}
	scale := 1 / max(vec.NormInf(r.Y), vec.NormInf(r.Bound))
	vec.Scale(r.Y, scale)
	vec.Scale(r.Bound, scale)
	return true
}

// findRay tries step as the ray, with its small entries taken for zeros. Where
// to cut is a guess, but whatever passes the test is a proof.
func (s *Solver) findRay(step []float64) bool {
	length := s.inUnits(step)
	for _, cut := range [...]float64{exact, 1e-6} {
		for j, v := range step {
			if s.ray[j] = v; math.Abs(v) <= cut*length*s.unit[j] {
				s.ray[j] = 0
			}
		}
		if s.provesUnbounded() {
			return true
		}
	}
	return false
}

// provesUnbounded reports whether s.ray is a direction along which feasible
// points stay feasible and the objective falls without limit.
func (s *Solver) provesUnbounded() bool {
	e, c, ray := s.engine, s.problem.Linear, s.ray
	for j, v := range ray {
		if leaves(v, 0, e.Lower[j], e.Upper[j]) {
			return false
		}
	}
	if !(vec.Dot(c, ray) < -100*exact*vec.DotMagnitudes(c, ray)) {
		return false
	}
	vec.Scale(ray, 1/vec.NormInf(ray))
	for i, lo := range s.lo {
		if row := e.Row(i); leaves(vec.Dot(row, ray), exact*vec.DotMagnitudes(row, ray), lo, s.hi[i]) {
			return false
		}
	}
	dense.MulVec(s.sum, 1, s.q, dense.Plain, ray, 0)
	curved, terms := 0.0, 0.0
	for j, v := range ray {
		curved += s.root(j) * math.Abs(v)
		terms += math.Abs(v) * vec.DotMagnitudes(s.q.Row(j), ray)
	}
	for j, v := range s.sum {
		if math.Abs(v) > exact*s.root(j)*curved {
			return false
		}
	}
	return vec.Dot(ray, s.sum) <= 2e-15*terms
}

// leaves reports whether a value that changes at this rate meets a finite side.
func leaves(rate, allowance, lo, hi float64) bool {
	return rate < -allowance && !math.IsInf(lo, -1) || rate > allowance && !math.IsInf(hi, 1)
}
