package conic

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/vec"
)

// residuals are what a point leaves of the optimality conditions.
type residuals struct {
	rp, rd  []float64 // Ax + b - s, and Qx + c - A'z
	qx, atz []float64
	// primal and dual are the two objectives, and slack is z'(Ax + b).
	primal, dual, slack float64
	// noise is the rounding error in x'Qx, whose terms may cancel.
	noise float64
}

func (r *residuals) resize(p *program) {
	r.rp, r.rd = grow.Kept(r.rp, p.rows()), grow.Kept(r.rd, p.n)
	r.qx, r.atz = grow.Kept(r.qx, p.n), grow.Kept(r.atz, p.n)
}

func (r *residuals) compute(p *program, at *point) {
	p.evaluate(r.rp, at.x, 1)
	r.slack = vec.Dot(r.rp, at.z)
	vec.Axpy(r.rp, -1, at.s)
	p.q.Mul(r.qx, 0, at.x)
	clear(r.atz)
	p.a.AddTransposed(r.atz, 1, 0, at.z)
	vec.AddScaled(r.rd, p.c, -1, r.atz)
	vec.Axpy(r.rd, 1, r.qx)
	r.noise = 0
	for j, x := range at.x {
		_, values := p.q.Row(j)
		r.noise += epsilon * x * x * vec.NormInf(values)
	}
	curved := vec.Dot(r.qx, at.x) / 2
	r.primal, r.dual = vec.Dot(p.c, at.x)+curved, -vec.Dot(p.b, at.z)-curved
}

// gap returns the largest of three measures that agree at a feasible point. At
// an infeasible one their differences show how far the residuals move the objective.
func (r *residuals) gap(at *point) float64 {
	return max(math.Abs(r.primal-r.dual), r.noise, math.Abs(r.slack), math.Abs(vec.Dot(at.s, at.z)))
}

// naturalGapUnit is the objective below which the gap in equilibrated units is
// taken as absolute. It is small because equilibration sizes the largest terms.
const naturalGapUnit = 0.1

// natural returns the largest relative residual in the equilibrated units. It
// is what holds a problem to account when its own numbers are all tiny.
func (r *residuals) natural(p *program, at *point) float64 {
	worst := r.gap(at) / (naturalGapUnit + math.Abs(r.primal) + math.Abs(r.dual))
	for j, v := range r.rd {
		worst = max(worst, math.Abs(v)/(1+math.Abs(p.c[j])+math.Abs(r.qx[j])))
	}
	for rows := range p.eachCone {
		worst = max(worst, vec.NormInf(rows.of(r.rp))/(1+vec.NormInf(rows.of(p.b))))
	}
	return worst
}

// ruler measures residuals in the problem's own units.
type ruler struct {
	*units
	constant float64
	tol      float64
}

// primalScale is the denominator of a cone's violation.
func (u ruler) primalScale(p *program, rows span) float64 {
	size := 0.0
	for i := rows.first; i < rows.first+rows.size; i++ {
		size = max(size, math.Abs(p.b[i])/u.row[i])
	}
	return 1 + size
}

// dualScale is the denominator of the dual residual, times the cost's factor.
func (u ruler) dualScale(p *program, r *residuals) float64 {
	size := 0.0
	for j, d := range u.column {
		size = max(size, math.Abs(p.c[j])/d, math.Abs(r.qx[j])/d)
	}
	return u.cost + size
}

// given returns the residuals in the problem's own units, as the package comment
// defines them, with rp standing in for the violation.
func (u ruler) given(p *program, r *residuals, gap float64) forall.Residuals {
	var res forall.Residuals
	for rows := range p.eachCone {
		worst := 0.0
		for i := rows.first; i < rows.first+rows.size; i++ {
			worst = max(worst, math.Abs(r.rp[i])/u.row[i])
		}
		res.Primal = max(res.Primal, worst/u.primalScale(p, rows))
	}
	scale := u.dualScale(p, r)
	for j, d := range u.column {
		v := r.rd[j] / d / scale
		res.Dual += v * v
	}
	res.Dual = math.Sqrt(res.Dual)
	// A constant term must neither hide a gap nor be hidden by one.
	k := u.constant * u.cost
	size := min(math.Abs(r.primal)+math.Abs(r.dual), math.Abs(r.primal+k)+math.Abs(r.dual+k))
	res.Gap = gap / (u.cost + size + 1e-14/u.tol*math.Abs(r.primal))
	return res
}

const epsilon = 0x1p-52

// infeasibility returns how nearly z proves that no x is feasible: any such x
// has a 1-norm of at least the reciprocal. Rounding counts against the proof.
func (r *residuals) infeasibility(p *program, at *point) float64 {
	separation, terms := 0.0, 0.0
	for i, b := range p.b {
		separation, terms = separation-b*at.z[i], terms+math.Abs(b*at.z[i])
	}
	if !(separation > 1e-12*terms) {
		return math.Inf(1)
	}
	return (vec.NormInf(r.atz) + epsilon*vec.NormInf(at.z)) / separation
}

// unboundedness returns how nearly x is a ray along which the cost falls.
func (r *residuals) unboundedness(p *program, at *point) float64 {
	descent, terms := 0.0, 0.0
	for j, c := range p.c {
		descent, terms = descent-c*at.x[j], terms+math.Abs(c*at.x[j])
	}
	if !(descent > 1e-12*terms) {
		return math.Inf(1)
	}
	worst := vec.NormInf(r.qx)
	for i, v := range r.rp {
		miss := v - p.b[i] // Ax - s
		if i >= p.equalities && i < p.scalars {
			miss = min(p.a.Dot(i, at.x), 0)
		}
		worst = max(worst, math.Abs(miss))
	}
	return (worst + epsilon*vec.NormInf(at.x)) / descent
}
