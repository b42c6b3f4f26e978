package conic

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/vec"
)

const (
	// The residuals in equilibrated units may be naturalSlack times the tolerance.
	naturalSlack = 3
	// A certificate ends the run at sureCertificate. One that reaches only
	// weakCertificate counts if the run then finds nothing better.
	sureCertificate, weakCertificate = 1e-12, 1e-8
	// A run that ends within nearlySolved of a solution is Inaccurate, not Stalled.
	nearlySolved = 1e-3
)

// evidence measures an iterate as each of the three answers. Smaller is better.
type evidence struct {
	optimal, infeasible, unbounded float64
	natural                        float64 // the part of optimal that is measured in equilibrated units
}

// attempt tries one form of the method after another until one gives an answer
// or the budget is spent, and fills in the result.
//
// The direct form goes first on linear matrix problems: it needs fewer
// iterations on them, above all when a side has no interior. The homogeneous form
// is the more reliable. The last resort is a slower, stabler factorisation.
func (s *Solver) attempt(warm bool) {
	m := &s.method
	s.kept, s.ended = evidence{optimal: math.NaN()}, forall.Unsolved
	done := warm && s.iterate()
	if !done && len(m.blocks) > 0 && len(m.p.q.Value) == 0 {
		m.coldStart(false)
		// Past this accuracy, a large problem is not worth a second run.
		done = s.iterate() || s.kept.optimal <= 1e-5 && m.system.Work() > 1e7
	}
	if !done {
		m.coldStart(true)
		done = s.iterate()
	}
	if !done && s.planCarefully() {
		m.coldStart(true)
		s.iterate()
	}
	if s.ended != forall.Optimal {
		s.giveUp()
	}
}

// planCarefully changes to the stabler factorisation, if that differs from the
// present one and is affordable.
func (s *Solver) planCarefully() bool {
	m := &s.method
	usual := m.system.Work()
	floats := m.plan(m.p, s.ws.Workers(), true)
	if work := m.system.Work(); work == usual || work > 100*usual+1e9 || run.Fits(s.settings, s.floats+floats) != nil {
		return false
	}
	m.allocate(s.ws)
	return true
}

// iterate runs the method from its current point, and keeps the best iterate. It
// reports false if progress stops first, and otherwise sets s.ended: to Optimal
// for an answer of any kind, or to the status of the budget.
func (s *Solver) iterate() bool {
	m := &s.method
	record := evidence{optimal: math.Inf(1), infeasible: math.Inf(1), unbounded: math.Inf(1)}
	for idle := 0; ; s.result.Iterations++ {
		m.compute(m.p, &m.point)
		now := s.assess()
		if now.betterThan(s.kept) {
			s.kept = now
			s.best.copyFrom(&m.point)
			if !s.ws.Stopped() && s.conclude(false) {
				s.ended = forall.Optimal
				return true
			}
		}
		if status, spent := s.budget.Spent(s.result.Iterations); spent {
			s.ended = status
			return true
		}
		if idle++; record.improve(now) {
			idle = 0
		}
		// The homogeneous form is much the quicker to finish a certificate.
		diverging := !m.homogeneous && now.certificate() < 1e-6 && now.optimal > nearlySolved
		if diverging || idle > record.patience(m.homogeneous) || !m.step() {
			var stopped bool
			if s.ended, stopped = s.budget.Interrupted(); !stopped && s.conclude(true) {
				s.ended = forall.Optimal
			}
			return s.ended != forall.Unsolved
		}
	}
}

