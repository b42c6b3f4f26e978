package sip

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/vec"
)

// goal is what phase I is asked for.
type goal int

const (
	interiorPoint goal = iota // inside the cone, and feasible if that comes easily
	feasiblePoint             // inside the cone, and feasible well within the tolerance
)

// A warm point gets a share of a cold one: blendRate times its residual, within limits.
const blendRate, leastBlend, mostBlend = 10, 1e-5, 0.5

// enter sets the main method going, and returns the zero ending if it can.
func (s *Solver) enter(start *Point) ending {
	m := s.main
	if !m.place(start) {
		return m.failedEvaluation()
	}
	m.chooseUnits()
	inside := m.barrier.evaluate(m.at)
	if !inside || !m.hasDuals(start) && !m.isDefinite(m.at.x, -edge) {
		return s.restore(interiorPoint)
	}
	begun := m.begin()
	if begun && start != nil {
		begun = m.resume(start)
	}
	switch {
	case !begun && m.blamesCone():
		return s.restore(interiorPoint)
	case !begun:
		return m.failedEvaluation()
	case m.psd > 0 && !m.printed && m.hasDuals(start):
		return s.leaveBoundary()
	}
	return ending{}
}

// leaveBoundary blends a warm point with a cold one, unless it is a solution already.
func (s *Solver) leaveBoundary() ending {
	m := s.main
	m.measure()
	if m.status.shortfall <= 1 {
		return ending{}
	}
	theta := min(max(blendRate*m.status.residuals.Max(), leastBlend), mostBlend)
	m.keepIterate() // the record holds the warm point while the cold one is found
	m.best.kept = false
	if end := s.enter(nil); end.isOver() {
		return end
	}
	if blended := m.blend(&m.best.Point, theta); !blended {
		return s.enter(nil)
	}
	return ending{}
}

// place sets x to the start, and reports whether the functions are defined there.
func (m *method) place(start *Point) bool {
	m.coldStart()
	if start != nil {
		copy(m.at.x, start.X)
		m.clip(m.at.x)
	}
	if m.evaluateStart() {
		return true
	}
	if m.stop() {
		return false
	}
	if moved := m.leaveZero(); moved && m.evaluateStart() {
		return true
	}
	if start == nil { // name the fault at the start that the user knows of
		m.coldStart()
		m.evaluateStart()
	}
	return false
}

// evaluateStart evaluates the constraints at x, and if x is inside the cone the
// objective too. It reports whether all was finite.
func (m *method) evaluateStart() bool {
	m.culprit = nil
	if inside := m.barrier.evaluate(m.at); !inside {
		return m.evaluateConstraints(m.at)
	}
	return m.evaluate(m.at) && m.objective.Gradient(m.gradient, m.at.x)
}

// blamesCone evaluates the iterate again after a failed Step 0, and reports
// whether the cause was that F(x) is not clearly positive definite.
func (m *method) blamesCone() bool {
	if m.stop() {
		return false
	}
	inside := m.barrier.evaluate(m.at)
	return !inside || m.refresh()
}

// failedEvaluation ends a solve that was interrupted, or met a value that is not finite.
func (m *method) failedEvaluation() ending {
	if status, stop := m.budget.Interrupted(); stop {
		return ending{status: status, reason: run.Reason(status)}
	}
	return ending{err: m.explain(m.at.x)}
}

// restore moves the main method to the point that phase I finds, and restarts it.
func (s *Solver) restore(want goal) ending {
	if end := s.findFeasible(want); end.isOver() {
		return end
	}
	switch begun := s.main.begin(); {
	case begun:
		return ending{}
	case s.main.blamesCone():
		return ending{status: forall.Stalled, reason: "no point was found at which the blocks are positive definite"}
	}
	return s.main.failedEvaluation()
}

// findFeasible runs phase I from the main method's x. It returns the zero ending
// if that leaves a point to go on from.
func (s *Solver) findFeasible(want goal) ending {
	m, tol := s.main, s.strictTol()
	if s.first == nil {
		first, err := newPhaseOne(m)
		if err != nil {
			return ending{err: err}
		}
		s.first = first
	}
	o, enough := s.first, math.Sqrt(tol)
	if want == feasiblePoint {
		enough = tol / 100
	}
	end := o.search(enough)
	switch {
	case end.err != nil || o.reached:
		return ending{err: end.err}
	case end.status >= forall.IterationLimit: // the budget is spent
		return end
	case end.status == forall.Optimal && m.isConvex() && o.best.lagrangian > tol/10:
		m.best.kept = false
		return ending{status: forall.Infeasible, reason: "a weighted sum of the constraints is positive for every x"}
	}

	least := o.best.X[m.n]
	flat := least <= tol/10 && !m.isDefinite(m.at.x, -edge)
	if flat { // no feasible point is inside the cone, so relax it within the tolerance
		m.slack = max(2*least, slackShare*tol)
	}
	switch inside := m.barrier.evaluate(m.at); {
	case flat && !inside:
		return ending{status: forall.Stalled, reason: "no feasible point makes the LogDet blocks positive definite"}
	case least <= tol || want == interiorPoint && inside:
		return ending{}
	case o.doubt != "":
		return ending{status: forall.Stalled, reason: "no feasible point was found: " + o.doubt}
	}
	return ending{status: forall.Stalled, reason: "the search for a feasible point ended at a local minimum of the violation"}
}

// confirmUnbounded finds a feasible point for the ray to start from. Far out,
// a constraint that no point meets can look met, so the search starts afresh.
// Where it cannot, the problem is not linear, and diverges saw a feasible iterate.
func (s *Solver) confirmUnbounded() ending {
	m := s.main
	vec.ScaleTo(s.ray, 1/vec.NormInf(m.step), m.step)
	unbounded := ending{status: forall.Unbounded, reason: "the objective falls without limit over feasible points"}
	if !m.isConvex() {
		return unbounded
	}
	m.coldStart()
	if defined := m.evaluateConstraints(m.at); !defined {
		if m.linear || m.stop() {
			return m.failedEvaluation()
		}
		return unbounded
	}
	m.best.kept = false
	if end := s.findFeasible(feasiblePoint); end.isOver() {
		return end
	}
	if !s.first.reached && m.inUnits(m.at.x) > farLinear {
		return ending{status: forall.Stalled, reason: "the objective falls without limit, but no point is clearly feasible"}
	}
	return unbounded
}
