package soc

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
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

	// detours counts the saddles left, and detour is what remains of the last try.
	detours, detour int

	// far says that x is faraway, anchored that s.anchor is feasible, and escaped that s.ray is set.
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

// iterate is Algorithm 1.
func (s *Solver) iterate() (forall.Status, error) {
	st, printed := &s.state, s.settings.AsPrinted
	for {
		if status, stop := s.budget.Spent(s.result.Iterations); stop {
			return s.outOfBudget(status)
		}
		// Step 1: reduce to finitely many cones (2.4), and solve QSOCP(x, eps).
		if printed {
			s.reduceAsPrinted()
		} else {
			s.rescale()
			s.reduce()
		}
		if err := s.linearise(); err != nil {
			return forall.Unsolved, err
		}
		if printed && !s.directionAsPrinted() || !printed && !s.direction() {
			return s.giveUp("a subproblem could not be solved")
		}
		s.result.Iterations++

		// Step 2: test for convergence, or for evidence that there is no solution.
		q := s.assess()
		s.report(q)
		if status, again, err := s.conclude(q); again {
			continue
		} else if status != forall.Unsolved || err != nil {
			return status, err
		}

		// Steps 3 and 4: update the penalty parameter, and search along d.
		search := s.lineSearch
		if s.updatePenalty(); printed {
			search = s.lineSearchAsPrinted
		}
		before := s.penalised(s.now.f, s.infeasibility(s.now))
		st.step = s.advance(search())
		st.fall = before - s.penalised(s.now.f, s.infeasibility(s.now))
		s.result.History[len(s.result.History)-1].Step = st.step
		st.change = st.step * s.changeAlong(s.d)
		if printed && st.step == 0 {
			return s.giveUp("the line search failed")
		}

		// Step 5 is the next subproblem's Hessian. Here its kind is chosen.
		if !printed {
			s.adaptDamping()
			s.chooseModel(q)
			s.watchFeasibility(q)
		}
	}
}

func (s *Solver) report(q quality) {
	w := s.set
	s.result.History = append(s.result.History, Iteration{Direction: vec.Norm2(s.d), KKT: q.kkt, Indices: len(w.sites) - w.finite})
	s.budget.Report(forall.Progress{Iteration: s.result.Iterations, Objective: s.now.f, Residuals: q.Residuals, Step: s.state.step})
}

// maxIdle is the number of fruitless iterations in a row that ends a run.
const maxIdle = 12

// conclude is Step 2. It returns Unsolved if the run goes on, and again if it
// does so from another point or on a finer grid.
func (s *Solver) conclude(q quality) (status forall.Status, again bool, err error) {
	st := &s.state
	// Far away, a small relative violation says nothing of feasibility.
	if q.Primal*max(1, s.scale.length(s.now.x)/s.scale.first) <= s.settings.Tol && s.scale.length(s.now.x) <= nearby*s.scale.first {
		st.anchored = true
		copy(s.anchor, s.now.x)
	}
	if st.escaped && st.anchored {
		return forall.Unbounded, false, nil
	}
	if st.restoring {
		return s.concludeRestoration(q)
	}
	if s.diverges(q) {
		return s.concludeDivergence(q)
	}
	gain := s.consider(q)
	st.idle, st.gains = st.idle+1, max(st.gains, 1)*max(gain, 1)
	if st.gains >= 2 || st.fall > 10*s.meritNoise() && !s.best.optimal(s.settings.Tol) {
		st.idle, st.gains = 0, 1
	}
	switch {
	case s.settings.AsPrinted && vec.Norm2(s.d) > printedStop:
	case s.settings.AsPrinted:
		return s.confirm()
	case st.detour > 0 && s.best.optimal(s.settings.Tol) && q.Max() > s.settings.Tol:
		st.detour--
	case s.accurate(q, gain):
		if gain > 1 && st.detour == 0 && s.leaveSaddle() {
			return forall.Unsolved, true, nil
		}
		return s.confirm()
	case st.idle >= maxIdle:
		status, err = s.giveUp("the steps no longer make progress")
	}
	return status, false, err
}

// accurate reports whether the best point is optimal, and not worth improving.
// A fast tail is followed beyond the tolerance, which costs at most a step or two.
func (s *Solver) accurate(q quality, gain float64) bool {
	tol := s.settings.Tol
	return s.best.optimal(tol) &&
		(s.best.strict <= tol/1000 || s.best.strict <= tol && (gain < 10 || q.settled) || s.state.idle >= maxIdle/2)
}

// outOfBudget ends a run at a limit. One that had only been polishing is Optimal.
func (s *Solver) outOfBudget(limit forall.Status) (forall.Status, error) {
	if tol := s.settings.Tol; limit == forall.IterationLimit && s.best.optimal(tol) && s.best.strict <= tol {
		if status, again, err := s.confirm(); !again {
			return status, err
		}
	}
	return limit, nil
}

// giveUp ends a run that cannot go on, with what its best point deserves.
func (s *Solver) giveUp(reason string) (forall.Status, error) {
	if status, stop := s.budget.Interrupted(); stop {
		return status, nil
	}
	if s.best.optimal(s.settings.Tol) {
		if status, again, err := s.confirm(); !again {
			return status, err
		}
	}
	s.result.Reason = reason
	return s.shortfall(), nil
}

func (s *Solver) shortfall() forall.Status {
	if s.best.near(s.settings.Tol) {
		return forall.Inaccurate
	}
	return forall.Stalled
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