// assess measures the current iterate and reports it.
func (s *Solver) assess() evidence {
	m := &s.method
	e := evidence{infeasible: m.infeasibility(m.p, &m.point), unbounded: m.unboundedness(m.p, &m.point)}
	at, r := &m.point, &m.residuals
	if s.dualized {
		at, r = &s.given, &s.verified
		s.dualizer.toPrimal(at, &s.program, &m.point, 1)
		r.compute(&s.program, at)
		e.infeasible, e.unbounded = e.unbounded, e.infeasible
	}
	given := s.ruler().given(&s.program, r, r.gap(at))
	e.natural = r.natural(&s.program, at) / naturalSlack
	e.optimal = max(e.natural, given.Max())
	s.setNeeds()
	s.budget.Report(forall.Progress{
		Iteration: s.result.Iterations, Objective: r.primal/s.units.cost + s.problem.Constant, Residuals: given,
		Mu: vec.Dot(m.s, m.z) / float64(max(m.p.degree(), 1)) / s.units.cost, Step: m.lastStep,
	})
	return e
}

// setNeeds tells the method how small each residual must become.
func (s *Solver) setNeeds() {
	m, u, tol := &s.method, s.ruler(), s.settings.Tol
	m.needs.gap = tol * (min(u.cost, naturalSlack*naturalGapUnit) + 2*math.Abs(m.primal))
	if s.dualized {
		vec.Fill(m.needs.dual, tol)
		vec.Fill(m.needs.primal, tol)
		return
	}
	scale := u.dualScale(m.p, &m.residuals)
	for j, d := range u.column {
		m.needs.dual[j] = tol * min(naturalSlack, d*scale)
	}
	for i := range m.needs.primal {
		m.needs.primal[i] = tol * (min(naturalSlack, u.row[i]) + math.Abs(m.p.b[i]))
	}
}

func (s *Solver) ruler() ruler { return ruler{&s.units, s.problem.Constant, s.settings.Tol} }

func (e evidence) certificate() float64 { return min(e.infeasible, e.unbounded) }

// certifies reports whether the iterate is more of a certificate than a solution.
func (e evidence) certifies() bool {
	return e.certificate() <= weakCertificate && e.optimal > nearlySolved
}

// betterThan reports whether the iterate is the better one to return.
func (e evidence) betterThan(other evidence) bool {
	switch {
	case math.IsNaN(other.optimal):
		return true
	case e.certifies() && other.certifies():
		return e.certificate() < other.certificate()
	case e.certifies():
		// A near solution that is merely huge looks like a certificate too.
		return other.optimal > nearlySolved || e.certificate() < 1e-4*other.certificate()
	case other.certifies():
		return e.optimal <= nearlySolved
	}
	return e.optimal < other.optimal
}

// improve takes each measure of now that is clearly a new record, and reports
// whether there was one.
func (e *evidence) improve(now evidence) bool {
	before := *e
	if now.optimal < 0.9*e.optimal {
		// An earlier point may have been nearer to a certificate by chance.
		*e = now
	}
	if now.infeasible < 0.9*e.infeasible {
		e.infeasible = now.infeasible
	}
	if now.unbounded < 0.9*e.unbounded {
		e.unbounded = now.unbounded
	}
	return *e != before
}

// patience is the number of iterations to wait for a new record. Far from any
// answer, the relative measures can stand still while the point moves a long way.
func (e evidence) patience(homogeneous bool) int {
	patience := 8
	if e.optimal <= nearlySolved || e.certificate() <= weakCertificate {
		patience = 3
	}
	if homogeneous { // it may yet turn from a near solution to a certificate
		return 2 * patience
	}
	return patience
}

// giveUp returns the best point when nothing was proved.
func (s *Solver) giveUp() {
	s.verifySolution()
	e, status, res := s.kept, s.ended, &s.result
	switch {
	case status != forall.Unsolved:
		res.Status, res.Reason = status, run.Reason(status)
	case max(e.optimal, res.Residuals.Max()) <= nearlySolved:
		res.Status, res.Reason = forall.Inaccurate, "rounding error or the lack of an interior point stopped progress short of the tolerance"
	default:
		res.Status, res.Reason = forall.Stalled, "progress stopped with neither a solution nor a certificate"
	}
}
