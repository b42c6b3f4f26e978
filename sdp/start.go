package sdp

import (
	"fmt"
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/psd"
	"github.com/forall/forall/internal/valid"
)

// begin is Step 0 of Algorithm 1, from a start that need not be interior.
func (s *Solver) begin(start *Point) error {
	p := &s.problem
	if err := p.check(); err != nil {
		return err
	}
	if err := s.checkStart(start); err != nil {
		return err
	}
	if err := s.cone.load(p); err != nil {
		return err
	}
	s.course = course{origin: s.origin, best: math.Inf(1), reported: -1, firstSoftness: 0.01}
	s.bends, s.length = 0, 0
	clear(s.origin)
	if copy(s.origin, p.Start); start != nil {
		copy(s.origin, start.X)
	}
	for j := range s.n {
		lower, upper := p.limits(j)
		s.fixed[j], s.origin[j] = p.fixed(j), min(max(s.origin[j], lower), upper)
	}
	if err := s.survey(); err != nil {
		return err
	}
	if start != nil && !s.settings.AsPrinted && s.resume(start) {
		return nil
	}
	s.place(s.origin)
	return s.setOut()
}

// survey chooses the units and takes the sizes of the functions at the start.
func (s *Solver) survey() error {
	at := s.at
	s.naturalUnits()
	s.place(s.origin)
	clear(at.y)
	at.Z.Zero()
	if !s.constrain(at) {
		return s.explain()
	}
	for _, m := range s.cone.nonlinear {
		if err := m.symmetric(at.x[:s.n]); err != nil {
			return err
		}
	}
	// The objective need be defined only where the inequalities hold.
	s.curved = false
	if !s.linearise() {
		if s.searching = true; !s.linearise() {
			return s.explain()
		}
	} else if s.quasi == nil && !s.objective.Linear() {
		s.curved = s.objective.Hessian(s.hessian.Data, at.x[:s.n])
	}
	if !s.settings.AsPrinted {
		s.chooseUnits()
	}
	s.gauge()
	s.cone.reach(s.firstReach, s.span)
	for i, size := range s.rowSize {
		s.firstRowSize[i] = orElse(size, math.Abs(at.g[i]))
	}
	for k, block := range s.firstReach {
		for i, size := range block.Data {
			block.Data[i] = orElse(size, math.Abs(at.X[k].Data[i]))
		}
	}
	return nil
}

// orElse returns size, or else the fallback, or else 1: the first that is not zero.
func orElse(size, fallback float64) float64 {
	switch {
	case size > 0:
		return size
	case fallback > 0:
		return fallback
	}
	return 1
}

// place puts the iterate at x, with s = 0, and moves it off its bounds.
func (s *Solver) place(x []float64) {
	for j := range s.n {
		lower, upper := s.problem.limits(j)
		v := min(max(x[j], lower), upper)
		room := 0.01 * min(s.unit[j], max(1, math.Abs(v)))
		if !s.fixed[j] {
			// Only a start that is all but on a bound is moved: the caller may know best.
			if v-lower <= 1e-4*room {
				v = max(lower+room, math.Nextafter(lower, upper))
			} else if upper-v <= 1e-4*room {
				v = min(upper-room, math.Nextafter(upper, lower))
			}
		}
		s.at.x[j] = v
	}
	s.at.x[s.n], s.fixed[s.n] = 0, true
}

// setOut begins the main phase if the iterate is interior, and otherwise phase I.
func (s *Solver) setOut() error {
	copy(s.anchor, s.at.x)
	if !s.constrain(s.at) {
		return s.explain()
	}
	if s.at.fx.Factorize(s.at.X) {
		return s.beginMain()
	}
	return s.beginSearch(0)
}

// beginMain starts the iteration on the problem itself, from an interior x.
func (s *Solver) beginMain() error {
	at := s.at
	s.newPhase(false)
	at.Z.Shift(1)
	s.mu, s.damping = printedMu, 0
	if !s.printed() {
		at.Z.Scale(0x1p-500) // the constraints' curvature must not count in the size of f
		s.cone.pad(at.Z, 1)
	}
	if !s.enter(at) || !s.differentiate() {
		return s.explain()
	}
	s.gauge()
	s.takeVariation()
	if !s.printed() {
		s.damping = s.mainDamping()
		s.mu = 0.1 * s.expectedFall() / s.order()
		s.setPenalty()
		// A penalty that dwarfs the barrier would drive x against the boundary.
		penalty := at.x[s.n] * at.x[s.n] / s.relaxDelta
		for i, g := range at.g {
			penalty += g * g / s.delta[i]
		}
		s.mu = max(s.mu, 0.03*penalty/s.order())
		if !s.centreZ() {
			return s.explain()
		}
	}
	s.setPenalty()
	return nil
}

// expectedFall guesses how far f lies above its minimum. Too high a guess lets
// the barrier carry x away from a good start, and too low a one makes it crawl.
func (s *Solver) expectedFall() float64 {
	slope := 0.0
	for j, x := range s.at.x[:s.n] {
		length := s.span[j]
		if s.origin[j] != 0 { // the caller has said how large x[j] is
			length = min(length, max(math.Abs(x), 1))
		}
		slope += math.Abs(s.gradient[j]) * length
	}
	curvature := s.firstVariation - dotMagnitudes(s.gradient, s.span)
	return max(slope, 0.1*curvature)
}

