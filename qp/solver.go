package qp

import (
	"context"
	"fmt"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/activeset"
	"github.com/forall/forall/internal/conditioning"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
)

// Solver solves one problem again and again without allocating. Between solves
// the caller may change any value in the problem's slices and matrices.
type Solver struct {
	problem  Problem
	settings forall.Settings
	n        int
	engine   *activeset.Solver // holds the rows and the bounds
	q        dense.Matrix      // Q as it was last read
	lo, hi   []float64         // the sides of the rows, added ones included

	hessian  hessianState
	unit     []float64 // the scale of each variable
	proximal proximal
	sample   *conditioning.Sample
	held     []bool // the variables that sample leaves out

	budget     run.Budget
	stop       func() bool // s.spent, bound once
	stopped    forall.Status
	iterations int // those before the engine's present solve

	result       Result
	ray          []float64
	qx, sum, abs []float64 // scratch for the residuals
	costSize     float64   // the denominator of the last Gap
}

// hessianState says what the engine's factors belong to.
type hessianState int

const (
	unfactored hessianState = iota
	definite                // Q itself
	shifted                 // Q plus the proximal weights
)

// Solve solves a problem from a cold start.
func Solve(ctx context.Context, p Problem, settings Settings) (*Result, error) {
	s, err := newSolver(p, settings)
	if err != nil {
		return nil, fmt.Errorf("qp: %w", err)
	}
	return s.Solve(ctx, nil)
}

// NewSolver checks a problem and allocates all that its solves need. It keeps
// the problem's slices, and never writes to them.
func NewSolver(p Problem, settings Settings) (*Solver, error) {
	s, err := newSolver(p, settings)
	if err != nil {
		return nil, fmt.Errorf("qp: %w", err)
	}
	s.sample.Reserve(cap(s.lo), s.n) // few solves need it, so one alone waits until then
	return s, nil
}

func newSolver(p Problem, settings Settings) (*Solver, error) {
	if err := p.checkShapes(); err != nil {
		return nil, err
	}
	if extra := settings.ExtraRows; extra < 0 || extra > math.MaxInt-p.A.Rows {
		return nil, fmt.Errorf("setting ExtraRows is %d, which is out of range", extra)
	}
	n, m := len(p.Linear), p.A.Rows+settings.ExtraRows
	fn, fm := float64(n), float64(m)
	common, err := run.Resolve(settings.Settings, run.DefaultTol, int(min(2000+50*(fn+fm), math.MaxInt32)))
	if err != nil {
		return nil, err
	}
	if err := run.Fits(common, float64(activeset.Bytes(n, m))/8+conditioning.Floats(fm, fn)+fn*fn+16*fn+10*fm); err != nil {
		return nil, err
	}
	if err := p.checkVectors(); err != nil {
		return nil, err
	}
	if err := p.checkMatrices(); err != nil {
		return nil, err
	}
	vector := func() []float64 { return make([]float64, n) }
	ws := dense.NewWorkspace(common.Workers)
	s := &Solver{
		problem: p, settings: common, n: n,
		engine: activeset.New(n, m, ws),
		q:      dense.New(n, n), lo: make([]float64, p.A.Rows, m), hi: make([]float64, p.A.Rows, m),
		unit: vector(), proximal: newProximal(n, m), sample: conditioning.New(ws), held: make([]bool, n),
		ray: vector(), qx: vector(), sum: vector(), abs: vector(),
	}
	s.result.Point = Point{X: vector(), Y: make([]float64, m), Bound: vector()}
	s.stop, ws.Stop = s.spent, s.interrupted
	for i := range p.A.Rows {
		s.engine.AddRow(p.A.Row(i), 0, 0)
	}
	return s, nil
}

// AddRow appends the constraint lower <= a'x <= upper for all later solves, and
// copies a. Its multiplier follows those of the earlier rows. A warm start from
// the last result then goes on from the same factors.
func (s *Solver) AddRow(a []float64, lower, upper float64) error {
	if len(s.lo) == cap(s.lo) {
		return fmt.Errorf("qp: no room for another row: Settings.ExtraRows is %d", cap(s.lo)-s.problem.A.Rows)
	}
	if err := valid.Vector("a", a, s.n); err != nil {
		return fmt.Errorf("qp: added row: %w", err)
	}
	if !(lower <= upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
		return fmt.Errorf("qp: added row: no value lies between lower = %v and upper = %v", lower, upper)
	}
	s.engine.AddRow(a, lower, upper)
	s.lo, s.hi = append(s.lo, lower), append(s.hi, upper)
	return nil
}

// Solve reads the problem's values afresh and solves it. The result is valid
// until the next call.
//
// A nil start is a cold start. Otherwise the signs of its multipliers are the
// first guess at the active constraints, and the factors are kept as far as Q
// and the active rows are unchanged. Its X matters only if Q is singular. Any
// of its slices may be nil, and it may be the Point of the last result.
func (s *Solver) Solve(ctx context.Context, start *Point) (*Result, error) {
	s.budget, s.iterations = run.Start(ctx, s.settings), 0
	if err := s.load(start); err != nil {
		return nil, fmt.Errorf("qp: %w", err)
	}
	if s.hessian == unfactored {
		s.factorize()
	}
	if s.interrupted() {
		return s.abandon(), nil
	}
	if s.hessian == definite {
		copy(s.engine.Linear, s.problem.Linear)
		if start != nil {
			s.engine.Hint(start.Y, start.Bound)
		}
		if status := s.runEngine(); status != forall.Stalled && s.judge(status) {
			return &s.result, nil
		}
		// Q is a poor metric for these rows. The proximal weights are a better one.
		start = nil
	}
	if err := s.solveProximal(start); err != nil {
		return nil, fmt.Errorf("qp: %w", err)
	}
	return &s.result, nil
}

