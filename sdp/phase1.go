package sdp

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
)

const (
	// searchDamping is weak, since the barrier's push is what finds an interior.
	searchDamping = 0.03
	// searchPatience is the number of steps after which a nonconvex search starts afresh.
	searchPatience = 60
)

// beginSearch starts phase I from the iterate's x.
func (s *Solver) beginSearch(target float64) error {
	at := s.at
	s.newPhase(true)
	copy(s.anchor[:s.n], at.x)
	s.target, s.damping = target, searchDamping
	if !s.relax() {
		return s.explain()
	}
	for i, g := range at.g {
		size := max(s.rowSize[i], math.Abs(g), 1e-6*s.firstRowSize[i])
		s.delta[i] = size * size
		at.y[i] = -g / s.delta[i]
	}
	s.relaxDelta, s.firstVariation = 1, 1
	s.mu = (at.x[s.n]*at.x[s.n] + dotMagnitudes(at.y, at.g)) / s.order() * 0.3
	if !s.centreZ() {
		return s.explain()
	}
	return nil
}

// relax frees s, sizes S at the iterate's x, and takes an s that makes X(x) + sS
// positive definite with room to spare.
func (s *Solver) relax() bool {
	at, c := s.at, s.cone
	at.x[s.n], s.fixed[s.n], s.curved = 0, false, false
	if !s.constrain(at) || !s.linearise() {
		return false
	}
	s.gauge()
	c.reach(c.relax, s.span)
	worst := 0.0
	for k, size := range c.relax {
		if size.Rows > 1 {
			excess := -c.tangent.MinEigenvalue(at.X[k])
			v := orElse(max(size.Data[0], excess), largest(at.X[k]))
			size.Zero()
			// An affine block that holds is kept: it may guard a domain, or a sign as P does in a Lyapunov inequality.
			if excess > -1e-3*v || k >= c.firstNonlinear() {
				c.relax[k : k+1].Shift(v)
			}
			worst = max(worst, excess/v)
			continue
		}
		rows := size.Data
		if k == 0 {
			rows = rows[:c.jacobian.Rows]
		}
		for i, v := range at.X[k].Data[:len(rows)] {
			rows[i] = orElse(max(rows[i], -v), v)
			worst = max(worst, -v/rows[i])
		}
	}
	at.x[s.n] = 1.5*worst + 0.01
	at.X.AddScaled(at.x[s.n], c.relax)
	return true
}

// steerSearch ends phase I once it has succeeded or failed.
func (s *Solver) steerSearch() (turn, error) {
	primal, tol := s.residuals.Primal, s.settings.Tol
	reached := primal <= max(s.target, tol)
	if s.stepsAtMu+s.fruitless > 0 && (s.target == 0 || reached) && s.dropRelaxation() {
		return restarted, s.beginMain()
	}
	convex := s.problem.Convex || s.linearConstraints()
	stuck := s.stuck(25) || !convex && s.retries < maxRetries && s.iterations-s.began > searchPatience*(1+s.retries/2)
	// Feasible, or nearly, and the barrier has found no room inside.
	if reached && s.target > 0 || s.target == 0 && max(primal, s.at.x[s.n]) <= 1e-6 {
		return restarted, s.beginRelaxed()
	}
	// The multipliers weigh the constraints into one that x breaks by excess. If
	// that one is convex, no x within excess/pull spans can meet it.
	excess := s.at.x[s.n]*s.cone.dot(s.cone.relax, s.at.Z) - s.cone.dot(s.at.X, s.at.Z) - vec.Dot(s.at.y, s.at.g)
	pull := dotMagnitudes(s.lagrangian, s.span)
	switch {
	case convex && excess > 0 && (pull <= tol*excess || pull <= 1e-6*excess && s.mu*s.order() <= 1e-10*excess):
		s.record()
		s.normalise(1 / excess)
		return ended, s.finish(forall.Infeasible, "no point meets the constraints")
	case !stuck && (convex || s.saddle || !(pull <= 1e-5*excess && s.mu*s.order() <= 1e-3*excess)):
		return straightOn, nil
	case s.retries < maxRetries && !convex:
		return restarted, s.retry()
	case s.retries < maxRetries && primal <= 1e-5 && !s.doubted:
		s.retries = maxRetries
		return restarted, s.beginRelaxed()
	}
	if s.best <= 1e-3 {
		return s.giveUp("the constraints cannot be met to the tolerance")
	}
	s.record()
	return ended, s.finish(forall.Stalled, "no feasible point was found, which does not prove that there is none")
}

// dropRelaxation sets s = 0 if the iterate is interior without it.
func (s *Solver) dropRelaxation() bool {
	at := s.at
	if s.unrelax(s.spareX, 1); !s.margin.Factorize(s.spareX) {
		return false
	}
	copy(s.trial.x, at.x)
	s.trial.x[s.n] = 0
	if !s.constrain(s.trial) || !s.margin.Factorize(s.trial.X) {
		return false
	}
	s.at, s.trial, s.fixed[s.n] = s.trial, at, true
	return true
}

// beginRelaxed starts the main phase with s left in.
func (s *Solver) beginRelaxed() error {
	if !s.relax() {
		return s.explain()
	}
	return s.beginMain()
}

// retry follows a search that failed on a nonconvex problem. It starts at a
// point near the caller's, and farther from it each time.
func (s *Solver) retry() error {
	s.retries++
	x := s.image
	for j, u := range s.unit[:s.n] {
		x[j] = s.origin[j] + u*scatter(j+s.retries*s.n)*math.Pow(2, float64(s.retries-2))
	}
	if s.place(x); s.setOut() == nil {
		return nil
	}
	s.place(s.origin) // that point lay outside a function's domain
	return s.setOut()
}
