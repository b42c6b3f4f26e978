package sdp

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

// units give the variables a size. Newton's method and the barrier need none;
// the shift, the damping, the penalty and the tolerances do.
type units struct {
	// unit[j] is the size of a change in x[j] that matters.
	unit []float64
	// logs has a row for each function, and a column for each variable and for
	// the constant term. It holds the logarithms of the coefficients' magnitudes.
	logs dense.Matrix
}

// unitSlack is the factor by which a unit must be wrong before it is changed.
const unitSlack = 30

// naturalUnits takes the problem as well scaled, and origin as typical of x.
func (s *Solver) naturalUnits(origin []float64) {
	for j, x := range origin[:s.n] {
		s.unit[j] = max(1, math.Abs(x))
		if lower, upper := s.problem.limits(j); !s.fixed[j] {
			s.unit[j] = min(s.unit[j], upper-lower)
		}
	}
}

// chooseUnits finds the units in which the coefficients of the linearised
// problem are most alike. It adopts one only if it is far from the natural one.
func (s *Solver) chooseUnits(origin []float64) {
	s.tabulate(origin)
	column := s.spare
	for j := range s.n {
		column[j] = math.Log(s.unit[j])
	}
	column[s.n] = 0
	s.balance(column, math.Inf(-1))
	// Coefficients that are negligible even then, as rounding errors are, have no say.
	s.balance(column, math.Log(1e-3))
	for j, x := range origin[:s.n] {
		lower, upper := s.problem.limits(j)
		ratio := math.Exp(column[j]-column[s.n]) / s.unit[j]
		if s.image[j] > 0 && !s.fixed[j] && (ratio > unitSlack || ratio < 1.0/unitSlack) {
			s.unit[j] = min(max(s.unit[j]*min(max(ratio, 1e-12), 1e12), math.Abs(x)), upper-lower)
		}
	}
}

// maxReviews caps the times that the units are chosen again.
const maxReviews = 3

// reviewUnits chooses the units again, at the iterate, if over one span f would
// vary far more than anything here suggests. The start was then of the wrong size.
func (s *Solver) reviewUnits(size float64) {
	if s.variation <= 1e4*max(size, 1) || s.reviews == maxReviews {
		return
	}
	s.reviews++
	old := s.span
	copy(old, s.unit)
	s.naturalUnits(s.at.x)
	s.chooseUnits(s.at.x)
	for j, u := range old[:s.n] {
		if s.unit[j] < u/unitSlack {
			s.anchor[j] = s.at.x[j]
		} else {
			s.unit[j] = u
		}
	}
	s.forgetCurvature()
	s.takeSizes()
}

// outgrowUnits takes x as the anchor and as the least of units, so that the
// damping does not hold back a variable that has rightly grown.
func (s *Solver) outgrowUnits() {
	for j, x := range s.at.x[:s.n] {
		s.unit[j], s.anchor[j] = max(s.unit[j], math.Abs(x)), x
	}
	s.forgetCurvature()
}

// forgetCurvature restarts the BFGS estimate, which is kept in the units of x.
func (s *Solver) forgetCurvature() {
	if s.quasi != nil {
		s.quasi.reset()
		s.quasi.after(s)
	}
}

// balance moves the columns' logarithms towards the least-squares scaling of
// the table. It leaves in image the number of entries that each column used.
func (s *Solver) balance(column []float64, negligible float64) {
	sum, count := s.descent, s.image
	for range 12 {
		clear(sum)
		clear(count)
		for i := range s.logs.Rows {
			row, top := s.logs.Row(i), math.Inf(-1)
			for j, v := range row {
				top = max(top, v+column[j])
			}
			total, used := 0.0, 0.0
			for j, v := range row {
				if v += column[j]; v > top+negligible {
					total, used = total+v, used+1
				}
			}
			for j, v := range row {
				if v += column[j]; used > 1 && v > top+negligible {
					sum[j], count[j] = sum[j]+v-total/used, count[j]+1
				}
			}
		}
		for j := range column {
			if count[j] > 0 {
				column[j] -= 0.9 * sum[j] / count[j]
			}
		}
	}
}

// tabulate fills logs from the derivatives at the iterate. A constant term is
// the size of its function's terms at origin.
func (s *Solver) tabulate(origin []float64) {
	n, c, t, x := s.n, s.cone, s.logs, s.at.x[:s.n]
	t.Zero()
	slopes, curvatures := t.Row(0), t.Row(1)
	for j, g := range s.gradient[:n] {
		slopes[j] = math.Abs(g)
		if h := math.Abs(s.hessian.At(j, j)); s.curved && h > 0 {
			g = math.Abs(g) + h*math.Abs(origin[j])
			slopes[j], curvatures[j] = g, math.Sqrt(h)
			curvatures[n] = max(curvatures[n], g/curvatures[j])
		}
	}
	vec.AddScaled(s.spare[:n], origin[:n], -1, x)
	linear := func(row, a []float64, value float64) {
		for j, v := range a {
			row[j] = math.Abs(v)
		}
		row[n] = math.Abs(value + vec.Dot(a, s.spare[:n]))
		if row[n] < 1e-12*dotMagnitudes(a, x) {
			row[n] = 0
		}
		row[n] += dotMagnitudes(a, origin)
	}
	for i, g := range s.at.g {
		linear(t.Row(2+i), s.jacobian.Row(i), g)
	}
	for i := range c.jacobian.Rows {
		linear(t.Row(2+s.m+i), c.jacobian.Row(i), -s.at.X[0].Data[i])
	}
	s.spare[n] = 0
	c.apply(c.work, s.spare)
	c.work.AddScaled(1, s.at.X)
	for k, b := range c.blocks[1:] {
		row := t.Row(2 + s.m + c.jacobian.Rows + k)
		for e := range b.All {
			if e.Var != lmi.Constant {
				row[e.Var] = max(row[e.Var], math.Abs(e.Value))
			}
		}
		row[n] = largest(c.work[1+k])
		if row[n] < 1e-12*largest(s.at.X[1+k]) {
			row[n] = 0
		}
		for j, v := range origin[:n] {
			row[n] = max(row[n], row[j]*math.Abs(v))
		}
	}
	for i, v := range t.Data {
		t.Data[i] = math.Inf(-1)
		if v > 0 && valid.IsFinite(v) {
			t.Data[i] = math.Log(v)
		}
	}
}
