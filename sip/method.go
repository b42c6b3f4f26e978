package sip

import (
	"fmt"
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/activeset"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/smooth"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/lmi"
)

// sharedState is what one solve's phases share.
type sharedState struct {
	settings    Settings
	ws          *dense.Workspace
	budget      run.Budget
	stop        func() bool
	floats      float64 // the workspace that the memory guard has allowed
	iterations  int
	subproblems int
	reported    int // the last iteration passed to Progress
}

// strictTol is the tolerance on the evidence for Infeasible and Unbounded, which a loose Tol must not weaken.
func (s *sharedState) strictTol() float64 { return min(s.settings.Tol, run.DefaultTol) }

// method runs Algorithm 1 on one problem: the user's, or that of phase I.
//
// Constraints are numbered in groups: each equality, each inequality, and then
// each ForAll constraint. The first finite rows of the QP are the first groups.
type method struct {
	*sharedState
	p       Problem
	n       int
	printed bool
	// linear says that f and every constraint are affine in x.
	linear bool
	// feasibleByDesign marks phase I, and reached that it met its goal.
	feasibleByDesign, reached bool

	objective                *smooth.Scalar
	equalities, inequalities *smooth.Vector
	families                 []*family
	finite                   int
	lower, upper             []float64
	barrier

	at, trial *iterate
	// The derivatives at the iterate.
	gradient, jacobian []float64
	objectiveHessian   dense.Matrix

	subproblem
	sampler
	groups []group
	scales
	status    progress
	dualScale []float64 // what each entry of (2.1) is measured against
	control
	best record
}

// iterate is a point with the values of all the functions there.
type iterate struct {
	x         []float64
	f         float64
	values    []float64 // of the finite constraints
	peaks     [][]peaks.Peak
	violation []float64 // of each group
	matrix    lmi.Matrix
	factor    *lmi.Factor
}

// group is what the method knows of one finite constraint or one family.
type group struct {
	size    float64 // its largest term
	noise   float64 // the rounding error in its value
	weight  float64 // the sum of the magnitudes of its multipliers
	held    float64 // that sum at the iterate, while weight follows the QP
	penalty float64 // rho
	left    float64 // the violation of its linearisation after the full step
}

// samplesFor returns the grid size of a constraint.
func samplesFor(c *Constraint, n int, printed bool) int {
	if printed && c.Set.Dim() == 1 {
		return printedSamples
	}
	return peaks.Samples(c.Set, n)
}

// gridFloats is the workspace of a family that works on one level and rechecks on the next.
func gridFloats(c *Constraint, n, samples, level int) float64 {
	working, finer := peaks.Size(c.Set, samples, level), peaks.Size(c.Set, samples, level+1)
	if finer > math.MaxInt32 {
		finer *= 1 << 20 // beyond what the grid can number
	}
	return working*float64(n+1) + (working+finer)*(peaks.FloatsPerPoint+1)
}

// methodFloats estimates the workspace of a method, before any is allocated.
func methodFloats(p *Problem, s Settings) float64 {
	n := float64(p.N)
	finite := float64(p.Equalities.Len) + float64(p.Inequalities.Len)
	rows := finite + 5*n + 8*float64(len(p.ForAll)) + 65
	total := 9*n*n + 64*n + (1.05*n+32)*rows + (3*n+16)*finite
	for i := range p.ForAll {
		c := &p.ForAll[i]
		samples := samplesFor(c, p.N, s.AsPrinted)
		found := min(peaks.Size(c.Set, samples, 1), 2*n+32)
		total += gridFloats(c, p.N, samples, 0) + 16*n + 2*found*peaks.FloatsPerPeak
	}
	if total > 1<<50 { // the sizes may not fit in an int
		return total
	}
	blocks := blocksOf(p)
	return total + float64(len(blocks))*n + float64(lmi.Bytes(blocks, p.N, s.Workers))/4
}

