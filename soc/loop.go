package soc

import (
	"math"

	"github.com/forall/forall"
)

// state is what Algorithm 1 carries from one iteration to the next.
type state struct {
	penalty float64 // rho
	step    float64 // the last s
	promise float64 // the fall in the penalty function that the last d promised
	fall    float64 // and the fall that it gave
	change  float64 // what the last step did to the weighted constraints
	// A full step divides the damping by relief.
	damping, relief float64

	// indulged says that a step was let raise the penalty function from a point with these values.
	indulged                         bool
	debtObjective, debtInfeasibility float64

	// moving says that the subproblem relied on local reduction. While exchanging
	// it does not: it holds cones at fixed indices, and no more.
	moving, exchanging bool
	settled            bool    // only the multipliers are left to improve
	slow, spell        int     // iterations without a gain, and those that exchanging lasts
	gained             float64 // the residual at the last gain

	// While restoring, steps lower the infeasibility, until it reaches the goal.
	restoring bool
	goal      float64
	short     int     // short steps in a row
	idle      int     // iterations in a row that achieved nothing
	gains     float64 // the factor by which they lowered the residual, in all
	nudges    int
	certified bool // the result holds a certificate of infeasibility
	doubted   bool // an ill-conditioned basis may undo that certificate

	// detours counts the saddles left, and detour is what remains of the last try.
	detours, detour int

	// far says that x is faraway, anchored that s.anchor is feasible, and escaped that s.distant is.
	far, anchored, escaped     bool
	firstObjective, firstSlope float64
}

func (s *Solver) initialState(warm bool) state {
	st := state{damping: firstDamping, relief: 1e3, goal: math.Inf(1), gained: math.Inf(1), spell: 1, firstSlope: -1}
	if warm {
		st.damping = leastDamping
	}
	if s.settings.AsPrinted {
		st.penalty = printedPenalty
	}
	return st
}

// rules are the steps of Algorithm 1 in which the default departs from the paper.
type rules struct {
	reduce        func(*Solver)
	direction     func(*Solver) bool
	updatePenalty func(*Solver)
	lineSearch    func(*Solver) float64
	// prepareNext reports whether there can be a next iteration.
	prepareNext func(*Solver, quality) bool
}

func (s *Solver) rules() rules {
	if s.settings.AsPrinted {
		return rules{(*Solver).reduceAsPrinted, (*Solver).directionAsPrinted, (*Solver).updatePenaltyAsPrinted,
			(*Solver).lineSearchAsPrinted, (*Solver).prepareNextAsPrinted}
	}
	return rules{(*Solver).reduce, (*Solver).direction, (*Solver).updatePenalty, (*Solver).lineSearch, (*Solver).prepareNext}
}

// iterate is Algorithm 1. Step 0 is begin.
func (s *Solver) iterate() (forall.Status, error) {
	rules := s.rules()
	for {
		if status, stop := s.budget.Spent(s.result.Iterations); stop {
			return s.outOfBudget(status)
		}
		// Step 1: reduce to finitely many cones (2.4), and solve QSOCP(x, eps).
		rules.reduce(s)
		if err := s.linearise(); err != nil {
			return forall.Unsolved, err
		}
		if !rules.direction(s) {
			return s.giveUp("a subproblem could not be solved")
		}
		s.result.Iterations++

		// Step 2: test for convergence, or for evidence that there is no solution.
		q := s.assess()
		s.report(q)
		status, again, err := s.conclude(q)
		if status != forall.Unsolved || err != nil {
			return status, err
		}
		if again {
			continue
		}

		// Step 3: update the penalty parameter of (3.7).
		rules.updatePenalty(s)

		// Step 4: search along d, and move.
		s.takeStep(rules.lineSearch)

		// Step 5: choose the kind of B. It is formed with the next subproblem.
		if !rules.prepareNext(s, q) {
			return s.giveUp("the line search failed")
		}
	}
}

// prepareNext learns from the last step. Even one of zero leaves something to try.
func (s *Solver) prepareNext(q quality) bool {
	s.adaptDamping()
	s.chooseModel(q)
	s.watchFeasibility(q)
	return true
}

func (s *Solver) report(q quality) {
	s.budget.Report(forall.Progress{Iteration: s.result.Iterations, Objective: s.now.f, Residuals: q.Residuals, Step: s.state.step})
}

// chooseModel falls back on exchange steps when local reduction is slow, as it is
// at a flat or degenerate minimiser. Each spell of them is twice as long as the last.
func (s *Solver) chooseModel(q quality) {
	st := &s.state
	st.slow++
	st.settled = q.Gap <= 1e-4*s.settings.Tol && q.Primal <= s.settings.Tol
	switch {
	case s.settings.Method == Exchange && !st.restoring:
		st.exchanging = true
	case st.exchanging:
		if st.slow >= st.spell && !q.settled {
			st.exchanging, st.slow, st.gained = false, 0, q.strict
		}
	case q.strict < st.gained/4 || !st.moving:
		st.slow, st.gained = 0, q.strict
	case st.slow >= 3 || st.step == 0 || q.settled:
		st.exchanging, st.slow, st.spell = true, 0, min(2*st.spell, 64)
	}
}
