package soc

import (
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/conditioning"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/vec"
)

// maxIdle is the number of fruitless iterations in a row that ends a run.
const maxIdle = 12

// conclude is Step 2. It returns Unsolved if the run goes on, and again if it
// does so from another point or on a finer grid.
func (s *Solver) conclude(q quality) (status forall.Status, again bool, err error) {
	st := &s.state
	s.noteAnchor(q)
	switch {
	case st.escaped && st.anchored:
		return s.confirmUnbounded()
	case st.restoring:
		return s.concludeRestoration(q)
	case s.diverges(q):
		return s.concludeDivergence(q)
	}
	gain := s.consider(q)
	s.countIdle(gain)
	switch {
	case s.settings.AsPrinted && vec.Norm2(s.d) > printedStop: // the paper has no other test
	case s.settings.AsPrinted:
		return s.confirm()
	case st.detour > 0 && s.best.optimal(s.settings.Tol) && q.Max() > s.settings.Tol:
		st.detour--
	case s.accurate(q, gain):
		if gain > 1 && st.detour == 0 && s.leaveSaddle() {
			return forall.Unsolved, true, nil
		}
		return s.confirm()
	case st.idle >= maxIdle:
		status, err = s.giveUp("the steps no longer make progress")
	}
	return status, false, err
}

// countIdle counts an iteration as fruitless, unless the residual has halved since
// the last that was not, or the penalty function fell on the way to a solution.
func (s *Solver) countIdle(gain float64) {
	st := &s.state
	st.idle, st.gains = st.idle+1, max(st.gains, 1)*max(gain, 1)
	if st.gains >= 2 || st.fall > 10*s.meritNoise() && !s.best.optimal(s.settings.Tol) {
		st.idle, st.gains = 0, 1
	}
}

// accurate reports whether the best point is optimal, and not worth improving.
// A fast tail is followed beyond the tolerance, which costs at most a step or two.
func (s *Solver) accurate(q quality, gain float64) bool {
	tol := s.settings.Tol
	return s.best.optimal(tol) &&
		(s.best.strict <= tol/1000 || s.best.strict <= tol && (gain < 10 || q.settled) || s.state.idle >= maxIdle/2)
}

// outOfBudget ends a run at a limit. One that had only been polishing is Optimal.
func (s *Solver) outOfBudget(limit forall.Status) (forall.Status, error) {
	if tol := s.settings.Tol; limit == forall.IterationLimit && s.best.optimal(tol) && s.best.strict <= tol {
		if status, again, err := s.confirm(); !again {
			return status, err
		}
	}
	return limit, nil
}

// giveUp ends a run that cannot go on, with what its best point deserves.
func (s *Solver) giveUp(reason string) (forall.Status, error) {
	if status, stop := s.budget.Interrupted(); stop {
		return status, nil
	}
	if s.best.optimal(s.settings.Tol) {
		if status, again, err := s.confirm(); !again {
			return status, err
		}
	}
	if s.result.Reason = reason; s.sample.Ill() {
		s.result.Reason = conditioning.Advice
	}
	return s.shortfall(), nil
}

func (s *Solver) shortfall() forall.Status {
	if s.best.near(s.settings.Tol) {
		return forall.Inaccurate
	}
	return forall.Stalled
}

// incumbent describes the best point so far, which is kept in the result.
type incumbent struct {
	quality
	found bool
	least float64 // the least residual so far
	// allowed is the violation of each ForAll constraint that a finer grid may show.
	allowed []float64
}

func (b *incumbent) optimal(tol float64) bool { return b.found && b.Max() <= tol }

func (b *incumbent) near(tol float64) bool { return b.optimal(math.Sqrt(tol)) }

// consider records the current iterate if it is the best yet, and returns the
// factor by which it lowers the residual.
func (s *Solver) consider(q quality) (gain float64) {
	b, tol := &s.best, s.settings.Tol
	gain = math.Inf(1)
	if b.optimal(tol) && q.Primal <= tol && s.now.f+vec.Dot(s.sums, s.now.violation) < s.result.Objective-10*b.slack {
		b.found, s.state.detour = false, 0 // a lower point refutes it
	}
	if b.optimal(tol) {
		gain = b.strict / q.strict
		if q.Max() > tol {
			return 0
		}
	} else if b.found && q.Max() > tol {
		gain = b.least / q.Max()
	}
	if gain > 1 {
		b.least = q.Max()
	}
	// Far from a solution residuals say little, and the penalty function has chosen the latest point.
	if gain > 1 || !b.near(tol) || s.settings.AsPrinted && !b.optimal(tol) {
		s.record(q)
	}
	return gain
}

// finerLevel returns the grid that checks a constraint's present one, or that one
// itself if there is no finer, or no memory for it.
func (s *Solver) finerLevel(f *family) int {
	level := f.level + 1
	floats := s.fixedFloats + 2*peaks.Size(f.Set, f.samples, level)*float64(peaks.FloatsPerPoint+f.Size)
	if level == peaks.Levels || level > 1 && run.Fits(s.settings.Settings, floats) != nil {
		return f.level
	}
	return level
}

// confirm searches a finer grid at the best point. If that shows a violation,
// the run goes on from there on the finer grid.
func (s *Solver) confirm() (status forall.Status, again bool, err error) {
	r := &s.result
	if !s.best.optimal(s.settings.Tol) {
		r.Reason = "the paper's stopping rule was met, but not the tolerance"
		return s.shortfall(), false, nil
	}
	for i, f := range s.families {
		level, found := s.finerLevel(f), &s.trial.lower[i]
		if !f.minimise(found, r.X, level) {
			return forall.Unsolved, false, f.failure()
		}
		r.Resolution[i], r.Violation = f.search.Resolution(level), max(r.Violation, found.violation())
		if found.violation() > s.best.allowed[i] {
			f.level, again = level, true
		}
	}
	if !again {
		return forall.Optimal, false, nil
	}
	s.best.found, s.state.idle, s.state.indulged, s.state.step = false, 0, false, 0
	if err := s.moveTo(r.X); err != nil {
		return forall.Unsolved, false, err
	}
	s.differentiate()
	return forall.Unsolved, true, nil
}
