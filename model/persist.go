package model

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/lower"
	"github.com/forall/forall/internal/valid"
)

const (
	// mostStarts caps the starts tried on a nonconvex model that stalls.
	mostStarts = 4
	// mostReturns caps the times that a solver is sent back to an index that it missed.
	mostReturns = 4
	// finestTol is the least tolerance that a solver is asked for unless the user asks.
	finestTol = 1e-12
)

// series is the runs of a solver on one model, which share a budget.
type series struct {
	form     *lower.Form
	settings forall.Settings
	tol      float64
	convex   bool
	began    time.Time
	// iterations counts those of all the runs, and starts the starts given up.
	iterations, starts int
}

// persist runs a solver on the form, and again within the same budget for as
// long as there is something to mend.
func persist(ctx context.Context, form *lower.Form, settings forall.Settings, tol float64) (*job, error) {
	s := series{form: form, settings: settings, tol: tol, began: time.Now()}
	s.convex = form.Convex() && form.IsConvex(form.Objective, nil)
	best, err := s.search(ctx)
	if best == nil {
		return nil, err
	}
	// An error in a later run was of our own making, and is dropped.
	best = s.sharpen(ctx, best)
	best.Iterations = s.iterations
	return best, nil
}

// run makes one run, with what is left of the budget.
func (s *series) run(ctx context.Context) (*job, error) {
	j := newJob(s.form, s.settings, s.tol)
	if limit := s.settings.TimeLimit; limit > 0 {
		j.settings.TimeLimit = max(limit-time.Since(s.began), time.Nanosecond)
	}
	if s.settings.MaxIterations > 0 {
		j.settings.MaxIterations -= s.iterations
	}
	err := j.run(ctx, s.convex, s.starts)
	s.iterations += j.Iterations
	return j, err
}

func (s *series) hasIterationsLeft() bool {
	return s.settings.MaxIterations == 0 || s.iterations < s.settings.MaxIterations
}

// search runs again after an index that the solver missed, a start from which it
// stalled, or a step out of the objective's domain. It returns the best run, if
// any ended, and the last error.
func (s *series) search(ctx context.Context) (best *job, err error) {
	for returns, guarded := 0, false; s.starts < mostStarts && returns <= mostReturns && s.hasIterationsLeft(); {
		var j *job
		j, err = s.run(ctx)
		strayed := err != nil && !hasPlace(err) || err == nil && j.Status == forall.Stalled && !valid.IsFinite(j.Objective)
		if strayed && !guarded && s.hasIterationsLeft() {
			if within := s.form.WithDomains(); within != nil {
				if err == nil && best == nil {
					best = j
				}
				s.form, guarded = within, true
				continue
			}
		}
		if err != nil {
			return best, err
		}
		if best == nil || j.Status != forall.Stalled || j.Violation < best.Violation {
			best = j
		}
		switch {
		case j.seedMisses():
			returns++
		case j.Status == forall.Stalled && !s.convex && s.form.HasFreeStart():
			s.starts++
		default:
			return best, nil
		}
	}
	return best, err
}

// sharpen runs once more, with a smaller tolerance, if an optimal point breaks a
// constraint by much in the constraint's own units. Residuals are relative, so
// beside terms of 1e8 a solver accepts a violation that may decide feasibility.
func (s *series) sharpen(ctx context.Context, first *job) *job {
	if first.Status != forall.Optimal || s.tol <= finestTol || !s.hasIterationsLeft() || !first.isCoarse() {
		return first
	}
	s.settings.Tol = max(s.tol*s.tol/first.Violation, finestTol)
	j, err := s.run(ctx)
	if err != nil {
		return first
	}
	j.seedMisses()
	switch stuck := j.Status == forall.Inaccurate || j.Status == forall.Stalled; {
	case j.Status == forall.Infeasible, j.Status == forall.Optimal && j.Violation < first.Violation:
		return j
	case stuck && first.Violation/2 < j.Violation && j.Violation < 2*first.Violation:
		first.Status = forall.Inaccurate
		first.Reason = fmt.Sprintf("a constraint is broken by %.2g, and a smaller tolerance did not mend it: the model may be infeasible", first.Violation)
	}
	return first
}

// hasPlace reports whether an error names a place in the model.
func hasPlace(err error) bool {
	var placed *format.Error
	return errors.As(err, &placed)
}
