package conic

import (
	"math"
	"slices"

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
		if e.optimal > tol && !(final && e.natural <= tol) {
			return false
		}
		if !s.verifySolution() {
			return false
		}
		res.Status, res.Reason = forall.Optimal, ""
	case e.certificate() > sureCertificate && !(final && s.method.homogeneous):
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

// verifySolution publishes the best point with its objective and residuals, and
// reports whether it is optimal. It marks down the point's evidence if the
// residuals mislead.
func (s *Solver) verifySolution() bool {
	p, r, res := &s.program, &s.verified, &s.result
	s.recall(1)
	s.publish()
	res.Objective = s.problem.objective(res.X)
	res.Residuals = s.ruler().given(p, r, r.gap(&s.given))

	// On a curved cone, an error e beside a slack of size 1/e moves the boundary by
	// about 1: [e 2; 2 4/e] is semidefinite, though [0 2; 2 x] never is. A point that
	// leans on this closes a duality gap, or meets constraints, only in appearance.
	slack, multiplier := vec.NormInf(s.given.s[p.scalars:]), vec.NormInf(s.given.z[p.scalars:])
	var natural float64
	res.Violation, res.Residuals.Primal, natural = s.violation(s.given.s)
	leverage := max(natural*slack, vec.NormInf(r.rd)*multiplier/(1+vec.NormInf(r.qx)))
	if leverage > max(nearlySolved, 100*s.settings.Tol) {
		s.kept.optimal = max(s.kept.optimal, leverage/100)
		return false
	}
	return res.Residuals.Max() <= s.settings.Tol
}

// violation returns the largest distance of the slacks from a cone in the
// problem's own units: as it is, relative to the cone's constants, and scaled to
// equilibrated units. It spoils the slacks.
func (s *Solver) violation(slack []float64) (absolute, relative, natural float64) {
	p, u := &s.program, s.ruler()
	for i := range slack {
		slack[i] /= u.row[i]
	}
	s.eachViolation(slack, func(rows span, v float64) {
		absolute, relative = max(absolute, v), max(relative, v/u.primalScale(p, rows))
		natural = max(natural, v*slices.Min(rows.of(u.row)))
	})
	return absolute, relative, natural
}

// eachViolation passes on how far the slack of each cone is outside it.
func (s *Solver) eachViolation(slack []float64, note func(rows span, v float64)) {
	p := &s.program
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
	hurry := s.ended == forall.Cancelled || s.ended == forall.TimeLimit
	for k, b := range p.blocks {
		note(b.span, s.method.blocks[k].indefiniteness(p.positionsOf(b), b.of(slack), hurry))
	}
	s.ws.Stop = s.stop
}
