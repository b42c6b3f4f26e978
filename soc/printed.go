package soc

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/linesearch"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/vec"
)

// The parameters of section 5.
const (
	printedAlpha   = 0.5
	printedBeta    = 1e-5
	printedDelta   = 5
	printedEpsilon = 0.1
	printedPenalty = 10
	printedStop    = 1e-7
	printedMatch   = 1e-4
	printedSamples = 101
	// An eigenvalue of B that is at most printedTiny becomes printedFloor.
	printedTiny, printedFloor = 1e-5, 1e-4
)

// reduceAsPrinted takes T_eps(x), and matches multipliers to it by (5.1).
func (s *Solver) reduceAsPrinted() {
	s.nextWorkingSet()
	w, old := s.set, s.old
	for _, f := range s.families {
		first, minimisers := len(w.sites), s.now.lower[f.id].minimisers
		for i := range minimisers {
			if p := &minimisers[i]; p.Value >= minimisers[0].Value-printedEpsilon {
				w.add(site{group: f.id, size: f.Size, t: p.T, predicted: p.T, peak: p})
			}
		}
		for i := old.finite; i < len(old.sites); i++ {
			from := &old.sites[i]
			var heir *site
			// The exchange method's indices are not minimisers, and pass to the nearest.
			least := printedMatch
			if from.peak == nil {
				least = math.Inf(1)
			}
			for j := first; j < len(w.sites) && from.group == f.id; j++ {
				if d := distance(w.sites[j].t, from.predicted); d <= least {
					heir, least = &w.sites[j], d
				}
			}
			if heir != nil {
				heir.zeta += old.y[from.row]
				vec.Axpy(w.multiplier(heir), 1, old.multiplier(from))
			}
		}
	}
}

func distance(a, b peaks.Point) float64 {
	return math.Hypot(math.Hypot(a[0]-b[0], a[1]-b[1]), a[2]-b[2])
}

// directionAsPrinted solves QSOCP(x, eps) with the cones (3.3), (3.4) and the
// matrix (3.8), or QP(x, eps) with the Hessian of the Lagrangian of (5.6).
func (s *Solver) directionAsPrinted() bool {
	sub, w, c := s.sub, s.set, &s.curve
	sub.Clear(len(w.y))
	copy(sub.Linear, s.model.gradient)
	s.lagrangianHessian()
	c.motion = grow.Zeroed(c.motion, 3*s.n*len(w.sites))
	for j := range w.sites {
		t := &w.sites[j]
		g, jacobian := s.model.at(t)
		a, _ := s.addCone(t, g, jacobian)
		s.addBend(t.zeta, g, jacobian, s.addExact) // with the motion, this is -zeta hess v
		if s.sensitivity(t) {
			s.addMotion(t, s.addExact)
			f, motion := s.families[t.group], c.motion[3*s.n*j:]
			for k := range f.dim {
				gradT := motion[k*s.n:][:s.n] // (2.6), (2.7)
				for l := range f.dim {
					vec.Axpy(gradT, -t.peak.Motion[k][l], c.mixed[l*s.n:][:s.n])
				}
				for i := 0; i < t.size && s.settings.Method != QPBased; i++ {
					vec.Axpy(a[i*s.n:][:s.n], c.slopes[i*f.dim+k], gradT) // (3.4)
				}
			}
		}
		if !s.linearised(t) {
			s.addBend(-t.zeta, g, dense.Wrap(t.size, s.n, a), s.addExact) // (3.9)
		}
	}
	if s.result.Iterations == 0 {
		c.convex.SetIdentity()
	} else if !c.rebuild(c.convex, c.exact, printedEigenvalue) {
		return false
	}
	sub.Hessian, sub.Damping, sub.Elastic, sub.Reach = c.convex, 0, false, s.reach()
	if s.solveSubproblem() != forall.Optimal {
		sub.Reach = 1e3 * s.scale.span
		if s.solveSubproblem() != forall.Optimal {
			return false
		}
	}
	s.takeAnswer()
	return true
}

func printedEigenvalue(value float64) float64 {
	if value <= printedTiny {
		return printedFloor
	}
	return value
}

// updatePenaltyAsPrinted is Step 3, as extended below (5.5).
func (s *Solver) updatePenaltyAsPrinted() {
	if sum := vec.NormInf(s.sums); sum > s.state.penalty {
		s.state.penalty = sum + printedDelta
	}
}

// prepareNextAsPrinted has no remedy for a line search that failed.
func (s *Solver) prepareNextAsPrinted(quality) bool { return s.state.step != 0 }

// lineSearchAsPrinted is Step 4, with the penalty function (5.5).
func (s *Solver) lineSearchAsPrinted() float64 {
	d := s.d
	dense.MulVec(s.work, 1, s.curve.convex, dense.Plain, d, 0)
	step, _ := linesearch.Armijo{
		Merit: s.penalised(s.now.f, s.infeasibility(s.now)), Slope: -printedBeta * vec.Dot(d, s.work),
		Noise: s.meritNoise(), First: 1, Shrink: printedAlpha, Least: 1e-16,
	}.Search(s.merit)
	for j := range s.set.sites {
		t := &s.set.sites[j]
		for k := range t.predicted {
			t.predicted[k] += step * vec.Dot(s.curve.motion[(3*j+k)*s.n:][:s.n], d)
		}
	}
	return step
}
