package soc

import (
	"math"

	"github.com/forall/forall"
)

// schedule sets the course of the regularised exchange method.
type schedule struct {
	// Each stage multiplies eps = gamma by shrink, until it is at most last.
	shrink, last float64
	// added is the most indices of one constraint that a subproblem gains.
	added int
}

// printedFirstIndices is the size of the first index set: the ends and the middle.
const printedFirstIndices = 3

// maxExchanges caps the subproblems of a stage, for problems that are not convex.
const maxExchanges = 50

// regularisedExchange is the method of the paper's reference [16]. For a falling
// sequence eps = gamma it
//
//	(a) minimises f + eps |x|^2/2 with the cones at a finite set of indices,
//	(b) drops the indices whose multipliers are zero, and
//	(c) adds indices where lambda < -gamma, and returns to (a) if there are any.
//
// By default eps and gamma are relative to the problem's scale, and the main
// loop takes over, with exchange steps alone if the method is Exchange.
func (s *Solver) regularisedExchange() (forall.Status, error) {
	st, printed := &s.state, s.settings.AsPrinted
	plan := schedule{shrink: 0.1, last: 2e-3, added: math.MaxInt}
	if printed {
		plan = schedule{shrink: 0.5, last: 1e-5, added: 1}
	}
	st.exchanging = true
	for eps, count := 1.0, 0; count < maxExchanges; count++ {
		if status, stop := s.budget.Spent(s.result.Iterations); stop {
			return status, nil
		}
		s.keepBinding()
		if err := s.linearise(); err != nil {
			return forall.Unsolved, err
		}
		if !s.regularisedStep(eps) { // (a)
			break
		}
		if s.addViolators(eps, plan.added) { // (c)
			continue
		}
		if eps <= plan.last {
			break
		}
		eps, count = eps*plan.shrink, 0
	}
	st.exchanging, st.step = s.settings.Method == Exchange, 1
	if printed && st.exchanging {
		return s.concludeExchange()
	}
	return forall.Unsolved, nil
}

// keepBinding is (b).
func (s *Solver) keepBinding() {
	s.nextWorkingSet()
	for j := s.old.finite; j < len(s.old.sites); j++ {
		if from := &s.old.sites[j]; from.idle <= 0 {
			t := s.set.add(site{group: from.group, size: from.size, t: from.t, predicted: from.t})
			copy(s.set.multiplier(t), s.old.multiplier(from))
		}
	}
}

// regularisedStep moves to the minimum of the model of f + eps |x|^2/2.
func (s *Solver) regularisedStep(eps float64) bool {
	sub, st, c := s.sub, &s.state, &s.scale
	s.formSubproblem(epsilon)
	for i, u := range c.unit {
		weight := eps
		if !s.settings.AsPrinted {
			weight *= s.costScale() / (c.span * u * u)
		}
		sub.Linear[i] += weight * s.now.x[i]
		sub.AddCurvature()[i] = math.Sqrt(weight)
	}
	sub.Exact.Rows, sub.Elastic, sub.Damping, sub.Reach = 0, false, 0, s.reach()
	if s.solveSubproblem() != forall.Optimal {
		return false
	}
	s.takeAnswer()
	s.result.Iterations++
	s.report(s.measure())
	for st.step = 1; math.IsNaN(s.meritAlong(st.step)); st.step /= 2 {
		if st.step < 1e-6 {
			return false
		}
	}
	st.step = s.advance(st.step)
	st.change = s.changeAlong(s.d)
	return st.step > 0
}

// addViolators offers the deepest minimisers below -gamma, and reports whether there are any.
func (s *Solver) addViolators(gamma float64, most int) (found bool) {
	for i, f := range s.families {
		lower, depth := &s.now.lower[i], gamma
		if !s.settings.AsPrinted {
			depth = gamma*lower.extent + lower.noise
		}
		for k, peak := range lower.minimisers {
			if k < most && peak.Value > depth {
				s.set.offer(f, peak.T)
				found = true
			}
		}
	}
	return found
}

// concludeExchange judges the point at which the printed schedule ends.
func (s *Solver) concludeExchange() (forall.Status, error) {
	s.addViolators(0, math.MaxInt)
	if err := s.linearise(); err != nil {
		return forall.Unsolved, err
	}
	s.lagrangianHessian()
	clear(s.d)
	s.record(s.measure())
	return s.giveUp("the regularisation ended short of the tolerance")
}
