package soc

import (
	"context"
	"fmt"

	"github.com/forall/forall"
	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/conditioning"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/qsocp"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/smooth"
	"github.com/forall/forall/internal/valid"
)

const defaultIterations = 200

// Solver solves one problem any number of times. It reads the problem's slices
// and calls its functions afresh in each solve.
type Solver struct {
	problem  Problem
	settings Settings
	n        int
	budget   run.Budget
	ctx      context.Context

	objective                *smooth.Scalar
	equalities, inequalities *smooth.Vector
	families                 []*family
	// affine says that all constraints are affine in x.
	affine bool
	// fixedFloats is the memory that does not depend on the subproblem's size.
	fixedFloats float64

	now, trial *iterate
	model      linearisation
	set, old   *workingSet
	scale      scaling
	curve      curvature
	sample     *conditioning.Sample
	sub        *qsocp.Program
	state      state
	best       incumbent
	merit      func(step float64) float64

	d, correction, values []float64
	start, ray            []float64
	anchor, distant       []float64 // the evidence for Unbounded
	fixed                 []bool    // by equal bounds
	held                  []bool    // by a bound or by curvature
	sums                  []float64 // of the multipliers of each group
	work, terms, cone     []float64

	result  Result
	storage []float64 // behind the slices of result.Active
}

// Solve solves the problem from a cold start.
func Solve(ctx context.Context, p Problem, settings Settings) (*Result, error) {
	s, err := NewSolver(p, settings)
	if err != nil {
		return nil, err
	}
	return s.Solve(ctx, nil)
}

// NewSolver checks the problem and the settings. The workspace for subproblems
// is taken during the first solve, and kept.
func NewSolver(p Problem, settings Settings) (*Solver, error) {
	s := &Solver{problem: p, settings: settings, n: p.N}
	var err error
	if s.settings.Settings, err = run.Resolve(settings.Settings, run.DefaultTol, defaultIterations); err != nil {
		return nil, err
	}
	if settings.Method < Reduction || settings.Method > ExchangeThenReduction {
		return nil, fmt.Errorf("Settings.Method is %d, which names no method", settings.Method)
	}
	if err := s.checkData(); err != nil {
		return nil, err
	}
	if err := s.checkMemory(); err != nil {
		return nil, err
	}
	if err := s.wrapFunctions(); err != nil {
		return nil, err
	}
	s.allocate()
	return s, nil
}

func (s *Solver) checkData() error {
	p := &s.problem
	if err := valid.Variables(p.N, p.Lower, p.Upper, p.Start); err != nil {
		return err
	}
	for i, c := range p.ForAll {
		if err := checkConstraint(c); err != nil {
			return fmt.Errorf("ForAll[%d]: %w", i, err)
		}
	}
	return nil
}

func (s *Solver) samples(set index.Set) int {
	if s.settings.AsPrinted && set.Samples == 0 && set.Dim() == 1 {
		return printedSamples
	}
	return peaks.Samples(set, s.n)
}

// checkMemory counts the grids that every solve uses, and a first subproblem.
// Finer grids and larger subproblems are checked when they arise.
func (s *Solver) checkMemory() error {
	p, n := &s.problem, float64(s.n)
	finite := float64(max(p.Equalities.Len, 0)) + float64(max(p.Inequalities.Len, 0))
	s.fixedFloats = 8*n*n + 3*finite*n
	rows, points := finite+float64(len(p.Lower)+len(p.Upper)), 0.0
	for _, c := range p.ForAll {
		points += peaks.Size(c.Set, s.samples(c.Set), 0)
	}
	for _, c := range p.ForAll {
		m, grid := float64(c.Size), peaks.Size(c.Set, s.samples(c.Set), 0)
		s.fixedFloats += (grid+peaks.Size(c.Set, s.samples(c.Set), 1))*(peaks.FloatsPerPoint+m) +
			2*peaks.FloatsPerPeak*min(grid, 2*n+32) + 4*m*(n+4)
		if c.Affine != nil {
			s.fixedFloats += grid * m * (n + 1)
		} else {
			s.fixedFloats += 3 * n
		}
		rows += m * coarseCount(n, grid, points)
	}
	return s.fits(rows)
}

// fits refuses a subproblem with so many rows if the memory limit forbids it.
func (s *Solver) fits(rows float64) error {
	n := float64(s.n)
	return run.Fits(s.settings.Settings, s.fixedFloats+2*rows*n+conditioning.Floats(2*rows, n)+qsocp.Floats(n, rows))
}

