// Package activeset is the dual active-set method of Goldfarb and Idnani
// (Mathematical Programming 27, 1983) for
//
//	minimise x'Hx/2 + c'x  subject to  lo <= Ax <= hi,  Lower <= x <= Upper
//
// with H positive definite. It is the engine of package qp and of the exchange
// methods. It trusts its input, keeps its factors from one solve to the next,
// and allocates only in [New].
//
// With H = LL' and the normals of the q working constraints as the columns of
// N, the factors are J = L^-T Q and R, where L^-1 N = Q [R; 0]. J1 is the first
// q columns of J, and J2 the rest.
package activeset

import (
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// Solver holds a problem, a working set of its constraints and their factors.
type Solver struct {
	// Linear, Lower and Upper are the caller's to fill, in place.
	Linear, Lower, Upper []float64
	// X is the answer, with Hx + c = A'Y - Bound. The multiplier of a
	// constraint outside the working set is exactly 0. After Infeasible,
	// A'Y = Bound is the certificate, and X is not a solution.
	X, Y, Bound []float64
	// Steps counts the changes to the working set in the last solve.
	Steps int

	n    int
	ws   *dense.Workspace
	chol *chol.Cholesky
	constraints

	hessian dense.Matrix // the lower triangle of H
	unit    []float64    // 1/sqrt(H_jj): the natural unit of variable j
	spread  []float64    // sqrt((H^-1)_jj): the length of row j of J, which updates keep

	jt, r   dense.Matrix // J' and R
	working []int        // the constraint of each column of N
	u       []float64    // their multipliers

	d, z, dual []float64 // J'n, and the primal and dual directions, for an entering normal n
	w, size    []float64 // scratch

	all, listed []int // every constraint's number, and those that the last scan listed
	listedFrom  float64

	slop  float64 // widens the rounding allowances when they prove too tight
	drift float64 // the longest step, in the norm of H, since x was refined
	reach float64 // the length of the refined x, in spreads
	epoch int64   // advances whenever a constraint may cease to be implied
}

// Bytes returns the memory that [New] allocates.
func Bytes(n, maxRows int) int64 {
	v, m := float64(n), float64(maxRows)
	return int64(min(8*(2*v*v+(1+0.5/sparseRatio)*m*v+29*v+15*m), math.MaxInt64/4))
}

// New returns a solver for n variables and at most maxRows rows. It starts with
// no rows, no bounds and c = 0, and needs a Hessian before it can solve.
func New(n, maxRows int, ws *dense.Workspace) *Solver {
	vector := func() []float64 { return make([]float64, n) }
	// H is a lower triangle, and R an upper one with a subdiagonal while a
	// constraint is dropped, so the two fit in one array.
	triangles := dense.New(n, n+2)
	s := &Solver{
		Linear: vector(), X: vector(), Y: make([]float64, maxRows), Bound: vector(),
		n: n, ws: ws, chol: chol.New(n, ws), constraints: newConstraints(n, maxRows),
		hessian: triangles.View(0, 0, n, n), unit: vector(), spread: vector(),
		jt: dense.New(n, n), r: triangles.View(0, 2, n, n), working: make([]int, 0, n), u: vector(),
		d: vector(), z: vector(), dual: vector(), w: vector(), size: vector(),
	}
	s.all, s.listed = make([]int, n+maxRows), make([]int, 0, n+maxRows)
	for k := range s.all {
		s.all[k] = k
	}
	s.Lower, s.Upper = s.lo[:n:n], s.hi[:n:n]
	vec.Fill(s.Lower, math.Inf(-1))
	vec.Fill(s.Upper, math.Inf(1))
	return s
}

// SetHessian takes H from the lower triangle of h and empties the working set.
// If H is not positive definite it returns false, and the solver needs another.
func (s *Solver) SetHessian(h dense.Matrix) bool {
	for i := range s.n {
		copy(s.hessian.Row(i), h.Row(i)[:i+1])
		s.unit[i] = 1 / math.Sqrt(h.At(i, i))
	}
	s.jt.CopyLower(h)
	return s.chol.FactorizeInPlace(s.jt) && s.start()
}

// start turns the L in jt into J = L^-T, the factor of the empty working set.
func (s *Solver) start() bool {
	s.working = s.working[:0]
	clear(s.side)
	s.ws.InvertTriangular(s.jt)
	clear(s.spread)
	for i := range s.n {
		row := s.jt.Row(i)
		clear(row[i+1:])
		for j, v := range row[:i+1] {
			s.spread[j] += v * v
		}
	}
	for j, v := range s.spread {
		s.spread[j] = math.Sqrt(v)
	}
	for k := range s.n + s.rows {
		s.measure(k)
	}
	return vec.NormInf(s.spread) < math.Inf(1)
}

// FailedPivot returns the row at which the last SetHessian broke down, or -1.
func (s *Solver) FailedPivot() int { return s.chol.FailedPivot() }

// Condition returns the largest H_jj (H^-1)_jj. Within a factor of n squared it
// is the condition number of H under the best scaling of the variables.
func (s *Solver) Condition() float64 {
	worst := 1.0
	for j, v := range s.spread {
		worst = max(worst, v/s.unit[j])
	}
	return worst * worst
}

// Hint moves the working set to the constraints whose multipliers in y and
// bound are not zero; those past the end of a slice count as zero. A wrong
// hint costs time but does not change the answer. The workspace's Stop cuts it short.
func (s *Solver) Hint(y, bound []float64) {
	wanted := func(k int) float64 {
		switch i := k - s.n; {
		case i < 0 && k < len(bound):
			return -bound[k]
		case i >= 0 && i < len(y):
			return y[i]
		}
		return 0
	}
	for i := len(s.working) - 1; i >= 0; i-- {
		if k := s.working[i]; !(wanted(k)*s.side[k] > 0) && !s.isEquality(k) {
			s.drop(i)
		}
	}
	s.admitEqualities(s.ws.Stop)
	for k := range s.n + s.rows {
		if v := wanted(k); (v > 0 || v < 0) && s.side[k] == 0 {
			if s.ws.Stopped() {
				return
			}
			s.admit(k, math.Copysign(1, v))
		}
	}
}

// publish writes the multipliers of the working set into Y and Bound.
func (s *Solver) publish() {
	clear(s.Y[:s.rows])
	clear(s.Bound)
	for i, k := range s.working {
		s.setMultiplier(k, s.side[k]*s.u[i])
	}
}

func (s *Solver) setMultiplier(k int, v float64) {
	switch {
	case v == 0: // keep the zero positive
	case k < s.n:
		s.Bound[k] = -v
	default:
		s.Y[k-s.n] = v
	}
}
