package sdp

import (
	"context"
	"fmt"
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/conditioning"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/smooth"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/lmi"
)

const (
	epsilon           = 0x1p-52
	defaultIterations = 1000
)

// Solver holds the memory for solving one problem many times. It serves one
// goroutine at a time.
type Solver struct {
	problem  Problem
	settings Settings
	budget   run.Budget
	ws       *dense.Workspace
	// stoppable lets the budget cut a factorisation short. That is so only within
	// a step, since elsewhere a failure would be taken for a fact about the problem.
	stoppable bool

	// n counts the problem's variables, and m its equalities. Vectors in x have
	// one more entry, the relaxation s.
	n, m       int
	objective  *smooth.Scalar
	equalities *smooth.Vector
	cone       *cone
	// fixed marks the entries of x that do not move.
	fixed []bool

	// at is the iterate. The line search fills the other two.
	at, trial, rival *iterate
	derivatives
	measures
	units
	course
	barrier
	newton
	search
	exact *unshifted // for SDPIP
	quasi *quasiNewton

	result Result
	ray    []float64
}

// iterate is the paper's w = (x, y, Z), with the values at x. As in the paper,
// y has the sign of L = f - y'g - <X, Z>.
type iterate struct {
	x, y   []float64
	X, Z   lmi.Matrix
	fx, fz *lmi.Factor
	f      float64
	g      []float64
}

// Solve solves the problem once.
func Solve(ctx context.Context, p Problem, settings Settings) (*Result, error) {
	s, err := NewSolver(p, settings)
	if err != nil {
		return nil, err
	}
	return s.Solve(ctx, nil)
}

// NewSolver checks the problem and allocates a solver for it. The solver keeps
// the problem's slices, whose values may be changed between solves.
func NewSolver(p Problem, settings Settings) (*Solver, error) {
	s, err := newSolver(p, settings)
	if err != nil {
		return nil, fmt.Errorf("sdp: %w", err)
	}
	return s, nil
}

func newSolver(p Problem, settings Settings) (s *Solver, err error) {
	if settings.Settings, err = run.Resolve(settings.Settings, run.DefaultTol, defaultIterations); err != nil {
		return nil, err
	}
	switch settings.Direction {
	case 0:
		settings.Direction = lmi.HKM
	case lmi.HKM, lmi.NT:
	default:
		return nil, fmt.Errorf("Settings.Direction is %v; the method needs a scaling that commutes, HKM or NT", settings.Direction)
	}
	if err := p.check(); err != nil {
		return nil, err
	}
	for k, b := range p.NonlinearPSD {
		if err := b.check(fmt.Sprintf("NonlinearPSD[%d]", k), p.N); err != nil {
			return nil, err
		}
	}
	if err := run.Fits(settings.Settings, p.floats(settings)); err != nil {
		return nil, err
	}
	s = &Solver{problem: p, settings: settings, n: p.N, m: p.Equalities.Len, ws: dense.NewWorkspace(settings.Workers)}
	s.ws.Stop = func() bool { return s.stoppable && s.budget.Stopped() }
	if s.objective, err = smooth.NewScalar("Objective", p.Objective, p.N); err != nil {
		return nil, err
	}
	if s.equalities, err = smooth.NewVector("Equalities", p.Equalities, p.N); err != nil {
		return nil, err
	}
	if s.cone, err = newCone(&s.problem, s.ws); err != nil {
		return nil, err
	}
	s.allocate()
	return s, nil
}

