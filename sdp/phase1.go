package sdp

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/conditioning"
	"github.com/forall/forall/internal/vec"
)

const (
	// searchDamping is weak, since the barrier's push is what finds an interior.
	searchDamping = 0.03
	// searchPatience is the number of steps after which a nonconvex search starts afresh.
	searchPatience = 60
	// strayDamping multiplies the damping each time that phase I has left the domain of f.
	strayDamping = 30
	// nearlyFeasible is a primal residual from which the main phase can finish the job.
	nearlyFeasible = 1e-5
	// noInterior is the relaxation below which phase I stops looking for an interior.
	noInterior = 1e-6
	// certifiedReach is the least number of spans that a certificate of infeasibility covers.
	certifiedReach = 1e6
	// fixedShare is how much of a fixed variable's term counts in the size of a constraint.
	fixedShare = 1e-3
	// excessRounding is the share of its terms that rounding may add to a weighed constraint.
	excessRounding = 1e-14
)

// beginSearch starts phase I from the iterate's x.
func (s *Solver) beginSearch(target float64) error {
	at := s.at
	s.newPhase(true)
	copy(s.anchor[:s.n], at.x)
	s.target, s.damping = target, searchDamping*math.Pow(strayDamping, float64(s.strays))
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
	// A fixed variable has no span, but a constraint on such alone must not be sized by its rounding.
	step := s.spare[:s.n]
	for j, x := range at.x[:s.n] {
		step[j] = max(s.span[j], fixedShare*math.Abs(x))
	}
	c.reach(c.relax, step)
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
	primal := s.residuals.Primal
	reached := primal <= max(s.target, s.settings.Tol)
	if moved := s.stepsAtMu+s.fruitless > 0; moved && (s.target == 0 || reached) && s.tryUnrelaxed() {
		s.at, s.trial, s.fixed[s.n] = s.trial, s.at, true
		return restarted, s.beginMain()
	}
	// Feasible, or nearly, and the barrier has found no room inside.
	if reached && s.target > 0 || s.target == 0 && max(primal, s.at.x[s.n]) <= noInterior {
		return restarted, s.beginRelaxed()
	}
	convex, mayRetry := s.problem.Convex || s.linearConstraints(), s.retries < maxRetries
	excess, pull := s.weighConstraints()
	if convex && s.certifies(excess, pull) {
		s.record()
		s.normalise(1 / excess)
		return ended, s.finish(forall.Infeasible, "no point meets the constraints")
	}
	slow := mayRetry && s.iterations-s.began > searchPatience*(1+s.retries/2)
	localMinimum := !s.saddle && pull <= 1e-5*excess && s.mu*s.order() <= 1e-3*excess
	failed := s.stuck(searchFalls) || !convex && (slow || localMinimum)
	switch {
	case !failed:
		return straightOn, nil
	case mayRetry && !convex:
		return restarted, s.retry()
	case mayRetry && primal <= nearlyFeasible && !s.doubted:
		s.retries = maxRetries
		return restarted, s.beginRelaxed()
	case s.best <= nearlySolved:
		return s.giveUp("the constraints cannot be met to the tolerance")
	}
	return s.giveUp("no feasible point was found, which does not prove that there is none")
}

// weighConstraints sums the constraints, by their multipliers, into one. It
// returns by how much x breaks that, and how much it changes over one span.
// If it is convex, no x within excess/pull spans can meet it.
func (s *Solver) weighConstraints() (excess, pull float64) {
	at, c := s.at, s.cone
	size, held := c.dot(c.relax, at.Z), c.dot(at.X, at.Z)
	excess = at.x[s.n]*size - held - vec.Dot(at.y, at.g)
	// Where nothing can move, pull is zero, and rounding alone must not pass for an excess.
	terms := math.Abs(at.x[s.n])*size + held + dotMagnitudes(at.y, at.g) + dotMagnitudes(s.terms[:s.n], at.x)
	excess -= excessRounding * terms
	return excess, dotMagnitudes(s.lagrangian, s.span)
}

// certifies reports whether the weighed constraint shows that a convex problem
// is infeasible. A loose Tol does not weaken the test, and while mu can still
// fall it asks for more than certifiedReach.
func (s *Solver) certifies(excess, pull float64) bool {
	if !(excess > 0 && pull <= excess/certifiedReach) {
		return false
	}
	settled := pull <= s.settings.Tol*excess || s.mu*s.order() <= 1e-10*excess
	return settled && s.hiddenGain() <= conditioning.CertificateShare*excess
}

// tryUnrelaxed sets trial to the iterate with s = 0, and reports whether that is interior.
func (s *Solver) tryUnrelaxed() bool {
	s.unrelax(s.spareX)
	if !s.margin.Factorize(s.spareX) {
		return false
	}
	copy(s.trial.x, s.at.x)
	s.trial.x[s.n] = 0
	return s.constrain(s.trial) && s.margin.Factorize(s.trial.X)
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
	s.place(x)
	if s.setOut() == nil {
		return nil
	}
	s.place(s.origin) // that point lay outside a function's domain
	return s.setOut()
}