// load checks the problem's present values and hands them to the engine.
func (s *Solver) load(start *Point) error {
	p, e := &s.problem, s.engine
	if err := p.checkVectors(); err != nil {
		return err
	}
	if start == nil {
		s.hessian = unfactored
	} else if err := checkStart(start, s.n, len(s.lo)); err != nil {
		return err
	}
	if err := s.loadMatrices(); err != nil {
		return err
	}
	copySides(e.Lower, p.Lower, -1)
	copySides(e.Upper, p.Upper, 1)
	copySides(s.lo[:p.A.Rows], p.RowLower, -1)
	copySides(s.hi[:p.A.Rows], p.RowUpper, 1)
	for i, lo := range s.lo {
		e.SetSides(i, lo, s.hi[i])
	}
	return nil
}

// loadMatrices copies the rows that have changed. Only then is there anything
// new to check.
func (s *Solver) loadMatrices() (err error) {
	p, checked := &s.problem, false
	changed := func(now, before []float64) bool {
		if vec.Identical(now, before) {
			return false
		}
		if !checked {
			err, checked = p.checkMatrices(), true
		}
		return err == nil
	}
	for i := range p.Quadratic.Rows {
		if row := p.Quadratic.Row(i); changed(row, s.q.Row(i)) {
			copy(s.q.Row(i), row)
			s.hessian = unfactored
		}
	}
	for i := range p.A.Rows {
		if row := p.A.Row(i); changed(row, s.engine.Row(i)) {
			s.engine.SetRow(i, row)
		}
	}
	return err
}

// factorize gives Q to the engine, unless it is singular to working precision.
// Rounding lets the Cholesky factorisation of many a singular matrix succeed.
func (s *Solver) factorize() {
	if !s.engine.SetHessian(s.q) || s.engine.Condition()*float64(s.n) > 1e14 {
		return
	}
	s.hessian = definite
	for j := range s.unit {
		s.unit[j] = 1 / math.Sqrt(s.q.At(j, j))
	}
}

// runEngine solves the engine's problem within the budget, and copies its
// point into the result.
func (s *Solver) runEngine() forall.Status {
	e, r := s.engine, &s.result
	status := e.Solve(s.stop)
	s.iterations += e.Steps
	r.Y = r.Y[:len(s.lo)]
	copy(r.Y, e.Y)
	copy(r.Bound, e.Bound)
	copy(r.X, e.X)
	if !valid.AllFinite(r.X) || !valid.AllFinite(r.Y) || !valid.AllFinite(r.Bound) {
		s.clearPoint()
		status = forall.Stalled
	}
	s.clip(r.X)
	if status == forall.Cancelled {
		return s.stopped
	}
	return status
}

// spent is what the engine asks before each step.
func (s *Solver) spent() (ended bool) {
	steps := s.iterations + s.engine.Steps
	if s.settings.Progress != nil {
		// The method keeps the other two residuals at zero.
		primal, _ := s.primalResidual(s.engine.X)
		s.budget.Report(forall.Progress{
			Iteration: steps, Objective: s.objective(s.engine.X),
			Residuals: forall.Residuals{Primal: primal}, Step: 1,
		})
	}
	s.stopped, ended = s.budget.Spent(steps)
	return ended
}

// judge completes the result for the engine's claim, and reports whether the
// problem as given bears the claim out.
func (s *Solver) judge(status forall.Status) bool {
	s.measure()
	switch {
	case status == forall.Optimal && !(s.result.Residuals.Max() <= s.settings.Tol):
		return false
	case status == forall.Unbounded && !(s.result.Residuals.Primal <= s.settings.Tol):
		return false
	case status == forall.Infeasible && !s.provesInfeasible():
		return false
	}
	s.finish(status)
	return true
}

func (s *Solver) interrupted() bool {
	_, ended := s.budget.Interrupted()
	return ended
}

// abandon ends an interrupted solve that has no point to offer.
func (s *Solver) abandon() *Result {
	status, _ := s.budget.Interrupted()
	s.clearPoint()
	if s.hessian == unfactored {
		vec.Fill(s.unit, 1)
	}
	s.measure()
	s.finish(status)
	return &s.result
}

func (s *Solver) clearPoint() {
	r := &s.result
	r.Y = r.Y[:len(s.lo)]
	clear(r.X)
	clear(r.Y)
	clear(r.Bound)
	s.clip(r.X)
}

func (s *Solver) clip(x []float64) {
	for j, v := range x {
		x[j] = min(max(v, s.engine.Lower[j]), s.engine.Upper[j])
	}
}

func (s *Solver) finish(status forall.Status) {
	r := &s.result
	r.Status, r.Iterations, r.Ray = status, s.iterations, nil
	switch status {
	case forall.Optimal:
		r.Reason = ""
	case forall.Infeasible:
		r.Reason = "the constraints contradict one another"
	case forall.Unbounded:
		r.Reason, r.Ray = "the objective falls for ever along a feasible ray", s.ray
	case forall.Inaccurate, forall.Stalled:
		r.Reason = "rounding keeps the residuals above the tolerance"
		if s.sample.Ill() {
			r.Reason = conditioning.Advice
		}
	default:
		r.Reason = run.Reason(status)
	}
}