// coarseCount is a constraint's share of the indices of the first subproblem,
// which has enough of them to pin down all n variables.
func coarseCount(n, grid, allGrids float64) float64 {
	return min(grid, max(3, (3*n+16)*grid/allGrids))
}

func (s *Solver) wrapFunctions() (err error) {
	p := &s.problem
	if s.objective, err = smooth.NewScalar("Objective", p.Objective, s.n); err != nil {
		return err
	}
	if s.equalities, err = smooth.NewVector("Equalities", p.Equalities, s.n); err != nil {
		return err
	}
	if s.inequalities, err = smooth.NewVector("Inequalities", p.Inequalities, s.n); err != nil {
		return err
	}
	s.fixed, s.held = make([]bool, s.n), make([]bool, s.n)
	s.objective.Fix(s.fixed)
	s.equalities.Fix(s.fixed)
	s.inequalities.Fix(s.fixed)
	s.affine = s.equalities.Linear() && s.inequalities.Linear()
	for i, c := range p.ForAll {
		f, err := newFamily(c, i, s.n, s.samples(c.Set))
		if err != nil {
			return err
		}
		if s.settings.AsPrinted {
			f.search.SearchAsPrinted(false)
		}
		f.inX.Fix(s.fixed)
		s.families = append(s.families, f)
		s.affine = s.affine && c.Affine != nil
	}
	return nil
}

func (s *Solver) allocate() {
	n, finite, size := s.n, s.equalities.Len()+s.inequalities.Len(), 1
	for _, f := range s.families {
		size = max(size, f.Size)
	}
	floats := func(count int) []float64 { return make([]float64, count) }
	groups := len(s.families) + finite
	newIterate := func() *iterate {
		return &iterate{x: floats(n), finite: floats(finite), lower: make([]lowerLevel, len(s.families)), violation: floats(groups)}
	}
	s.now, s.trial, s.set, s.old = newIterate(), newIterate(), &workingSet{}, &workingSet{}
	s.model = linearisation{gradient: floats(n), finite: dense.New(finite, n)}
	s.scale = scaling{unit: floats(n), next: floats(n), weight: floats(groups + 1), cost: floats(n)}

	ws := dense.NewWorkspace(s.settings.Workers)
	ws.Stop = s.budget.Stopped
	s.curve = curvature{mixed: floats(3 * n), slopes: floats(3 * size), objectiveTerms: floats(n), objectiveBend: floats(n), constraintBend: floats(n)}
	if !s.affine || !s.objective.Linear() || s.settings.Method != Reduction || s.settings.AsPrinted {
		c := &s.curve
		c.exact, c.convex, c.term = dense.New(n, n), dense.New(n, n), dense.New(n, n)
		c.cholesky, c.eigen, c.ws = chol.New(n, ws), eig.New(n, ws), ws
	}
	s.sample = conditioning.New(ws)
	s.sub = qsocp.New(n, ws, s.settings.Settings)
	s.sub.Unit = s.scale.unit
	s.merit = s.meritAlong

	s.start, s.ray, s.anchor, s.work, s.terms = floats(n), floats(n), floats(n), floats(n), floats(n)
	s.distant = floats(n)
	s.d, s.correction, s.sums, s.cone = floats(n), floats(n), floats(groups), floats(size)
	s.best.allowed = floats(len(s.families))
	s.result.Point = Point{X: floats(n), Equality: floats(s.equalities.Len()), Inequality: floats(s.inequalities.Len()), Bound: floats(n)}
	s.result.Resolution = make([]index.Resolution, len(s.families))
}

// Solve runs from start, or from Problem.Start if start is nil. The result is
// valid until the next call, and its Point may be that call's start.
func (s *Solver) Solve(ctx context.Context, start *Point) (*Result, error) {
	s.ctx, s.budget = ctx, run.Start(ctx, s.settings.Settings)
	if err := s.begin(start); err != nil {
		return nil, err
	}
	status, err := forall.Unsolved, error(nil)
	if s.settings.Method >= Exchange {
		status, err = s.regularisedExchange()
	}
	if status == forall.Unsolved && err == nil {
		status, err = s.iterate()
	}
	if err != nil {
		return nil, err
	}
	return s.finish(status), nil
}
