package soc

import (
	"cmp"
	"math"

	"github.com/forall/forall/internal/vec"
)

// scaling makes the method indifferent to the units of x, f and each constraint.
// A length is a largest entry of x/unit, and is comparable with a weighted violation.
type scaling struct {
	unit, next []float64
	weight     []float64 // of each group, and last of the objective
	cost       []float64 // the magnitude of the objective's derivatives
	// span is the greatest length so far, first the span at the start, and horizon
	// a length beyond which the data hold nothing.
	span, first, horizon float64
	// floor is a length too short to matter, for problems whose solution is zero.
	floor float64
}

func (c *scaling) length(x []float64) (length float64) {
	for i, v := range x {
		length = max(length, math.Abs(v)/c.unit[i])
	}
	return length
}

// least is the floor in the units of variable i. It is never large in them, lest
// a loose constraint make the whole solution look like zero.
func (c *scaling) least(i int) float64 { return min(c.floor*c.unit[i], floorShare) }

const floorShare = 1e-6

// slope is the norm for gradients that goes with length.
func (c *scaling) slope(gradient []float64) (slope float64) {
	for i, v := range gradient {
		slope = max(slope, math.Abs(v)*c.unit[i])
	}
	return slope
}

// measureFamilies finds the size of each ForAll constraint's derivatives on its coarse grid.
func (s *Solver) measureFamilies(x []float64, first bool) {
	for _, f := range s.families {
		if f.Affine != nil && !first {
			continue
		}
		clear(f.magnitude)
		if f.Affine != nil {
			f.measure(f.rows.Data[:f.rows.Rows*s.n])
			continue
		}
		for i := range f.coarse {
			if f.linearise(f.g, f.a, x, f.coarsePoint(i)) {
				f.measure(f.a)
			}
		}
	}
}

func (f *family) measure(rows []float64) {
	for ; len(rows) > 0; rows = rows[f.n:] {
		for i, v := range rows[:f.n] {
			v = math.Abs(v)
			if v > f.magnitude[i] && v <= math.MaxFloat64 {
				f.magnitude[i] = v
			}
		}
	}
}

// measureObjective finds the size of f's derivatives. One that is small only
// because its variable is near its best is told by its curvature.
func (s *Solver) measureObjective() {
	cost, x, h := s.scale.cost, s.now.x, s.curve.term
	copy(cost, s.model.gradient)
	if s.objective.Linear() || !s.objective.Hessian(h.Data, x) {
		return
	}
	size := cmp.Or(math.Abs(s.now.f)+vec.DotMagnitudes(cost, x), 1)
	for i, g := range cost {
		cost[i] = math.Abs(g) + math.Sqrt(size*math.Abs(h.At(i, i)))
	}
}

// magnitudes returns a group's derivatives, or for the last index, the objective's.
func (s *Solver) magnitudes(group int) []float64 {
	if group < len(s.families) {
		return s.families[group].magnitude
	}
	if row := group - len(s.families); row < s.model.finite.Rows {
		return s.model.finite.Row(row)
	}
	return s.scale.cost
}

const (
	balancePasses = 8
	// negligible is the size, beside the rest of its row, at which a derivative
	// is taken for a rounded zero.
	negligible = 1e-14
)

// equilibrate sets the units and weights from the derivatives at the current
// iterate, which removes any scaling that the user applied.
// A unit grows at most by the given factor, since a derivative may vanish at the solution.
func (s *Solver) equilibrate(growth float64) {
	c := &s.scale
	s.measureObjective()
	s.balance(c.next)
	s.adoptUnits(c.next, growth)
	for group := range c.weight {
		if most := scaledMax(s.magnitudes(group), c.unit); most > 1e-150 {
			c.weight[group] = 1 / most
		}
	}
}

