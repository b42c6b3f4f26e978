package activeset

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
)

// Every threshold is relative to the size of the terms that were summed, so
// that scaling the cost, a row or a variable changes no decision.
const (
	rounding           = 1e-14 // of a constraint's value
	negligible         = 1e-22 // of a whole vector, for an entry that should be zero
	dependent          = 1e-12 // of d2, and of an entry of the dual direction
	clearlyIndependent = 1e-10
	cancelled          = 1e-7  // of the remainder of a dependent normal
	contradiction      = 1e-10 // of the gap between the sides of dependent constraints

	maxRounds = 40
	maxSlop   = 1e4
)

// Solve resumes from the present working set. It asks stop, if not nil, before
// each step. The status is Optimal, Infeasible, Cancelled if stop said so, or
// Stalled if rounding made the method cycle or overflow.
func (s *Solver) Solve(stop func() bool) forall.Status {
	s.Steps, s.slop = 0, 1
	clear(s.X)
	clear(s.u)
	for i := len(s.working) - 1; i >= 0; i-- {
		if k := s.working[i]; math.IsInf(s.limit(k, s.side[k]), 0) {
			s.drop(i)
		}
	}
	status := forall.Cancelled
	if s.admitEqualities(stop) {
		status = s.iterate(stop)
	}
	if status != forall.Infeasible {
		s.publish()
	}
	return status
}

// iterate is the paper's algorithm, in rounds. Steps pile up rounding in x, so
// each round starts by refining it, and only a round with no step is the last.
func (s *Solver) iterate(stop func() bool) forall.Status {
	maxSteps := 1000 + 50*(s.n+s.rows)
	for round := range maxRounds {
		if round > 3 {
			s.slop = min(10*s.slop, maxSlop)
		}
		s.settle() // Step 0
		if !(s.reach < math.Inf(1)) {
			return forall.Stalled
		}
		before := s.Steps
		for {
			k, side := s.choose() // Step 1
			if k < 0 {
				break
			}
			if stop != nil && stop() {
				return forall.Cancelled
			}
			if s.Steps > maxSteps {
				return forall.Stalled
			}
			if status := s.enter(k, side); status != forall.Unsolved { // Step 2
				return status
			}
		}
		if s.Steps == before {
			return forall.Optimal
		}
	}
	return forall.Stalled
}

// enter raises the multiplier of the violated constraint k until it holds,
// dropping each working inequality whose multiplier reaches zero on the way.
// It returns Unsolved if the method can go on.
func (s *Solver) enter(k int, side float64) forall.Status {
	s.project(k, side)
	multiplier := 0.0
	for { // each pass but the last shrinks the working set
		// Step 2(a): the directions.
		q := len(s.working)
		size := s.dualDirection(k)
		free := vec.Norm2(s.d[q:])
		inSpan := free <= dependent*size && (s.cancels(k, side) || free == 0)

		// Step 2(b): the partial and the full step length.
		partial, blocking := s.ratioTest(dependent * size)
		full := math.Inf(1)
		if !inSpan {
			full = max(0, side*(s.limit(k, side)-s.dot(k, s.X))) / free / free
		} else if s.isImplied(k, side, blocking < 0) {
			s.implied[k] = s.epoch
			return forall.Unsolved
		} else if blocking < 0 { // Step 2(c)(i)
			s.certify(k, side)
			return forall.Infeasible
		}
		t := min(partial, full)
		if !(t < math.Inf(1)) {
			return forall.Stalled
		}

		// Step 2(c)(ii) and (iii): a step in the dual space, or in both.
		s.Steps++
		vec.Axpy(s.u[:q], -t, s.dual[:q])
		multiplier += t
		if !inSpan {
			vec.Axpy(s.X, t, s.z)
			s.drift = max(s.drift, t*free)
		}
		if full <= partial {
			s.add(k, side, multiplier)
			return forall.Unsolved
		}
		s.drop(blocking)
		vec.Axpy(s.z, s.d[q-1], s.jt.Row(q-1))
	}
}

// ratioTest returns the longest step that keeps the multipliers of the working
// inequalities nonnegative, and the position of the one that limits it, or -1.
// Terms of the dual direction no larger than noise do not count.
func (s *Solver) ratioTest(noise float64) (step float64, blocking int) {
	step, blocking = math.Inf(1), -1
	pivot := 0.0
	for i, k := range s.working {
		term := s.dual[i] * s.length[k]
		if term <= noise || s.isEquality(k) {
			continue
		}
		if t := max(0, s.u[i]) / s.dual[i]; t < step || t == step && term > pivot {
			step, blocking, pivot = t, i, term
		}
	}
	return step, blocking
}