func newMethod(p Problem, s *sharedState, printed bool) (*method, error) {
	n := p.N
	m := &method{sharedState: s, p: p, n: n, printed: printed, finite: p.Equalities.Len + p.Inequalities.Len}
	var err error
	if m.objective, err = smooth.NewScalar("Objective", p.Objective, n); err != nil {
		return nil, err
	}
	if m.equalities, err = smooth.NewVector("Equalities", p.Equalities, n); err != nil {
		return nil, err
	}
	if m.inequalities, err = smooth.NewVector("Inequalities", p.Inequalities, n); err != nil {
		return nil, err
	}
	for i, c := range p.ForAll {
		f, err := newFamily(c, i, n, samplesFor(&c, n, printed))
		if err != nil {
			return nil, err
		}
		if f.stop = s.stop; printed {
			f.searcher.SearchAsPrinted(true)
		}
		m.families = append(m.families, f)
	}
	if m.barrier, err = newBarrier(&p, s.settings.Direction, s.ws); err != nil {
		return nil, err
	}
	m.linear = m.objective.Linear() && m.hasLinearConstraints()
	m.lower, m.upper = make([]float64, n), make([]float64, n)
	m.gradient, m.jacobian = make([]float64, n), make([]float64, m.finite*n)
	if !m.objective.Linear() {
		m.objectiveHessian = dense.New(n, n)
	}
	m.groups = make([]group, m.finite+len(m.families))
	m.at, m.trial = m.newIterate(), m.newIterate()
	m.subproblem = m.newSubproblem()
	m.held = make([]bool, n)
	m.qp.Solver = activeset.New(n, cap(m.rows), s.ws)
	m.scales = newScales(n, len(m.groups)+len(m.blocks))
	m.dualScale, m.best = make([]float64, n), m.newRecord()
	return m, nil
}

func (m *method) hasLinearConstraints() bool {
	for _, f := range m.families {
		if !f.isAffine() {
			return false
		}
	}
	return m.equalities.Linear() && m.inequalities.Linear()
}

func (m *method) isConvex() bool { return m.p.Convex || m.hasLinearConstraints() }

func (m *method) newIterate() *iterate {
	return &iterate{
		x: make([]float64, m.n), values: make([]float64, m.finite), violation: make([]float64, len(m.groups)),
		peaks: make([][]peaks.Peak, len(m.families)), matrix: m.fn.NewMatrix(), factor: m.fn.NewFactor(),
	}
}

// reload reads the problem's numbers, which may have changed since the last solve.
func (m *method) reload() error {
	if err := checkNumbers(&m.p); err != nil {
		return err
	}
	for j := range m.n {
		m.lower[j], m.upper[j] = math.Inf(-1), math.Inf(1)
	}
	copy(m.lower, m.p.Lower)
	copy(m.upper, m.p.Upper)
	for k, term := range m.p.LogDet {
		m.weights[m.psd+k] = term.Weight
	}
	if err := m.fn.Reload(); err != nil {
		if named := checkBlocks(&m.p); named != nil {
			return named
		}
		return err
	}
	for _, f := range m.families {
		if err := f.reset(); err != nil {
			return err
		}
	}
	m.slack, m.best.kept, m.reached = 0, false, false
	return nil
}

func (m *method) clip(x []float64) {
	for j, v := range x {
		x[j] = min(max(v, m.lower[j]), m.upper[j])
	}
}

// evaluateConstraints fills in the values and violations of an iterate. If it
// returns false, one of them is not finite or the solve was interrupted.
func (m *method) evaluateConstraints(it *iterate) bool {
	equalities := m.equalities.Len()
	if !m.equalities.Value(it.values, it.x) || !m.inequalities.Value(it.values[equalities:], it.x) {
		return false
	}
	for i, v := range it.values {
		if i < equalities {
			v = math.Abs(v)
		}
		it.violation[i] = max(v, 0)
	}
	for k, f := range m.families {
		found, ok := f.maxima(it.x)
		if !ok {
			m.culprit = f
			return false
		}
		it.peaks[k] = append(it.peaks[k][:0], found...)
		it.violation[m.finite+k] = highest(found)
	}
	return true
}

// highest is theta(x) for one family.
func highest(found []peaks.Peak) float64 {
	if len(found) == 0 {
		return 0
	}
	return max(found[0].Value, 0)
}

// evaluate fills in an iterate from its x, and reports whether x is in the domain.
func (m *method) evaluate(it *iterate) bool {
	if m.culprit = nil; !valid.AllFinite(it.x) || !m.barrier.evaluate(it) {
		return false
	}
	it.f = m.objective.Value(it.x)
	return valid.IsFinite(it.f) && m.evaluateConstraints(it)
}

// refresh takes the values and derivatives at the iterate, and reports whether all are finite.
func (m *method) refresh() bool { return m.evaluate(m.at) && m.linearise() }

// explain names the function that is not finite at x.
func (m *method) explain(x []float64) error {
	if m.culprit != nil {
		return m.culprit.failure()
	}
	for _, f := range []interface{ Explain([]float64) error }{m.equalities, m.inequalities, m.objective} {
		if err := f.Explain(x); err != nil {
			return fmt.Errorf("at the starting point, %w", err)
		}
	}
	return fmt.Errorf("the matrix blocks or a Hessian are not finite at the starting point")
}

// value is the objective of (1.1).
func (m *method) value(it *iterate) float64 { return it.f - logDet(it.factor, m.weights) }
