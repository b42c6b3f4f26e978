package qp

import (
	"fmt"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

const (
	// The weights start at firstStrength of the typical curvature. They weaken
	// when stageLength iterations have not sufficed, and grow when the engine fails.
	firstStrength = 1e-6
	stageLength   = 9
	maxStages     = 10
	// Q counts as semidefinite if adding diagonalSlack of each diagonal entry
	// and normSlack of the largest makes it definite.
	diagonalSlack = 1e-9
	normSlack     = 1e-15
)

// proximal is the state of the proximal point method (Rockafellar, 1976),
//
//	x+ = argmin f(x) + (x - centre)'W(x - centre)/2  over the constraints,
//
// with W diagonal. Its fixed points are the solutions, whatever W is, and only
// the linear term changes from one iteration to the next.
type proximal struct {
	weight, centre, step []float64
	curvature            float64 // typical, per unit squared
	strength             float64
	floor                float64 // covers the negative curvature that rounding left in Q

	best         Point
	bestResidual float64

	diagonal, rowLogs, samples []float64 // scratch
	columns                    []int
}

func newProximal(n, maxRows int) proximal {
	vector := func() []float64 { return make([]float64, n) }
	return proximal{
		weight: vector(), centre: vector(), step: vector(), diagonal: vector(),
		best:    Point{X: vector(), Y: make([]float64, maxRows), Bound: vector()},
		rowLogs: make([]float64, maxRows+2), samples: make([]float64, 2*(n+maxRows)), columns: make([]int, n),
	}
}

// solveProximal completes the result, unless Q is indefinite.
func (s *Solver) solveProximal(start *Point) error {
	p, r := &s.proximal, &s.result
	if s.hessian != shifted || p.strength != firstStrength {
		s.hessian = unfactored
		if err := s.checkConvex(); s.interrupted() {
			s.abandon()
			return nil
		} else if err != nil {
			return err
		}
		s.equilibrate()
		p.curvature, p.strength = s.typicalCurvature(), firstStrength
	}
	clear(p.centre)
	if start != nil {
		copy(p.centre, start.X)
	}
	p.bestResidual = math.Inf(1)
	s.sample.Forget()
	for range maxStages {
		if s.hessian != shifted && !s.shift() {
			s.clearPoint()
			break
		}
		if start != nil {
			s.engine.Hint(start.Y, start.Bound)
		}
		switch s.stage() {
		case forall.Unsolved:
			start = &r.Point
			p.strength /= 100
		case forall.Stalled:
			start = nil
			p.strength *= 300
		default:
			return nil
		}
		s.hessian = unfactored
		if p.bestResidual <= s.settings.Tol {
			break
		}
	}
	status, ended := s.budget.Interrupted()
	if !ended {
		status = forall.Stalled
	}
	s.finishWithBest(status)
	return nil
}

// stage iterates with fixed weights. It returns Unsolved if that is too slow,
// Stalled if the engine fails, and otherwise the status of the finished result.
func (s *Solver) stage() forall.Status {
	p, r, tol := &s.proximal, &s.result, s.settings.Tol
	quiet := 0 // iterations in a row on the same working set
	for range stageLength {
		for j, c := range s.problem.Linear {
			s.engine.Linear[j] = c - p.weight[j]*p.centre[j]
		}
		switch status := s.runEngine(); status {
		case forall.Optimal:
		case forall.Infeasible:
			if p.bestResidual > tol && s.judge(status) {
				return status
			}
			return forall.Stalled
		case forall.Stalled:
			return status
		default:
			return s.finishWithBest(status)
		}
		vec.AddScaled(p.step, r.X, -1, p.centre)
		copy(p.centre, r.X)
		s.clearIdleMultipliers()
		s.measure()
		doubt := 0.0
		if r.Residuals.Max() <= nearlySolved(tol) {
			doubt = s.doubt()
		}
		if s.findRay(p.step) {
			return s.finishUnbounded()
		}
		// Past the tolerance, go on while each iteration gains a digit.
		before, residual := p.bestResidual, max(r.Residuals.Max(), s.distortion(), doubt)
		if residual < before {
			p.bestResidual = residual
			copyPoint(&p.best, &r.Point)
		}
		if !(r.Residuals.Primal <= tol) {
			return forall.Stalled
		}
		if p.bestResidual <= tol && (residual <= 1e-5*tol || residual > before/10) {
			return s.finishWithBest(forall.Optimal)
		}
		s.budget.Report(forall.Progress{Iteration: s.iterations, Objective: r.Objective, Residuals: r.Residuals, Step: 1})
		if status, ended := s.budget.Spent(s.iterations); ended {
			return s.finishWithBest(status)
		}
		s.iterations++
		if quiet++; s.engine.Steps > 0 {
			quiet = 0
		}
		if quiet == 3 {
			s.extrapolate()
			quiet = 0
		}
	}
	return forall.Unsolved
}

// finishUnbounded looks for a feasible point near the origin to go with the ray.
// The iterates are so far out that their rounding could hide a contradiction.
func (s *Solver) finishUnbounded() forall.Status {
	clear(s.engine.Linear)
	status := s.runEngine()
	if status == forall.Optimal {
		status = forall.Unbounded
		clear(s.result.Y)
		clear(s.result.Bound)
	}
	if status == forall.Stalled || !s.judge(status) {
		return forall.Stalled
	}
	return status
}

// clearIdleMultipliers zeroes the multipliers if the objective is flat at x, as
// it is in a search for a feasible point. They then balance only the weights.
func (s *Solver) clearIdleMultipliers() {
	r := &s.result
	if vec.NormInf(s.problem.Linear) != 0 {
		return
	}
	if s.objective(r.X); vec.NormInf(s.qx) == 0 {
		clear(r.Y)
		clear(r.Bound)
	}
}

// distortion is the part of the duality gap that the weights cause, relative to
// the objective. Far out in a flat valley the residuals are small beside the
// huge x while the objective is still falling, and this shows it.
func (s *Solver) distortion() float64 {
	p, x := &s.proximal, s.result.X
	var gap, curved float64
	for j, v := range x {
		gap += math.Abs(v * p.weight[j] * p.step[j])
		curved += s.root(j) * math.Abs(v)
	}
	size := math.Abs(vec.Dot(x, s.qx)) + math.Abs(vec.Dot(x, s.problem.Linear)) + leak*s.costSize
	rounding := leak / 100 * curved * curved
	if slope := s.perUnit(s.problem.Linear); slope > 0 {
		rounding = min(rounding, 100*size+slope*s.inUnits(x)/1000)
	} else if size == 0 {
		return 0 // the least that the objective can be
	}
	return ratio(gap, size+rounding)
}

// extrapolate moves the centre on along the last step, to the least objective
// or the first constraint. Over a flat face the iterations alone would crawl.
func (s *Solver) extrapolate() {
	p, e, r := &s.proximal, s.engine, &s.result
	slope := 0.0 // exact on the working set, and free of the gradient's cancellation
	for j, v := range p.step {
		slope += p.weight[j] * v * v
	}
	dense.MulVec(s.sum, 1, s.q, dense.Plain, p.step, 0)
	t := slope / max(0, vec.Dot(p.step, s.sum))
	blocked, slight := false, 1e-5*s.inUnits(p.step)
	limit := func(value, rate, perUnit, lo, hi float64) {
		if room := (held(-rate, lo, hi) - value) / rate; rate != 0 && room < t {
			t, blocked = max(0, room), math.Abs(rate) > slight*perUnit
		}
	}
	for j, z := range r.Bound {
		if z == 0 {
			limit(r.X[j], p.step[j], s.unit[j], e.Lower[j], e.Upper[j])
		}
	}
	for i, y := range r.Y {
		if row := e.Row(i); y == 0 && s.lo[i] != s.hi[i] {
			limit(vec.Dot(row, r.X), vec.Dot(row, p.step), s.perUnit(row), s.lo[i], s.hi[i])
		}
	}
	// With nothing squarely in the way, a huge t more likely means a ray not yet proved.
	if t < 1e3 || blocked && t < 1e12 {
		vec.Axpy(p.centre, t, p.step)
	}
}

// finishWithBest completes the result with the best iterate, if there is one.
// The status is the given one unless that iterate earns a better.
func (s *Solver) finishWithBest(status forall.Status) forall.Status {
	p, tol := &s.proximal, s.settings.Tol
	switch {
	case p.bestResidual < math.Inf(1):
		copyPoint(&s.result.Point, &p.best)
	case status == forall.Stalled:
		s.clearPoint()
	}
	s.measure()
	switch {
	case p.bestResidual <= tol:
		status = forall.Optimal
	case status == forall.Stalled && p.bestResidual <= nearlySolved(tol):
		status = forall.Inaccurate
	}
	s.finish(status)
	return status
}

// nearlySolved is the largest residual of an Inaccurate result.
func nearlySolved(tol float64) float64 { return max(1e-5, 1e3*tol) }

func copyPoint(dst, src *Point) {
	dst.Y = dst.Y[:len(src.Y)]
	copy(dst.X, src.X)
	copy(dst.Y, src.Y)
	copy(dst.Bound, src.Bound)
}

// shift sets the weights from the strength, and gives Q + W to the engine.
func (s *Solver) shift() bool {
	p := &s.proximal
	for _, least := range [...]float64{1e-13, 1e-11, 10 * diagonalSlack} {
		for j, unit := range s.unit {
			p.weight[j] = max(p.strength*p.curvature/unit/unit, max(p.strength, least)*s.q.At(j, j), 10*p.floor)
		}
		if s.factorizeWeighted() {
			s.hessian = shifted
			return true
		}
	}
	return false
}

// factorizeWeighted gives Q + W to the engine, and reports whether it is definite.
func (s *Solver) factorizeWeighted() bool {
	p := &s.proximal
	for j, w := range p.weight {
		p.diagonal[j] = s.q.At(j, j)
		s.q.Set(j, j, p.diagonal[j]+w)
	}
	ok := s.engine.SetHessian(s.q)
	for j, v := range p.diagonal {
		s.q.Set(j, j, v)
	}
	return ok
}

// checkConvex refuses a Q that is indefinite beyond rounding. The test that
// ignores the variables' units comes first.
func (s *Solver) checkConvex() error {
	p, largest := &s.proximal, 0.0
	for j := range s.n {
		largest = max(largest, s.q.At(j, j))
	}
	for _, floor := range [...]float64{0, normSlack * largest} {
		for j := range p.weight {
			p.weight[j] = diagonalSlack*math.Abs(s.q.At(j, j)) + floor
			if vec.NormInf(s.q.Row(j)) == 0 {
				p.weight[j] = 1
			}
		}
		if p.floor = floor; s.factorizeWeighted() {
			return nil
		}
	}
	j := max(0, s.engine.FailedPivot())
	if v := s.q.At(j, j); v < 0 {
		return fmt.Errorf("%w: Quadratic[%d,%d] is %v", ErrIndefinite, j, j, v)
	}
	return fmt.Errorf("%w: Quadratic has a negative eigenvalue within rows and columns 0 to %d", ErrIndefinite, j)
}