// mainDamping is 1, or 0 if there is no barrier that could carry x away.
func (s *Solver) mainDamping() float64 { return float64(min(s.cone.order, 1)) }

// takeVariation notes the size of f at the start of the main phase.
func (s *Solver) takeVariation() {
	s.firstVariation = s.variation
	if s.variation < 0x1p-400 {
		s.firstVariation = orElse(math.Abs(s.at.f), 1)
	}
	s.firstValue, s.firstDrift = s.at.f, s.drift()
}

// newPhase forgets the multipliers and all that was learnt from them.
func (s *Solver) newPhase(searching bool) {
	s.searching, s.began = searching, s.iterations
	clear(s.at.y)
	s.at.Z.Zero()
	clear(s.centre)
	s.softness, s.lastPrimal = s.firstSoftness, math.Inf(1)
	s.stepsAtMu, s.idle, s.stagnant, s.stumbles, s.fruitless = 0, 0, 0, 0, 0
	s.factorised, s.bent, s.saddle, s.shift, s.lastShift = false, false, true, 0, 0
	s.leastTie = 0
	if s.printed() {
		s.lastShift = 2 // the search for a shift then begins at 1
	}
	if s.quasi != nil {
		s.quasi.reset()
	}
	if s.exact != nil {
		clear(s.exact.weights)
	}
}

// centreZ sets Z = mu X^-1, but no larger than if x were a little off the boundary.
func (s *Solver) centreZ() bool {
	at, c := s.at, s.cone
	c.reach(s.spareX, s.span)
	s.spareX.Scale(1e-6)
	s.spareX.AddScaled(1, at.X)
	if !s.margin.Factorize(s.spareX) {
		return false
	}
	s.margin.Inverse(at.Z)
	at.Z.Scale(s.mu)
	c.pad(at.Z, 1)
	return s.enter(at) && s.differentiate()
}

// resume starts from the caller's multipliers, with the mu that their residuals
// suggest. It reports false if they or x are not interior.
func (s *Solver) resume(start *Point) bool {
	at, c := s.at, s.cone
	copy(at.x, s.origin)
	copy(s.anchor, s.origin)
	s.newPhase(false)
	if !s.constrain(at) || !at.fx.Factorize(at.X) {
		return false
	}
	for i, y := range start.Equality {
		at.y[i] = -y
	}
	copy(at.Z[0].Data, start.Inequality)
	for k, z := range start.PSD {
		at.Z[1+k].CopyFrom(z)
	}
	for k, z := range start.NonlinearPSD {
		at.Z[c.firstNonlinear()+k].CopyFrom(z)
	}
	for _, block := range at.Z {
		if block.Rows > 1 {
			psd.AddTranspose(block, 0.5)
		}
	}
	rows := c.jacobian.Rows
	z, distance := at.Z[0].Data[rows:], at.X[0].Data[rows:]
	for i, b := range c.bounds[:min(len(c.bounds), 2*len(start.Bound))] {
		z[i] = max(-b.sign*start.Bound[b.variable], 0)
	}
	// Bound is the difference of two multipliers; centrality gives the smaller.
	mean := c.dot(at.X, at.Z) / s.order()
	for i := range c.bounds {
		if z[i] == 0 {
			z[i] = mean / distance[i]
		}
	}
	c.pad(at.Z, 1)
	if !s.enter(at) || !s.differentiate() {
		return false
	}
	s.gauge()
	s.takeVariation()
	s.lagrangianGradient(s.lagrangian)
	change := dotMagnitudes(s.lagrangian, s.span) + dotMagnitudes(at.y, at.g)
	share := min(0.01+change/s.firstVariation, 0.3)
	s.mu = max(mean, share*change/s.order(), 1e-14*s.firstVariation/s.order())
	s.damping = s.mainDamping()
	s.softness *= min(1, max(s.mu*s.order()/s.firstVariation, 1e-3))
	s.setPenalty()
	return true
}

func (s *Solver) checkStart(start *Point) error {
	if start == nil {
		return nil
	}
	c := s.cone
	for _, err := range [...]error{
		valid.Vector("start.X", start.X, s.n),
		valid.Optional("start.Equality", start.Equality, s.m),
		valid.Optional("start.Inequality", start.Inequality, c.jacobian.Rows),
		valid.Optional("start.Bound", start.Bound, s.n),
		checkDuals("start.PSD", start.PSD, c.work[1:c.firstNonlinear()]),
		checkDuals("start.NonlinearPSD", start.NonlinearPSD, c.work[c.firstNonlinear():]),
	} {
		if err != nil {
			return err
		}
	}
	return nil
}

// checkDuals requires given to be empty, or finite with the shapes of like.
func checkDuals(name string, given, like []dense.Matrix) error {
	if len(given) != 0 && len(given) != len(like) {
		return fmt.Errorf("%s has %d matrices, want %d", name, len(given), len(like))
	}
	for k, z := range given {
		if z.Rows != like[k].Rows || z.Cols != like[k].Cols {
			return fmt.Errorf("%s[%d] is %d by %d, want %d by %d", name, k, z.Rows, z.Cols, like[k].Rows, like[k].Cols)
		}
		if err := valid.Matrix("Z", z.Rows, z.Cols, z.Stride, z.Data); err != nil {
			return fmt.Errorf("%s[%d]: %w", name, k, err)
		}
	}
	return nil
}