func (s *Solver) allocate() {
	n, m, f := s.n, s.m, s.cone.tangent
	inX := func(vectors ...*[]float64) {
		for _, v := range vectors {
			*v = make([]float64, n+1)
		}
	}
	inG := func(vectors ...*[]float64) {
		for _, v := range vectors {
			*v = make([]float64, m)
		}
	}
	inCone := func(matrices ...*lmi.Matrix) {
		for _, a := range matrices {
			*a = f.NewMatrix()
		}
	}
	for _, w := range []**iterate{&s.at, &s.trial, &s.rival} {
		*w = &iterate{fx: f.NewFactor(), fz: f.NewFactor()}
		inX(&(*w).x)
		inG(&(*w).y, &(*w).g)
		inCone(&(*w).X, &(*w).Z)
	}
	for _, d := range []*direction{&s.step, &s.correction} {
		inX(&d.x)
		inG(&d.y)
		inCone(&d.X, &d.Z)
	}
	inX(&s.gradient, &s.curve, &s.lagrangian, &s.terms, &s.unit, &s.span, &s.origin, &s.anchor, &s.descent, &s.diagonal, &s.spare, &s.image)
	inG(&s.rowSize, &s.firstRowSize, &s.delta, &s.centre, &s.spareG)
	inCone(&s.inverse, &s.spareX, &s.firstReach)
	s.fixed, s.ray = make([]bool, n+1), make([]float64, n)
	s.jacobian, s.scaledJacobian = dense.New(m, n), dense.New(m, n)
	s.hessian, s.matrix, s.factored = dense.New(n, n), dense.New(n+1, n+1), dense.New(n+1, n+1)
	s.sample, s.held = conditioning.New(s.ws), make([]bool, n)
	s.cholesky = chol.New(n+1, s.ws)
	s.scaling, s.margin = f.NewScaling(s.settings.Direction), f.NewFactor()
	s.weights = make([]float64, len(s.cone.blocks))
	s.logs = dense.New(2+m+s.cone.jacobian.Rows+len(s.cone.blocks)-1, n+1)
	if s.settings.SDPIP {
		s.exact = newUnshifted(m, n, s.ws)
	}
	if s.settings.BFGS {
		s.quasi = newQuasiNewton(n)
	}
	s.allocateResult()
}

// Solve runs from start, or from Problem.Start if that is nil. The result is
// valid until the next call, and its Point may be passed as the start.
func (s *Solver) Solve(ctx context.Context, start *Point) (*Result, error) {
	s.budget, s.stoppable = run.Start(ctx, s.settings.Settings), false
	err := s.begin(start)
	if err == nil {
		err = s.iterate()
	}
	if err != nil {
		return nil, fmt.Errorf("sdp: %w", err)
	}
	return &s.result, nil
}

// CheckDerivatives compares the derivatives that the problem's callbacks
// supply, its patterns and its promises of linearity with finite differences
// at x. The error names the first entry that disagrees.
func CheckDerivatives(p Problem, x []float64) error {
	s, err := NewSolver(p, Settings{})
	if err != nil {
		return err
	}
	checks := []func([]float64) error{s.objective.Check, s.equalities.Check, s.cone.inequalities.Check}
	for _, m := range s.cone.nonlinear {
		checks = append(checks, m.checkDerivatives)
	}
	for _, check := range checks {
		if err := check(x); err != nil {
			return fmt.Errorf("sdp: %w", err)
		}
	}
	return nil
}

func (p *Problem) check() error {
	if err := valid.Variables(p.N, p.Lower, p.Upper, p.Start); err != nil {
		return err
	}
	for k, b := range p.PSD {
		if err := b.Check(p.N); err != nil {
			return fmt.Errorf("PSD[%d]: %w", k, err)
		}
	}
	return nil
}

// floats bounds the solver's memory, as a count of float64 values.
func (p *Problem) floats(settings Settings) float64 {
	n := float64(p.N) + 1
	m, rows := float64(max(p.Equalities.Len, 0)), float64(max(p.Inequalities.Len, 0))
	total := 3*n*n + 4*(m+rows)*n + 80*(n+m) + float64(len(p.PSD)+len(p.NonlinearPSD))*n
	total += 700 * (rows + float64(len(p.Lower)+len(p.Upper)+len(p.PSD)+len(p.NonlinearPSD))) // lmi's cost of a block
	total += 2e5 * float64(settings.Workers)                                                  // the packing buffers
	total += conditioning.Floats(math.Inf(1), n)
	if settings.BFGS {
		total += n * n
	}
	if settings.SDPIP {
		total += m * (m + n)
	}
	total += float64(lmi.Bytes(p.PSD, p.N, settings.Workers)) / 8
	for _, b := range p.PSD {
		if size := float64(b.Size); b.Diagonal {
			total += 500 * size
		} else {
			total += 30 * size * size
		}
	}
	for _, b := range p.NonlinearPSD {
		size := float64(b.Size)
		tangent, raw := b.counts(p.N)
		total += 55*size*size + 28*tangent + raw + 10*n
	}
	return total
}
