package conic

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
)

const (
	// The residuals in equilibrated units may be naturalSlack times the tolerance.
	naturalSlack = 10
	// A certificate ends the run at sureCertificate. One that reaches only
	// weakCertificate counts if the run then finds nothing better.
	sureCertificate, weakCertificate = 1e-12, 1e-8
	// A run that ends within nearlySolved of a solution is Inaccurate, not Stalled.
	nearlySolved = 1e-3
)

// evidence measures an iterate as each of the three answers. Smaller is better.
type evidence struct{ optimal, infeasible, unbounded float64 }

// iterate runs the method from its current point and fills in the result.
func (s *Solver) iterate() {
	m, res := &s.method, &s.result
	inf := math.Inf(1)
	record, kept, idle := evidence{inf, inf, inf}, evidence{inf, inf, inf}, 0
	for first := true; ; first = false {
		m.compute(m.p, &m.point)
		now := s.assess()
		if first || now.betterThan(kept) {
			kept = now
			s.best.copyFrom(&m.point)
			if kept.decisive(s.settings.Tol) && s.conclude(kept, false) {
				return
			}
		}
		if idle++; record.improve(now) {
			idle = 0
		}
		status, spent := s.budget.Spent(res.Iterations)
		if spent || idle > record.patience() || !m.step() {
			if !spent {
				status, spent = s.budget.Interrupted()
			}
			if !s.conclude(kept, !spent) {
				s.giveUp(kept, status)
			}
			return
		}
		res.Iterations++
	}
}

// assess measures the current iterate and reports it.
func (s *Solver) assess() evidence {
	m := &s.method
	natural := m.natural(m.p, &m.point)
	e := evidence{natural / naturalSlack, m.infeasibility(m.p, &m.point), m.unboundedness(m.p, &m.point)}
	at, r := &m.point, &m.residuals
	if s.dualized {
		at, r = &s.given, &s.verified
		s.dualizer.toPrimal(at, &s.program, &m.point, 1)
		r.compute(&s.program, at)
		e.infeasible, e.unbounded = e.unbounded, e.infeasible
	}
	given := s.ruler().given(&s.program, r, r.gap(at))
	e.optimal = max(e.optimal, given.Max())
	s.budget.Report(forall.Progress{
		Iteration: s.result.Iterations, Objective: r.primal/s.units.cost + s.problem.Constant, Residuals: given,
		Mu: vec.Dot(m.s, m.z) / float64(max(m.p.degree(), 1)) / s.units.cost, Step: m.lastStep,
	})
	return e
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
	case e.certifies() && other.certifies():
		return e.certificate() < other.certificate()
	case e.certifies():
		return other.optimal > nearlySolved
	case other.certifies():
		return e.optimal <= nearlySolved
	}
	return e.optimal < other.optimal
}

func (e evidence) decisive(tol float64) bool {
	return e.optimal <= tol || e.certifies() && e.certificate() <= sureCertificate
}

// improve takes each measure of now that is clearly a new record, and reports
// whether there was one.
func (e *evidence) improve(now evidence) bool {
	before := *e
	if now.optimal < 0.9*e.optimal {
		e.optimal = now.optimal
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
func (e evidence) patience() int {
	if e.optimal <= nearlySolved || e.certificate() <= weakCertificate {
		return int(4)
	}
	return 20
}

// giveUp returns the best point when nothing was proved. The status is that of
// the budget, or Unsolved if the method stopped making progress.
func (s *Solver) giveUp(e evidence, status forall.Status) {
	res := &s.result
	s.verifySolution()
	switch {
	case status != forall.Unsolved:
		res.Status, res.Reason = status, "the run was stopped before it reached the tolerance"
	case max(e.optimal, res.Residuals.Max()) <= nearlySolved:
		res.Status, res.Reason = forall.Inaccurate, "rounding error or the lack of an interior point stopped progress short of the tolerance"
	default:
		res.Status, res.Reason = forall.Stalled, "progress stopped with neither a solution nor a certificate"
	}
}
