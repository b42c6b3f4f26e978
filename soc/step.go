package soc

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/linesearch"
	"github.com/forall/forall/internal/qsocp"
	"github.com/forall/forall/internal/vec"
)

const (
	armijoFraction = 1e-4
	// penaltyMargin is the ratio of rho to the least value that makes d a descent direction.
	penaltyMargin = 1.5
	// leeway is the rise in the penalty function, as a multiple of the promised
	// fall, that a full step may cause once.
	leeway         = 4
	maxCorrections = 3
	// A step below poorStep shows that the model lacked something, and several below shortStep a jam.
	poorStep, shortStep = 0.1, 1e-2
)

// multiplierSum is the least exact penalty for the weighted infeasibility.
func (s *Solver) multiplierSum() (sum float64) {
	for group, v := range s.sums {
		sum += v / s.scale.weight[group]
	}
	return sum
}

// updatePenalty is Step 3. Unlike the paper's, rho may fall, since a large one shortens steps.
func (s *Solver) updatePenalty() {
	if st := &s.state; !st.restoring {
		st.penalty = max(penaltyMargin*s.multiplierSum(), st.penalty/4)
	}
}

// penalised is the penalty function (3.7). In restoration it has no objective.
func (s *Solver) penalised(f, infeasibility float64) float64 {
	if s.state.restoring {
		return infeasibility
	}
	return f + s.state.penalty*infeasibility
}

// meritAlong evaluates the penalty function at the trial point x + step d + step^2 correction.
func (s *Solver) meritAlong(step float64) float64 {
	if s.budget.Stopped() {
		return math.NaN()
	}
	vec.AddScaled(s.trial.x, s.now.x, step, s.d)
	vec.Axpy(s.trial.x, step*step, s.correction)
	s.clip(s.trial.x)
	if _, ok := s.evaluate(s.trial); !ok {
		return math.NaN()
	}
	return s.penalised(s.trial.f, s.infeasibility(s.trial))
}

// meritNoise is the rounding error in the penalty function.
func (s *Solver) meritNoise() float64 {
	terms := 0.0
	for j := range s.set.sites {
		if t := &s.set.sites[j]; !t.isBound() && t.idle == 0 {
			terms = max(terms, s.weightOf(t)*s.model.size[j])
		}
	}
	return noiseMultiple * epsilon * s.penalised(math.Abs(s.now.f)+vec.DotMagnitudes(s.model.gradient, s.now.x), terms)
}

// lineSearch is Step 4. It returns the step, with its point in s.trial, or zero.
func (s *Solver) lineSearch() float64 {
	st, infeasibility := &s.state, s.infeasibility(s.now)
	merit, noise := s.penalised(s.now.f, infeasibility), s.meritNoise()
	st.promise = max(0, -s.penalised(vec.Dot(s.model.gradient, s.d), s.sub.Slack-infeasibility)-s.downwardBend())

	full := s.meritAlong(1)
	enough := merit - armijoFraction*st.promise + noise
	if full > enough && !s.affine {
		full = s.correct(full, enough)
	}
	if full <= enough {
		if s.sub.Hessian.Rows > 0 && st.promise > 100*noise && full < merit-0.9*st.promise {
			s.extend(full)
		}
		return 1
	}
	// A good step can raise the penalty function (the Maratos effect). One such is
	// let through, and another only when the ground lost has been made up.
	if full <= merit+leeway*st.promise && !st.restoring &&
		(!st.indulged || merit < s.penalised(st.debtObjective, st.debtInfeasibility)-st.promise) {
		st.indulged, st.debtObjective, st.debtInfeasibility = true, s.now.f, infeasibility
		return 1
	}
	if !math.IsNaN(full) {
		s.offerViolators(s.trial)
	}
	// Where new indices may mend the model, a long search is not worth its cost.
	search := linesearch.Armijo{Merit: merit, Slope: -armijoFraction * st.promise, Noise: noise, First: 0.5, Shrink: 0.5, Least: shortStep}
	if step, ok := search.Search(s.merit); ok {
		return step
	}
	search.First, search.Shrink, search.Least = 2e-3, 0.1, 1e-12
	step, _ := search.Search(s.merit)
	return step
}

