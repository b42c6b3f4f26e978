package soc

import (
	"errors"
	"fmt"
	"math"

	"github.com/forall/forall/internal/valid"
)

// iterate is a point with the values of all functions there.
//
// Constraints are numbered in groups: first the ForAll constraints, then each
// equality, then each inequality. The bounds always hold, and belong to no group.
type iterate struct {
	x []float64
	f float64
	// finite holds the equalities and then the inequalities.
	finite    []float64
	lower     []lowerLevel
	violation []float64 // of each group; for a ForAll constraint it is phi_+ of (2.2)
}

// errDomain says that an objective or finite constraint is not finite.
var errDomain = errors.New("a function is not finite")

// evaluate fills in p from p.x. It reports the first ForAll constraint that
// has no value there, or len(s.families) for any other function.
func (s *Solver) evaluate(p *iterate) (culprit int, ok bool) {
	equalities := s.equalities.Len()
	p.f = s.objective.Value(p.x)
	if !valid.IsFinite(p.f) || !s.equalities.Value(p.finite, p.x) || !s.inequalities.Value(p.finite[equalities:], p.x) {
		return len(s.families), false
	}
	for i, v := range p.finite {
		if i < equalities {
			v = math.Abs(v)
		}
		p.violation[len(s.families)+i] = max(v, 0)
	}
	for i, f := range s.families {
		if !f.minimise(&p.lower[i], p.x, f.level) {
			return i, false
		}
		p.violation[i] = p.lower[i].violation()
	}
	return 0, true
}

func (l *lowerLevel) violation() float64 {
	if len(l.minimisers) == 0 {
		return 0
	}
	return max(l.minimisers[0].Value, 0)
}

// moveTo makes x the current iterate. A function with no value there is an error.
func (s *Solver) moveTo(x []float64) error {
	copy(s.now.x, x)
	culprit, ok := s.evaluate(s.now)
	switch {
	case ok:
		return nil
	case culprit < len(s.families):
		return s.families[culprit].failure()
	}
	return s.explain()
}

// explain names the finite function or derivative that has no value at the current iterate.
func (s *Solver) explain() error {
	x := s.now.x
	err := errors.Join(s.objective.Explain(x), s.equalities.Explain(x), s.inequalities.Explain(x))
	if err == nil {
		err = errDomain
	}
	if s.result.Iterations == 0 {
		return fmt.Errorf("at the start: %w", err)
	}
	return fmt.Errorf("at iteration %d: %w", s.result.Iterations, err)
}

// bounds returns the limits on variable i.
func (s *Solver) bounds(i int) (lower, upper float64) {
	lower, upper = math.Inf(-1), math.Inf(1)
	if len(s.problem.Lower) > 0 {
		lower = s.problem.Lower[i]
	}
	if len(s.problem.Upper) > 0 {
		upper = s.problem.Upper[i]
	}
	return lower, upper
}

func (s *Solver) clip(x []float64) {
	for i, v := range x {
		lower, upper := s.bounds(i)
		x[i] = min(max(v, lower), upper)
	}
}

// infeasibility is the measure that the penalty multiplies: the largest weighted
// violation, or as printed, the sum in (5.5).
func (s *Solver) infeasibility(p *iterate) (total float64) {
	for group, v := range p.violation {
		if s.settings.AsPrinted {
			total += v
		} else {
			total = max(total, s.scale.weight[group]*v)
		}
	}
	return total
}

// begin is Step 0.
func (s *Solver) begin(start *Point) error {
	if err := s.checkData(); err != nil {
		return err
	}
	if err := s.checkStart(start); err != nil {
		return err
	}
	clear(s.start)
	copy(s.start, s.problem.Start)
	if start != nil {
		copy(s.start, start.X)
	}
	s.clip(s.start)
	for i := range s.fixed {
		lower, upper := s.bounds(i)
		s.fixed[i] = lower == upper
	}
	points := 0
	for _, f := range s.families {
		if err := f.reset(); err != nil {
			return err
		}
		points += f.search.Resolution(0).Points
	}
	for _, f := range s.families {
		f.coarse = int(coarseCount(float64(s.n), float64(f.search.Resolution(0).Points), float64(points)))
	}
	r := &s.result
	r.Iterations, r.Subproblems, r.Ray, r.Reason = 0, 0, nil, ""
	return s.startFrom(start)
}

// startFrom moves to s.start, and forgets all that the run has learnt but its grids.
// The multipliers are those of start, if it is not nil.
func (s *Solver) startFrom(start *Point) error {
	s.seedWorkingSet(start)
	s.state, s.best.found, s.best.least = s.initialState(start != nil), false, math.Inf(1)
	s.sample.Forget()
	s.measureFamilies(s.start, true)
	if err := s.moveTo(s.start); err != nil {
		return err
	}
	if !s.differentiate() {
		return s.explain()
	}
	s.startScaling()
	return nil
}

func (s *Solver) checkStart(start *Point) error {
	if start == nil {
		return nil
	}
	shared := valid.Point{X: start.X, Equality: start.Equality, Inequality: start.Inequality, Bound: start.Bound}
	if err := shared.Check(s.n, s.equalities.Len(), s.inequalities.Len()); err != nil {
		return err
	}
	for i, a := range start.Active {
		if a.Constraint < 0 || a.Constraint >= len(s.families) {
			return fmt.Errorf("start.Active[%d].Constraint is %d, but there are %d ForAll constraints", i, a.Constraint, len(s.families))
		}
		f := s.families[a.Constraint]
		if err := errors.Join(valid.Vector("T", a.T, f.dim), valid.Vector("Multiplier", a.Multiplier, f.Size)); err != nil {
			return fmt.Errorf("start.Active[%d]: %w", i, err)
		}
	}
	return nil
}
