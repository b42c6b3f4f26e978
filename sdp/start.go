package sdp

import "math"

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
	copy(s.origin, p.Start)
	if start != nil {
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
	s.naturalUnits(s.origin)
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
		s.searching = true
		if !s.linearise() {
			return s.explain()
		}
	} else if s.quasi == nil && !s.objective.Linear() {
		s.curved = s.objective.Hessian(s.hessian.Data, at.x[:s.n])
	}
	if !s.settings.AsPrinted {
		s.chooseUnits(s.origin)
	}
	s.takeSizes()
	return nil
}

// takeSizes notes the size of each constraint at the iterate.
func (s *Solver) takeSizes() {
	at := s.at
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
	if s.iterations > 0 && !s.printed() {
		s.reviewUnits(max(math.Abs(at.f), dotMagnitudes(s.gradient, at.x)))
	}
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
	length := s.spare[:s.n]
	for j, x := range s.at.x[:s.n] {
		// A step beyond the natural unit is believed only as far as f stays
		// straight, and not if the caller has said how large x[j] is.
		far := 0.0
		if s.origin[j] == 0 {
			far = math.Inf(1)
			if s.curved && s.hessian.At(j, j) != 0 {
				far = math.Abs(s.gradient[j] / s.hessian.At(j, j))
			}
		}
		length[j] = min(s.span[j], max(math.Abs(x), 1, far))
	}
	curvature := 0.0
	for j := 0; s.curved && j < s.n; j++ {
		curvature += length[j] * dotMagnitudes(length, s.hessian.Row(j)) / 2
	}
	if fall := max(dotMagnitudes(length, s.gradient), curvature/10); fall > 1e-6*s.firstVariation {
		return fall
	}
	return s.firstVariation / 10
}

// mainDamping is 1, or 0 if there is no barrier that could carry x away.
func (s *Solver) mainDamping() float64 { return float64(min(s.cone.order, 1)) }

// takeVariation notes the size of f at the start of the main phase.
func (s *Solver) takeVariation() {
	s.firstVariation = s.variation
	if s.variation < 0x1p-400 {
		s.firstVariation = orElse(math.Abs(s.at.f), 1)
	}
	s.leastScale = 1e-3 * min(1, s.firstVariation)
	s.firstValue, s.valueAtMu, s.firstDrift = s.at.f, s.at.f, s.drift()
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
	s.sample.Forget()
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
