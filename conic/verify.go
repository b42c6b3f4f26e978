package conic

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
)

// conclude tries to make the best point an answer, and reports whether it did.
// The point is written in the user's terms and read back, and its residuals are
// computed afresh from x and z alone. If final, no better point will come.
func (s *Solver) conclude(final bool) bool {
	e, res, tol := s.kept, &s.result, s.settings.Tol
	switch {
	case !e.certifies():
		if e.optimal > tol && !(final && s.naturalBest() <= naturalSlack*tol) {
			return false
		}
		if s.verifySolution(); !(res.Residuals.Max() <= tol) {
			return false
		}
		res.Status, res.Reason = forall.Optimal, ""
	case !final && e.certificate() > sureCertificate:
		return false
	case e.infeasible <= e.unbounded:
		if !s.verifyInfeasible() {
			return false
		}
		res.Status, res.Reason = forall.Infeasible, "a combination of the constraints is contradictory"
	default:
		if !s.verifyRay() {
			return false
		}
		res.Status = forall.Unbounded
	}
	return true
}

// naturalBest returns the residual of the best point in equilibrated units.
func (s *Solver) naturalBest() float64 {
	m := &s.method
	m.compute(m.p, &s.best)
	return m.natural(m.p, &s.best)
}

// recall sets s.given to the best point. The weight is as for toPrimal.
func (s *Solver) recall(weight float64) *point {
	if s.dualized {
		s.dualizer.toPrimal(&s.given, &s.program, &s.best, weight)
	} else {
		s.given.copyFrom(&s.best)
	}
	return &s.given
}

// publish writes s.given into the result, and computes the residuals of what
// was written. It leaves s = Ax + b.
func (s *Solver) publish() {
	s.layout.write(&s.result.Point, &s.given, &s.program, &s.units)
	s.layout.read(&s.given, &s.result.Point, &s.program, &s.units)
	s.verified.compute(&s.program, &s.given)
}

// verifySolution publishes the best point with its objective and residuals.
func (s *Solver) verifySolution() {
	p, r, res := &s.program, &s.verified, &s.result
	s.recall(1)
	s.publish()
	res.Objective = s.problem.objective(res.X)
	res.Residuals = s.ruler().given(p, r, r.gap(&s.given))
	res.Violation, res.Residuals.Primal = s.violation(s.given.s)
}

// violation returns the largest distance of the slacks from a cone in the
// problem's own units: as it is, and relative to the cone's constants. It spoils
// the slacks.
func (s *Solver) violation(slack []float64) (absolute, relative float64) {
	p, u := &s.program, s.ruler()
	for i := range slack {
		slack[i] /= u.row[i]
	}
	note := func(rows span, v float64) {
		absolute, relative = max(absolute, v), max(relative, v/u.primalScale(p, rows))
	}
	for i, v := range slack[:p.scalars] {
		if i < p.equalities {
			v = -math.Abs(v)
		}
		note(span{i, 1}, -v)
	}
	for _, c := range p.socs {
		note(c.span, -c.least(c.of(slack)))
	}
	// The answer is owed even if the budget is spent.
	s.ws.Stop = nil
	for k, b := range p.blocks {
		note(b.span, s.method.blocks[k].indefiniteness(p.positionsOf(b), b.of(slack)))
	}
	s.ws.Stop = s.stop
	return absolute, relative
}

// verifyInfeasible publishes the best point as a certificate with b'z = -1, and
// reports whether it holds.
func (s *Solver) verifyInfeasible() bool {
	p, res := &s.program, &s.result
	at := s.recall(0)
	// Rows that play no part, such as distant bounds, are left out altogether.
	negligible := 4 * epsilon * vec.NormInf(at.z)
	for i, z := range at.z[:p.scalars] {
		if math.Abs(z) < negligible && p.b[i]*z >= 0 {
			at.z[i] = 0
		}
	}
	scale := -s.units.cost / vec.Dot(p.b, at.z)
	if !(scale > 0) {
		return false
	}
	clear(at.x)
	vec.Scale(at.z, scale)
	for _, z := range at.full {
		z.Scale(scale)
	}
	s.publish()
	miss := s.verified.infeasibility(p, at)
	res.Objective, res.Residuals = s.problem.Constant, forall.Residuals{Dual: miss, Gap: math.Inf(1)}
	res.Violation, res.Residuals.Primal = s.violation(at.s)
	return miss <= weakCertificate
}

// verifyRay publishes the best x as a ray with c'x = -1, and reports whether it holds.
func (s *Solver) verifyRay() bool {
	p, r := &s.program, &s.verified
	at := s.recall(0)
	scale := -s.units.cost / vec.Dot(p.c, at.x)
	if !(scale > 0) {
		return false
	}
	vec.Scale(at.x, scale)
	s.publish()
	p.evaluate(at.s, at.x, 0)
	miss := max(vec.NormInf(r.qx), vec.NormInf(at.s[:p.equalities]))
	for _, v := range at.s[p.equalities:p.scalars] {
		miss = max(miss, -v)
	}
	for _, c := range p.socs {
		miss = max(miss, -c.least(c.of(at.s)))
	}
	for k, b := range p.blocks {
		miss = max(miss, s.method.blocks[k].indefiniteness(p.positionsOf(b), b.of(at.s))/float64(b.order))
	}
	return miss <= weakCertificate*s.units.cost
}