// balance writes units under which each column's entries are, in geometric mean, like the rest of their rows.
func (s *Solver) balance(unit []float64) {
	c, logs, counts := &s.scale, s.work, s.terms
	vec.Fill(unit, 1)
	for range balancePasses {
		clear(logs)
		clear(counts)
		for group := range c.weight {
			row := s.magnitudes(group)
			least, mean, count := negligible*scaledMax(row, unit), 0.0, 0.0
			if group < len(s.families) && s.families[group].Affine != nil {
				least = 0 // the largest of a whole grid is no rounded zero
			}
			for i, v := range row {
				v = math.Abs(v) * unit[i]
				if v > least {
					mean, count = mean+math.Log(v), count+1
				}
			}
			for i, v := range row {
				v = math.Abs(v) * unit[i]
				if v > least {
					logs[i], counts[i] = logs[i]+math.Log(v)-mean/count, counts[i]+1
				}
			}
		}
		for i := range unit {
			unit[i] *= math.Exp(-logs[i] / max(counts[i], 1))
		}
	}
}

// adoptUnits brings the largest entry of each column to 1, and makes the result the scaling's units.
func (s *Solver) adoptUnits(unit []float64, growth float64) {
	c, largest := &s.scale, s.work
	clear(largest)
	for group := range c.weight {
		row := s.magnitudes(group)
		if most := scaledMax(row, unit); most > 0 {
			for i, v := range row {
				largest[i] = max(largest[i], math.Abs(v)*unit[i]/most)
			}
		}
	}
	// Lengths keep their meaning from one scaling to the next.
	drift, known := 0.0, 0.0
	for i, most := range largest {
		if most > negligible {
			unit[i] /= most
			drift, known = drift+math.Log(unit[i]/c.unit[i]), known+1
		}
	}
	for i, most := range largest {
		if most > negligible {
			c.unit[i] = min(unit[i]*math.Exp(-drift/known), growth*c.unit[i])
		}
	}
}

func scaledMax(row, unit []float64) (most float64) {
	for i, v := range row {
		most = max(most, math.Abs(v)*unit[i])
	}
	return most
}

// startScaling scales the problem at its start, and takes its measure.
func (s *Solver) startScaling() {
	c, now := &s.scale, s.now
	vec.Fill(c.unit, 1)
	vec.Fill(c.weight, 1)
	s.equilibrate(math.Inf(1))

	// The nearest constraint says how far x can be expected to move.
	nearest := math.Inf(1)
	c.horizon = 0
	note := func(size float64) {
		if size > 0 && size <= math.MaxFloat64 {
			nearest, c.horizon = min(nearest, size), max(c.horizon, size)
		}
	}
	for i := range now.lower {
		note(c.weight[i] * now.lower[i].extent)
	}
	s.state.change = nearest
	for i, v := range now.finite {
		note(c.weight[len(now.lower)+i] * math.Abs(v))
	}
	for i, x := range now.x {
		lower, upper := s.bounds(i)
		note((x - lower) / c.unit[i])
		note((upper - x) / c.unit[i])
	}
	userUnit := 1 / vec.NormInf(c.unit)
	if math.IsInf(nearest, 1) {
		nearest = userUnit
	}
	c.span = max(c.length(now.x), nearest)
	for group, v := range now.violation {
		c.span = max(c.span, c.weight[group]*v)
	}
	c.first, c.horizon = c.span, max(c.horizon, c.span)
	c.floor = floorShare * min(c.span, userUnit)
	s.state.change = min(s.state.change, c.span) / changeShare
}

// rescale follows the derivatives of a nonlinear problem, at first often.
func (s *Solver) rescale() {
	k := s.result.Iterations
	if k > 0 && (k&(k-1) == 0 || k%8 == 0) && !s.state.restoring && s.curved() {
		s.measureFamilies(s.now.x, false)
		s.equilibrate(4)
	}
	length := s.scale.length(s.now.x)
	s.scale.span, s.state.far = max(s.scale.span, length), length >= faraway*s.scale.horizon
}
