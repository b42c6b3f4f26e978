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
// Memory for phase I, finer grids and whitening is taken on first need, and kept.
type Solver struct {
	sharedState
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
	s.main, err = newMethod(p, &s.sharedState, settings.AsPrinted)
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
	for round := 0; !end.isOver(); round++ {
		end = m.run(nil)
		switch {
		case end.status == forall.Unbounded:
			return s.confirmUnbounded()
		case end.status != forall.Infeasible:
			return end
		case round == maxRestorations:
			const reason = "the iteration keeps leaving the feasible set"
			if end = m.conclude(reason); !end.isOver() {
				end = ending{status: forall.Stalled, reason: reason}
			}
		case round == 0 && vec.NormInf(m.at.x) > farNonlinear*max(1, vec.NormInf(m.p.Start)):
			// The iterates ran off before the search found what bounds them. It now knows.
			m.best.kept = false
			end = s.enter(nil)
		default:
			end = s.restore(feasiblePoint)
		}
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
