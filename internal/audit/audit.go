// Package audit recomputes the errors of an answer to a finite problem. It
// uses the solvers' data types and none of their code, not even the matrix
// kernels, so that one fault cannot both produce a wrong answer and pass it.
package audit

import (
	"math"

	"github.com/forall/forall/conic"
)

// Error is one measure of how far an answer is from being right.
type Error struct {
	Name  string
	Value float64
}

// Report is the audit of one answer.
type Report struct {
	// Objective is the cost at x. A certificate has none.
	Objective float64
	Errors    []Error
}

// Worst returns the largest magnitude among the errors, or NaN if one is NaN.
func (r Report) Worst() (worst float64) {
	for _, e := range r.Errors {
		worst = max(worst, math.Abs(e.Value))
	}
	return worst
}

// Solution returns the six DIMACS errors of a primal and dual point, whose
// shapes must fit p. The slack is recomputed from x, so the third error covers
// only equality rows. A row's error is relative to its own offset, so that a
// huge bound elsewhere hides nothing.
func Solution(p conic.Problem, at conic.Point) Report {
	qx := quadratic(p, at.X)
	dual := multipliers(at)
	pulled := adjoint(p, dual)
	var residual float64
	for j, c := range p.Linear {
		residual = math.Hypot(residual, c+qx[j]-pulled[j])
	}
	costScale := 1 + max(largest(p.Linear), largest(qx))

	slack := apply(p, at.X, 1)
	offsets := apply(p, make([]float64, len(at.X)), 1)
	equalities, cones := primalErrors(p, slack, offsets)

	_, dualCones := dual.violation(p, unscaled)
	primal := p.Constant + dot(p.Linear, at.X) + dot(qx, at.X)/2
	bound := p.Constant - offsets.dot(dual) - dot(qx, at.X)/2
	gapScale := 1 + math.Abs(primal) + math.Abs(bound)
	return Report{Objective: primal, Errors: []Error{
		{"dual_equations", residual / costScale},
		{"dual_cone", max(dualCones, dual.indefiniteness(p)) / costScale},
		{"primal_equations", equalities},
		{"primal_cone", cones},
		{"duality_gap", (primal - bound) / gapScale},
		{"complementarity", slack.dot(dual) / gapScale},
	}}
}

// primalErrors returns how far a slack is from meeting the equalities and from
// lying in the cones, relative to the offsets.
func primalErrors(p conic.Problem, slack, offsets vector) (equalities, cones float64) {
	equalities, cones = slack.violation(p, func(from, to int) float64 { return 1 + largest(p.Offset[from:to]) })
	var constantScale float64
	for _, f0 := range offsets.blocks {
		constantScale = max(constantScale, largest(f0))
	}
	return equalities, max(cones, slack.indefiniteness(p)/(1+constantScale))
}

// Feasibility returns the two errors of [Solution] that depend on x alone.
func Feasibility(p conic.Problem, x []float64) []Error {
	equalities, cones := primalErrors(p, apply(p, x, 1), apply(p, make([]float64, len(x)), 1))
	return []Error{{"primal_equations", equalities}, {"primal_cone", cones}}
}

// Floats returns about how many float64 values an audit of p holds at once.
func Floats(p conic.Problem) (floats float64) {
	for _, b := range p.PSD {
		length := float64(b.Size)
		if !b.Diagonal {
			length *= length
		}
		floats += 4 * length
	}
	return floats
}

// Infeasible measures multipliers as a certificate that p has no feasible
// point. With errors of e, any feasible point would need terms 1/e times as
// large as the constants that the certificate uses.
func Infeasible(p conic.Problem, at conic.Point) Report {
	dual := multipliers(at).normalised()
	offsets := apply(p, make([]float64, len(p.Linear)), 1)
	separation := -offsets.dot(dual)
	if !(separation > 0 && separation <= math.MaxFloat64) {
		return Report{Objective: math.NaN(), Errors: []Error{{"separation", math.Inf(1)}}}
	}
	// A row that the certificate leaves out, such as a huge bound, sets no scale.
	for i, y := range dual.rows {
		if y == 0 {
			offsets.rows[i] = 0
		}
	}
	scale := offsets.largest() / separation
	var residual float64
	columns := columnSizes(p)
	for j, r := range adjoint(p, dual) {
		if r != 0 {
			residual = max(residual, math.Abs(r)/columns[j])
		}
	}
	_, cones := dual.violation(p, unscaled)
	return Report{Objective: math.NaN(), Errors: []Error{
		{"certificate_equations", residual * scale},
		{"certificate_cone", max(cones, dual.indefiniteness(p)) * scale},
	}}
}

// Unbounded measures a ray as a direction along which the cost falls and
// every constraint stays satisfied.
func Unbounded(p conic.Problem, ray []float64) Report {
	ray = vector{rows: ray}.normalised().rows
	descent := -dot(p.Linear, ray)
	if !(descent > 0 && descent <= math.MaxFloat64) {
		return Report{Objective: math.NaN(), Errors: []Error{{"descent", math.Inf(1)}}}
	}
	// Errors are relative to the data, on a step that lowers the cost by its largest entry.
	relative := func(e, size float64) float64 {
		if e == 0 {
			return 0
		}
		return e / size * largest(p.Linear) / descent
	}
	// Each row of Q is its own yardstick, so that a steep direction hides no gentle one.
	sizes := make([]float64, len(ray))
	for _, e := range p.Quadratic {
		sizes[e.Row], sizes[e.Col] = max(sizes[e.Row], math.Abs(e.Value)), max(sizes[e.Col], math.Abs(e.Value))
	}
	var curvature float64
	for j, v := range quadratic(p, ray) {
		curvature = max(curvature, relative(math.Abs(v), sizes[j]))
	}
	change := apply(p, ray, 0)
	equalities, cones := change.violation(p, unscaled)
	return Report{Objective: math.NaN(), Errors: []Error{
		{"ray_curvature", curvature},
		{"ray_cone", relative(max(equalities, cones, change.indefiniteness(p)), largest(columnSizes(p)))},
	}}
}
