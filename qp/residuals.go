package qp

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
)

// leak is the share of the largest term that joins each denominator. At the
// default tolerance it excuses an error of 1e-13 of that term. Terms are
// compared in the variables' units; since those are only estimates, the excuse
// is capped by the largest term in the problem's own units.
const leak = 1e-5

// measure fills in the result's figures from its point and the problem as given.
func (s *Solver) measure() {
	r := &s.result
	if r.Residuals.Primal, r.Violation = s.primalResidual(r.X); r.Residuals.Primal > s.settings.Tol {
		s.tryZeros()
	}
	r.Objective = s.objective(r.X)
	r.Residuals.Dual = s.dualResidual()
	r.Residuals.Gap = s.gapResidual()
	if !valid.IsFinite(r.Objective) {
		r.Residuals.Gap = math.Inf(1)
	}
}

// tryZeros zeroes the entries of X that look like rounding, if that makes it
// feasible. A row over those entries alone cannot hold in any other way.
func (s *Solver) tryZeros() {
	r, x := &s.result, s.sum
	reach := s.inUnits(r.X)
	for j, v := range r.X {
		if x[j] = v; math.Abs(v) <= noise*reach*s.unit[j] {
			x[j] = 0
		}
	}
	s.clip(x)
	if residual, violation := s.primalResidual(x); residual <= s.settings.Tol {
		copy(r.X, x)
		r.Residuals.Primal, r.Violation = residual, violation
	}
}

// objective leaves Qx in s.qx.
func (s *Solver) objective(x []float64) float64 {
	dense.MulVec(s.qx, 1, s.q, dense.Plain, x, 0)
	return vec.Dot(x, s.qx)/2 + vec.Dot(x, s.problem.Linear) + s.problem.Constant
}

// objectiveSize returns the size of the objective's terms. It needs Qx in s.qx.
func (s *Solver) objectiveSize() float64 {
	x := s.result.X
	return math.Abs(vec.Dot(x, s.qx)) + vec.DotMagnitudes(s.problem.Linear, x)
}

// primalResidual covers the rows alone, since a result is clipped to its bounds.
func (s *Solver) primalResidual(x []float64) (residual, violation float64) {
	reach, largest := s.inUnits(x), vec.NormInf(x)
	for i, lo := range s.lo {
		row := s.engine.Row(i)
		value, side := vec.Dot(row, x), lo
		excess := lo - value
		if value > s.hi[i] {
			excess, side = value-s.hi[i], s.hi[i]
		}
		if excess <= 0 {
			continue
		}
		violation = max(violation, excess)
		if !(excess <= residual*(math.Abs(side)+math.Abs(value))) { // else it cannot be the worst
			size := math.Abs(side) + vec.DotMagnitudes(row, x) + min(leak*reach*s.perUnit(row), largest*vec.Norm1(row))
			residual = max(residual, ratio(excess, size))
		}
	}
	return residual, violation
}

// dualResidual needs Qx in s.qx.
func (s *Solver) dualResidual() (residual float64) {
	r, c := &s.result, s.problem.Linear
	s.combineRows()
	// As Q is semidefinite, root(j) times curved bounds the terms of (Qx)_j.
	var largest, curved float64
	for j, v := range r.X {
		s.abs[j] += math.Abs(s.qx[j]) + math.Abs(c[j])
		largest = max(largest, s.abs[j]*s.unit[j])
		curved += s.root(j) * math.Abs(v)
	}
	plain := vec.NormInf(s.abs)
	if vec.NormInf(c) == 0 { // the whole gradient may be a rounded zero
		reach, longest := s.inUnits(r.X), vec.NormInf(r.X)
		for j, unit := range s.unit {
			largest, plain = max(largest, s.q.At(j, j)*unit*unit*reach), max(plain, s.q.At(j, j)*longest)
		}
	}
	for j, size := range s.abs {
		rounding := leak * s.root(j) * curved
		if s.hessian != definite { // far along a ray, it would excuse anything
			rounding = min(rounding, 100*largest/s.unit[j])
		}
		size += min(leak*largest/s.unit[j], plain) + rounding
		residual = max(residual, ratio(math.Abs(s.qx[j]+c[j]-s.sum[j]), size))
	}
	return residual
}

// root returns sqrt(Q_jj).
func (s *Solver) root(j int) float64 { return math.Sqrt(math.Abs(s.q.At(j, j))) }

// gapResidual needs Qx in s.qx.
func (s *Solver) gapResidual() float64 {
	r, e := &s.result, s.engine
	gap, size := 0.0, s.objectiveSize()
	reach, extent := s.inUnits(r.X), s.abs
	for j, v := range r.X {
		extent[j] = math.Abs(v) + leak*reach*s.unit[j]
	}
	for i, y := range r.Y {
		if y != 0 {
			row, side := e.Row(i), held(y, s.lo[i], s.hi[i])
			gap += math.Abs(y * (vec.Dot(row, r.X) - side))
			size += math.Abs(y) * (math.Abs(side) + vec.DotMagnitudes(row, extent))
		}
	}
	for j, z := range r.Bound {
		if z != 0 {
			side := held(-z, e.Lower[j], e.Upper[j])
			gap += math.Abs(z * (r.X[j] - side))
			size += math.Abs(z) * (math.Abs(side) + math.Abs(r.X[j]))
		}
	}
	s.costSize = size
	return ratio(gap, size)
}

// combineRows sets s.sum = A'Y - Bound, and s.abs to the size of its terms.
func (s *Solver) combineRows() {
	r := &s.result
	for j, z := range r.Bound {
		s.sum[j], s.abs[j] = -z, math.Abs(z)
	}
	for i, y := range r.Y {
		if y == 0 {
			continue
		}
		row := s.engine.Row(i)
		vec.Axpy(s.sum, y, row)
		abs := s.abs[:len(row)]
		for j, v := range row {
			abs[j] += math.Abs(y * v)
		}
	}
}

// held returns the side at which a multiplier holds its constraint.
func held(y, lo, hi float64) float64 {
	if y > 0 {
		return lo
	}
	return hi
}

// ratio is a/b, with 0/0 = 0.
func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}

// inUnits returns the length of a point or a direction in the variables' units.
func (s *Solver) inUnits(x []float64) (longest float64) {
	for j, v := range x {
		longest = max(longest, math.Abs(v)/s.unit[j])
	}
	return longest
}

// perUnit returns the most that a'x changes when each variable moves by its unit.
func (s *Solver) perUnit(a []float64) float64 { return vec.DotMagnitudes(a, s.unit) }
