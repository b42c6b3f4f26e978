package eig

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// maxJacobiSweeps caps an iteration that converges quadratically, in about ten.
const maxJacobiSweeps = 100

// FactorizeJacobi finds the values and vectors of a by cyclic Jacobi rotations.
// It is many times slower than Factorize, but if a is positive definite and
// only its scaling is bad, it finds the tiny eigenvalues to full relative accuracy.
func (s *Symmetric) FactorizeJacobi(a dense.Matrix) bool {
	if !s.load(a) {
		return false
	}
	s.a.MirrorLower()
	s.square(&s.v)
	s.v.SetIdentity()
	for range maxJacobiSweeps {
		rotated := false
		for p := range a.Rows {
			if p%32 == 31 && s.ws.Stopped() {
				return false
			}
			for q := range p {
				rotated = s.annihilate(p, q) || rotated
			}
		}
		if !rotated {
			for i := range s.d {
				s.d[i] = s.a.At(i, i)
			}
			return s.finish(true)
		}
	}
	return false
}

// annihilate rotates entry (p, q) to zero, unless it is too small to matter.
func (s *Symmetric) annihilate(p, q int) bool {
	rowP, rowQ := s.a.Row(p), s.a.Row(q)
	pp, pq, qq := rowP[p], rowP[q], rowQ[q]
	const leastNormal = 0x1p-1022
	if math.Abs(pq) <= roundoff*math.Sqrt(math.Abs(pp))*math.Sqrt(math.Abs(qq))+leastNormal {
		return false
	}
	cos, sin, tan := jacobiRotation(pp, pq, qq)
	vec.Rotate(rowP, rowQ, cos, sin)
	rowP[p], rowP[q], rowQ[p], rowQ[q] = pp+tan*pq, 0, 0, qq-tan*pq
	for i := range rowP {
		s.a.Set(i, p, rowP[i])
		s.a.Set(i, q, rowQ[i])
	}
	vec.Rotate(s.v.Row(p), s.v.Row(q), cos, sin)
	return true
}

// jacobiRotation returns the smaller rotation that takes [a b; b c], with b not
// zero, to diag(a + tan b, c - tan b).
func jacobiRotation(a, b, c float64) (cos, sin, tan float64) {
	half := (a - c) / 2
	_, _, r := vec.Givens(half, b)
	tan = b / (half + math.Copysign(r, half))
	cos = 1 / math.Sqrt(1+tan*tan)
	return cos, tan * cos, tan
}
