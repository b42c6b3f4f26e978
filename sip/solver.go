package sip

import (
	"context"
	"fmt"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

const (
	defaultIterations = 500
	// maxRestorations caps the returns to phase I.
	maxRestorations = 8
)

// Solver holds the memory for solving one problem many times. The callbacks and
// the numbers in the problem's slices may change between solves; sizes may not.
// Memory for phase I and for finer grids is taken on first need, and kept.
type Solver struct {
	session
	main      *method
	first     *phaseOne
	allowance float64 // the floats that every solve may use
	result    Result
	ray       []float64
	reporting bool // the last evaluation, for the result, is not interrupted
}

// Solve solves the problem once.
func Solve(ctx context.Context, p Problem, settings Settings) (*Result, error) {
	s, err := NewSolver(p, settings)
	if err != nil {
		return nil, err
	}
	return s.Solve(ctx, nil)
}

// NewSolver checks the problem and allocates a solver for it.
func NewSolver(p Problem, settings Settings) (*Solver, error) {
	s, err := newSolver(p, settings)
	if err != nil {
		return nil, fmt.Errorf("sip: %w", err)
	}
	return s, nil
}

func newSolver(p Problem, settings Settings) (s *Solver, err error) {
	tol := run.DefaultTol
	if settings.AsPrinted {
		tol = printedTol
	}
	if settings.Settings, err = run.Resolve(settings.Settings, tol, defaultIterations); err != nil {
		return nil, err
	}
	if settings.Direction < 0 || settings.Direction > lmi.AHO {
		return nil, fmt.Errorf("Settings.Direction is %v", settings.Direction)
	}
	if err := checkProblem(&p); err != nil {
		return nil, err
	}
	floats := methodFloats(&p, settings)
	if run.Fits(settings.Settings, floats) == nil {
		floats += methodFloats(phaseOneShape(&p), settings)
	} else {
		floats *= 2
	}
	if err := run.Fits(settings.Settings, floats); err != nil {
		return nil, err
	}
	s = &Solver{allowance: floats, ray: make([]float64, p.N)}
	s.settings, s.ws = settings, dense.NewWorkspace(settings.Workers)
	s.stop = func() bool {
		_, stop := s.budget.Interrupted()
		return stop && !s.reporting
	}
	s.result.MinEigenvalue = make([]float64, len(p.PSD))
	s.main, err = newMethod(p, &s.session, settings.AsPrinted)
	return s, err
}

// Solve runs from start, or from Problem.Start if that is nil. The result is
// valid until the next call, whose start it may be.
func (s *Solver) Solve(ctx context.Context, start *Point) (*Result, error) {
	s.budget, s.floats = run.Start(ctx, s.settings.Settings), s.allowance
	s.iterations, s.subproblems, s.reported = 0, 0, -1
	s.ws.Stop, s.reporting = s.stop, false
	end := s.solve(start)
	s.ws.Stop, s.reporting = nil, s.iterations > 0
	if end.err != nil {
		return nil, fmt.Errorf("sip: %w", end.err)
	}
	return s.report(end), nil
}

// solve alternates the main method with phase I, which the main method calls
// for by ending as Infeasible or Unbounded: only phase I can confirm either.
func (s *Solver) solve(start *Point) ending {
	m := s.main
	if err := m.reload(); err != nil {
		return ending{err: err}
	}
	if start != nil {
		if err := m.checkStart(start); err != nil {
			return ending{err: err}
		}
	}
	end := s.enter(start)
	for round := 0; end.status == forall.Unsolved && end.err == nil; round++ {
		switch end = m.run(nil); {
		case end.status == forall.Unbounded:
			return s.confirmUnbounded()
		case end.status == forall.Infeasible && round == maxRestorations:
			end, _ = m.conclude("the iteration keeps leaving the feasible set")
			if end.status == forall.Unsolved {
				end.status = forall.Stalled
			}
		case end.status == forall.Infeasible && round == 0 && vec.NormInf(m.at.x) > farNonlinear*max(1, vec.NormInf(m.p.Start)):
			// The iterates ran off before the search found what bounds them. It now knows.
			m.best.kept = false
			end = s.enter(nil)
		case end.status == forall.Infeasible:
			end = s.restore(s.settings.Tol/100, true)
		}
	}
	return end
}

// enter sets the main method going, and returns the zero ending if it can.
func (s *Solver) enter(start *Point) ending {
	m := s.main
	if m.coldStart(); start != nil {
		copy(m.at.x, start.X)
		m.clip(m.at.x)
	}
	inside := m.barrier.evaluate(m.at)
	if !m.isDefined(inside) && (s.stop() || !m.leaveZero() || !m.isDefined(m.barrier.evaluate(m.at))) {
		if start == nil {
			m.coldStart() // name the fault at the start that the user knows of
			m.isDefined(inside)
		}
		return m.failedEvaluation()
	}
	m.chooseUnits()
	if !m.barrier.evaluate(m.at) || !m.hasDuals(start) && !m.isDefinite(m.at.x, -edge) {
		return s.restore(math.Sqrt(s.settings.Tol), false)
	}
	if !m.begin() || start != nil && !m.resume(start) {
		if !s.stop() && m.evaluate(m.at) && m.linearise() { // F(x) is all but singular
			return s.restore(math.Sqrt(s.settings.Tol), false)
		}
		return m.failedEvaluation()
	}
	if m.psd == 0 || m.printed || !m.hasDuals(start) {
		return ending{}
	}
	if m.measure(); m.status.shortfall <= 1 {
		return ending{}
	}
	// The record holds the warm point while a cold one is found to blend it with.
	theta := min(max(10*m.status.residuals.Max(), 1e-5), 0.5)
	m.keepIterate()
	m.best.kept = false
	if end := s.enter(nil); end.status != forall.Unsolved || end.err != nil || m.blend(&m.best.Point, theta) {
		return end
	}
	return s.enter(nil)
}

// isDefined evaluates the constraints at x, and if x is inside the cone the objective too.
func (m *method) isDefined(inside bool) bool {
	m.culprit = nil
	if inside {
		return m.evaluate(m.at) && m.objective.Gradient(m.gradient, m.at.x)
	}
	return m.evaluateConstraints(m.at)
}

// failedEvaluation ends a solve that was interrupted, or met a value that is not finite.
func (m *method) failedEvaluation() ending {
	if status, stop := m.budget.Interrupted(); stop {
		return ending{status: status, reason: spentReason(status)}
	}
	return ending{err: m.explain(m.at.x)}
}

// findFeasible runs phase I from the main method's x. It returns the zero ending
// if that leaves a point to go on from.
func (s *Solver) findFeasible(enough float64, required bool) ending {
	m := s.main
	if s.first == nil {
		var err error
		if s.first, err = newPhaseOne(m); err != nil {
			return ending{err: err}
		}
	}
	o := s.first
	end := o.search(enough)
	if end.err != nil || o.reached {
		return ending{err: end.err}
	}
	if end.status >= forall.IterationLimit {
		return end
	}
	least, tol := o.best.X[m.n], s.settings.Tol
	switch {
	case end.status == forall.Optimal && m.isConvex() && o.best.lagrangian > tol/10:
		m.best.kept = false
		return ending{status: forall.Infeasible, reason: "a weighted sum of the constraints is positive for every x"}
	case least <= tol/10 && !m.isDefinite(m.at.x, -edge):
		// The cone has no interior among feasible points. Relax it within the tolerance.
		if m.slack = max(2*least, tol/20); !m.barrier.evaluate(m.at) {
			return ending{status: forall.Stalled, reason: "no feasible point makes the LogDet blocks positive definite"}
		}
	case least > tol && (required || !m.barrier.evaluate(m.at)):
		return ending{status: forall.Stalled, reason: "the search for a feasible point ended at a local minimum of the violation"}
	}
	return ending{}
}

// restore moves the main method to a feasible point inside the cone, and restarts it.
func (s *Solver) restore(enough float64, required bool) ending {
	if end := s.findFeasible(enough, required); end.status != forall.Unsolved || end.err != nil {
		return end
	}
	if m := s.main; !m.begin() {
		if !s.stop() && (!m.barrier.evaluate(m.at) || m.evaluate(m.at) && m.linearise()) {
			return ending{status: forall.Stalled, reason: "no point was found at which the blocks are positive definite"}
		}
		return m.failedEvaluation()
	}
	return ending{}
}

// confirmUnbounded finds a feasible point for the ray to start from. Far out,
// a constraint that no point meets can look met, so the search starts afresh.
func (s *Solver) confirmUnbounded() ending {
	m := s.main
	vec.ScaleTo(s.ray, 1/vec.NormInf(m.step), m.step)
	end := ending{status: forall.Unbounded, reason: "the objective falls without limit over feasible points"}
	m.coldStart()
	if !m.isConvex() || !m.evaluateConstraints(m.at) {
		return end
	}
	m.best.kept = false
	if failed := s.findFeasible(s.settings.Tol/100, true); failed.status != forall.Unsolved || failed.err != nil {
		return failed
	}
	if !s.first.reached && m.inUnits(m.at.x) > farLinear {
		return ending{status: forall.Stalled, reason: "the objective falls without limit, but no point is clearly feasible"}
	}
	return end
}

// report fills in the result.
func (s *Solver) report(end ending) *Result {
	m, r := s.main, &s.result
	b := &m.best
	if !b.kept {
		m.keepBare()
		if end.status == forall.Infeasible {
			s.first.certify()
		}
	}
	if end.status == forall.Optimal && !m.printed && !m.cutting && !m.qp.whitened {
		m.joinNeighbours()
	}
	b.tidyActive(m.finite)
	*r = Result{
		Summary: forall.Summary{
			Status: end.status, Reason: end.reason, Objective: b.objective, Violation: vec.NormInf(b.violation),
			Residuals: b.residuals, Iterations: s.iterations,
		},
		Point: b.Point, DualObjective: b.lagrangian, KKT: b.kkt,
		MinEigenvalue: r.MinEigenvalue, Resolution: b.resolution, Subproblems: s.subproblems,
	}
	if end.status == forall.Unbounded {
		r.Ray = s.ray
	}
	m.fn.Eval(m.dF, b.X)
	for k, f := range m.dF {
		if k < m.psd || !b.kept {
			least := m.fn.MinEigenvalue(f)
			if r.Violation = max(r.Violation, -least); k < m.psd {
				r.MinEigenvalue[k] = least
			}
		}
	}
	return r
}

// keepBare records the method's x with no multipliers, for a solve that ends
// with no iterate to show. What cannot be evaluated is NaN.
func (m *method) keepBare() {
	b, nan := &m.best, math.NaN()
	b.progress = progress{objective: math.Inf(1), lagrangian: nan, kkt: nan, residuals: forall.Residuals{Primal: nan, Dual: nan, Gap: nan}}
	if m.barrier.evaluate(m.at) || len(m.p.LogDet) == 0 {
		m.at.f = m.objective.Value(m.at.x)
		b.objective = m.value(m.at)
	}
	if !m.evaluateConstraints(m.at) {
		vec.Fill(m.at.violation, nan)
	}
	copy(b.X, m.at.x)
	copy(b.violation, m.at.violation)
	for _, v := range [...][]float64{b.Bound, b.Equality, b.Inequality} {
		clear(v)
	}
	clear(b.groups)
	b.duals.Zero()
	b.Active = b.Active[:0]
	for k, f := range m.families {
		b.resolution[k] = f.searcher.Resolution(f.level)
	}
}