// extend doubles a step that met none of the curvature that was put in to make
// its model definite, for as long as the penalty function falls.
func (s *Solver) extend(full float64) {
	step := 1.0
	for ; step < 1e3; step *= 2 {
		further := s.meritAlong(2 * step)
		if !(further < full) || s.infeasibility(s.trial) > s.infeasibility(s.now)+noiseMultiple*epsilon*s.scale.length(s.trial.x) {
			break
		}
		full = further
	}
	vec.Scale(s.d, step)
	vec.Scale(s.correction, step*step)
	s.meritAlong(1)
}

// correct bends a rejected step towards the curved constraints, by solving the
// subproblem again with their values at the trial point. It returns the merit of
// the full step, and leaves its point in s.trial.
func (s *Solver) correct(full, enough float64) float64 {
	for range maxCorrections {
		s.sub.Correct(s.valuesAtTrial())
		if s.solveSubproblem() != forall.Optimal {
			break
		}
		vec.AddScaled(s.work, s.sub.D, -1, s.d)
		if s.scale.length(s.work) > s.scale.length(s.d) {
			break
		}
		s.work, s.correction = s.correction, s.work
		last := full
		full = s.meritAlong(1)
		if !(full < last) {
			s.work, s.correction = s.correction, s.work
			return s.meritAlong(1)
		}
		if full <= enough || full-enough > (last-enough)/2 {
			break
		}
	}
	return full
}

// valuesAtTrial returns what each row of the subproblem stands for, at the trial point.
func (s *Solver) valuesAtTrial() []float64 {
	s.values = s.values[:0]
	for j := range s.model.size {
		t := &s.set.sites[j]
		g := s.cone[:t.size]
		s.valueAt(g, t, s.trial)
		if s.linearised(t) {
			g[0], g = qsocp.Margin(g), g[:1]
		}
		s.values = append(s.values, g...)
	}
	return s.values
}

// takeStep moves by the step that search finds, and notes what that achieved.
func (s *Solver) takeStep(search func(*Solver) float64) {
	st, before := &s.state, s.penalised(s.now.f, s.infeasibility(s.now))
	st.step = s.advance(search(s))
	st.fall = before - s.penalised(s.now.f, s.infeasibility(s.now))
	st.change = st.step * s.changeAlong(s.d)
}

// advance moves to the trial point, unless the derivatives do not exist there.
func (s *Solver) advance(step float64) float64 {
	for range 20 {
		if step == 0 {
			break
		}
		s.now, s.trial = s.trial, s.now
		if s.differentiate() {
			return step
		}
		s.now, s.trial = s.trial, s.now
		step *= 0.9
		if math.IsNaN(s.meritAlong(step)) {
			break
		}
	}
	s.differentiate()
	return 0
}

// curved reports whether a function that the steps heed is nonlinear in x.
func (s *Solver) curved() bool { return !s.affine || !s.objective.Linear() && !s.state.restoring }

// adaptDamping relaxes the damping after full steps, ever faster, and after a
// short one raises it to the curvature that the line search met.
func (s *Solver) adaptDamping() {
	st := &s.state
	switch {
	case st.step == 1:
		st.damping, st.relief = max(st.damping/st.relief, leastDamping), min(10*st.relief, 1e4)
	case st.step < poorStep && st.promise > 100*s.meritNoise() && s.curved():
		length := 0.0
		for i, d := range s.d {
			length = math.Hypot(length, d/s.scale.unit[i])
		}
		if length > 0 {
			met := 0.1 * st.promise / (max(st.step, 1e-6) * length * length) * s.scale.span / s.costScale()
			st.damping, st.relief = min(max(10*st.damping, met), 1e12), 10
		}
	}
}
