package conic

import (
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
)

// A certificate must hold in equilibrated units. Since those are a guess, it must
// also pass one of two tests that owe nothing to them: its error is within the
// tolerance in the problem's own units, or each of its sums cancels to
// weakCertificate of its terms, which is true in any units or in none.

// negligible is the share of a certificate's largest entry below which an entry
// is taken for zero. Then distant bounds and idle variables play no part.
const negligible = 1e-14

// verifyInfeasible publishes the best point as a certificate with b'z = -1, and
// reports whether it holds.
func (s *Solver) verifyInfeasible() bool {
	p, u, r, res := &s.program, &s.units, &s.verified, &s.result
	at := s.recall(0)
	least := negligible * vec.NormInf(at.z)
	for i, z := range at.z[:p.scalars] {
		if math.Abs(z) < least {
			at.z[i] = 0
		}
	}
	scale := -u.cost / vec.Dot(p.b, at.z)
	if !(scale > 0) {
		return false
	}
	clear(at.x)
	vec.Scale(at.z, scale)
	for _, z := range at.full {
		z.Scale(scale)
	}
	s.publish()
	miss := r.infeasibility(p, at)

	terms, largest, constant := r.rd, r.qx, 0.0 // by column, in memory that is done with
	clear(terms)
	clear(largest)
	for i, z := range at.z {
		cols, values := p.a.Row(i)
		for k, j := range cols {
			terms[j] += math.Abs(values[k] * z)
			largest[j] = max(largest[j], math.Abs(values[k])/u.row[i])
		}
		if z != 0 {
			constant = max(constant, math.Abs(p.b[i])/u.row[i])
		}
	}
	var given, cancelled float64
	for j, v := range r.atz {
		if v != 0 {
			given, cancelled = max(given, math.Abs(v)/u.cost/largest[j]*constant), max(cancelled, math.Abs(v)/terms[j])
		}
	}
	res.Objective, res.Residuals = s.problem.Constant, forall.Residuals{Dual: given, Gap: math.Inf(1)}
	res.Violation, res.Residuals.Primal, _ = s.violation(at.s)
	return miss <= weakCertificate && (given <= max(s.settings.Tol, weakCertificate) || cancelled <= weakCertificate)
}

// verifyRay publishes the best x as a ray with c'x = -1, and reports whether it holds.
func (s *Solver) verifyRay() bool {
	p, u := &s.program, &s.units
	at := s.recall(0)
	least := negligible * vec.NormInf(at.x)
	for j, x := range at.x {
		if math.Abs(x) < least {
			at.x[j] = 0
		}
	}
	scale := -u.cost / vec.Dot(p.c, at.x)
	if !(scale > 0) {
		return false
	}
	vec.Scale(at.x, scale)
	s.publish()
	p.evaluate(at.s, at.x, 0)

	var constraints, curvature rayError
	s.eachViolation(at.s, func(rows span, v float64) {
		terms := 0.0
		for i := rows.first; i < rows.first+rows.size; i++ {
			cols, values := p.a.Row(i)
			terms = max(terms, constraints.addRow(cols, values, at.x, u.row[i], u.column))
		}
		constraints.note(v, terms, slices.Min(rows.of(u.row)))
	})
	cost := 0.0
	for j, d := range u.column {
		cols, values := p.q.Row(j)
		curvature.note(math.Abs(s.verified.qx[j]), curvature.addRow(cols, values, at.x, d, u.column), d)
		cost = max(cost, math.Abs(p.c[j])/d/u.cost)
	}
	tol := max(s.settings.Tol, weakCertificate) / cost
	return constraints.holds(u.cost, tol) && curvature.holds(u.cost, tol)
}

// rayError collects the errors that a ray leaves in the rows of a matrix.
type rayError struct {
	natural, given float64 // the largest, in equilibrated units and in the problem's
	cancelled      float64 // the largest beside its row's terms
	size           float64 // of the largest entry, in the problem's units
}

// addRow notes a row that equilibration multiplied by factor, and returns the
// size of its terms at x.
func (e *rayError) addRow(cols []int32, values, x []float64, factor float64, column []float64) (terms float64) {
	for k, j := range cols {
		terms += math.Abs(values[k] * x[j])
		e.size = max(e.size, math.Abs(values[k])/factor/column[j])
	}
	return terms
}

func (e *rayError) note(miss, terms, factor float64) {
	if !(miss <= 0) {
		e.natural, e.given, e.cancelled = max(e.natural, miss), max(e.given, miss/factor), max(e.cancelled, miss/terms)
	}
}

// holds judges a ray along which the equilibrated cost falls by descent.
func (e *rayError) holds(descent, tol float64) bool {
	return e.natural <= 10*weakCertificate*descent && (e.given <= tol*e.size || e.cancelled <= weakCertificate)
}
