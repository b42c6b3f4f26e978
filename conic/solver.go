package conic

import (
	"context"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/conditioning"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/run"
)

const (
	defaultTol        = 1e-7
	defaultIterations = 200
)

// Solver solves a problem repeatedly without allocating.
type Solver struct {
	problem  Problem
	settings forall.Settings
	budget   run.Budget
	ws       *dense.Workspace
	stop     func() bool

	layout    layout
	program   program
	units     units
	convexity convexity
	dualizer  dualizer
	dualized  bool
	method    method

	floats float64 // the memory in use, apart from the method's

	ended    forall.Status
	kept     evidence // of best
	best     point    // of the program that the method works on
	given    point    // of program
	verified residuals
	sample   *conditioning.Sample
	held     []bool // the variables that sample leaves out
	result   Result
	ray      []float64
}

// Solve solves a problem once, from a cold start.
func Solve(ctx context.Context, problem Problem, settings Settings) (*Result, error) {
	s, err := newSolver(problem, settings)
	if err != nil {
		return nil, err
	}
	res, err := s.Solve(ctx, nil)
	if err != nil {
		return nil, err
	}
	kept := *res // lets the solver's memory go
	return &kept, nil
}

// NewSolver checks a problem and allocates the memory to solve it. The solver
// keeps the problem's slices and reads them at each solve, so their values may
// be changed in between.
func NewSolver(problem Problem, settings Settings) (*Solver, error) {
	s, err := newSolver(problem, settings)
	if err == nil {
		err = s.load(true)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func newSolver(problem Problem, settings Settings) (*Solver, error) {
	resolved, err := run.Resolve(settings.Settings, defaultTol, defaultIterations)
	if err != nil {
		return nil, err
	}
	s := &Solver{problem: problem, settings: resolved, ws: dense.NewWorkspace(resolved.Workers)}
	s.sample = conditioning.New(s.ws)
	s.stop = func() bool {
		_, stopped := s.budget.Interrupted()
		return stopped
	}
	return s, nil
}

// SetProblem replaces the problem by another of any shape, which the next solve
// checks. The solver keeps its memory, and allocates only where it needs more
// than for every earlier problem.
func (s *Solver) SetProblem(problem Problem) { s.problem = problem }

// load reads the problem and prepares the method, with the problem's cost or
// with none. Each stage's memory is checked before it is taken.
func (s *Solver) load(withCost bool) error {
	problem, p := &s.problem, &s.program
	if err := problem.check(); err != nil {
		return err
	}
	floats := 60*float64(len(problem.Linear)+len(problem.Offset)) + 10*float64(len(problem.A)+2*len(problem.Quadratic))
	for _, b := range problem.PSD {
		floats += float64(b.Size) * (float64(dualRows(b)) + 50)
	}
	if err := run.Fits(s.settings, floats); err != nil {
		return err
	}
	area := s.layout.split(problem)
	floats += 3.25*area + 10*float64(s.layout.entries)
	if err := run.Fits(s.settings, floats+5*area); err != nil {
		return err
	}
	s.layout.build(p, problem, withCost)
	s.units.equilibrate(p)
	working := p
	if s.dualized = s.dualizer.pays(p); s.dualized {
		s.dualizer.build(p, &s.layout.builder)
		working = &s.dualizer.program
	}
	curved := s.convexity.divide(&p.q)
	s.floats = floats + 20*float64(len(working.positions)) + float64(curved)*float64(curved)
	if err := run.Fits(s.settings, s.floats+s.method.plan(working, s.ws.Workers(), false)); err != nil {
		return err
	}
	if err := s.convexity.check(&p.q, curved, s.ws); err != nil {
		return err
	}
	s.method.allocate(s.ws)
	s.best.resize(working)
	s.given.resize(p)
	s.verified.resize(p)
	return nil
}

// shapeResult gives the result the problem's shape.
func (s *Solver) shapeResult() {
	problem, res := &s.problem, &s.result
	res.Summary, res.Ray = forall.Summary{}, nil
	res.X, res.Y = grow.Kept(res.X, len(problem.Linear)), grow.Kept(res.Y, len(problem.Offset))
	res.PSD = grow.Kept(res.PSD, len(problem.PSD))
	for k, b := range problem.PSD {
		res.PSD[k] = grow.Matrix(res.PSD[k], dualRows(b), b.Size)
	}
}

// Solve solves the problem from start, which may be nil, or the Point of the
// last result. Any part of a start may be left empty. The result is valid until
// the next call.
func (s *Solver) Solve(ctx context.Context, start *Point) (*Result, error) {
	s.budget, s.ws.Stop = run.Start(ctx, s.settings), s.stop
	if err := s.load(true); err != nil {
		return nil, err
	}
	warm := start != nil
	if warm {
		if err := s.problem.checkStart(start); err != nil {
			return nil, err
		}
		warm = s.warmStart(start)
	}
	s.shapeResult()
	s.attempt(warm)
	res := &s.result
	if res.Status == forall.Unbounded {
		if err := s.confirmUnbounded(); err != nil {
			return nil, err
		}
	}
	if res.Status == forall.Infeasible && !s.survivesConditioning() {
		res.Status, res.Reason = forall.Stalled, conditioning.Advice
		if status, stopped := s.budget.Interrupted(); stopped {
			res.Status, res.Reason = status, run.Reason(status)
		}
	}
	return res, nil
}

// confirmUnbounded follows up a ray. A problem with a ray is unbounded only if
// it is feasible, so the constraints are solved again with no cost.
func (s *Solver) confirmUnbounded() error {
	res := &s.result
	s.ray = append(s.ray[:0], res.X...)
	if err := s.load(false); err != nil {
		return err
	}
	s.attempt(false)
	if res.Status != forall.Infeasible {
		res.Objective = s.problem.objective(res.X)
	}
	switch res.Status {
	case forall.Optimal:
		res.Status, res.Reason, res.Ray = forall.Unbounded, "the cost falls without limit along a ray", s.ray
		res.Residuals.Dual, res.Residuals.Gap = math.Inf(1), math.Inf(1)
	case forall.Inaccurate, forall.Stalled:
		res.Status, res.Reason = forall.Stalled, "the problem is unbounded if it is feasible, but no feasible point was found"
	}
	return nil
}

// objective returns the cost at x.
func (p *Problem) objective(x []float64) float64 {
	sum := p.Constant
	for j, c := range p.Linear {
		sum += c * x[j]
	}
	for _, e := range p.Quadratic {
		if e.Row == e.Col {
			e.Value /= 2
		}
		sum += e.Value * x[e.Row] * x[e.Col]
	}
	return sum
}
