// Package run holds the bookkeeping that every solver needs: default settings,
// the time and iteration budget, progress reports and the memory guard.
package run

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"strconv"
	"time"

	"github.com/forall/forall"
)

// DefaultTol is the tolerance of a solver that names no other.
const DefaultTol = 1e-8

// Resolve checks s and fills in its zero fields. The solver supplies its own
// default tolerance and iteration cap.
func Resolve(s forall.Settings, tol float64, iterations int) (forall.Settings, error) {
	switch {
	case !(s.Tol >= 0 && s.Tol < 1):
		return s, fmt.Errorf("Settings.Tol is %g; it must be at least 0 and below 1", s.Tol)
	case s.MaxIterations < 0:
		return s, fmt.Errorf("Settings.MaxIterations is negative (%d)", s.MaxIterations)
	case s.TimeLimit < 0:
		return s, fmt.Errorf("Settings.TimeLimit is negative (%v)", s.TimeLimit)
	case s.Workers < 0:
		return s, fmt.Errorf("Settings.Workers is negative (%d)", s.Workers)
	case s.MaxMemory < 0:
		return s, fmt.Errorf("Settings.MaxMemory is negative (%d)", s.MaxMemory)
	}
	if s.Tol == 0 {
		s.Tol = tol
	}
	if s.MaxIterations == 0 {
		s.MaxIterations = iterations
	}
	s.Workers = max(s.Workers, 1)
	s.MaxMemory = MemoryLimit(s)
	return s, nil
}

// Budget tracks one solve against its context and limits.
type Budget struct {
	ctx      context.Context
	began    time.Time
	settings forall.Settings
}

// Start begins a solve under resolved settings.
func Start(ctx context.Context, s forall.Settings) Budget {
	return Budget{ctx: ctx, began: time.Now(), settings: s}
}

// Interrupted reports whether the caller or the clock has ended the solve.
// Inner loops that may run for long should ask.
func (b *Budget) Interrupted() (forall.Status, bool) {
	switch err := b.ctx.Err(); {
	case err == context.DeadlineExceeded:
		return forall.TimeLimit, true
	case err != nil:
		return forall.Cancelled, true
	case b.settings.TimeLimit > 0 && time.Since(b.began) >= b.settings.TimeLimit:
		return forall.TimeLimit, true
	}
	return forall.Unsolved, false
}

// Stopped is [Budget.Interrupted] for work that has no status to report.
func (b *Budget) Stopped() bool {
	_, stop := b.Interrupted()
	return stop
}

// Spent reports whether the solve must end, having taken so many iterations.
func (b *Budget) Spent(iterations int) (forall.Status, bool) {
	if status, stop := b.Interrupted(); stop {
		return status, true
	}
	if iterations >= b.settings.MaxIterations {
		return forall.IterationLimit, true
	}
	return forall.Unsolved, false
}

// Reason words a status that [Budget.Spent] returns, for a [forall.Summary].
// It is empty for any other.
func Reason(status forall.Status) string {
	switch status {
	case forall.IterationLimit:
		return "the iteration limit was reached"
	case forall.TimeLimit:
		return "the time limit was reached"
	case forall.Cancelled:
		return "the solve was cancelled"
	}
	return ""
}

// Remaining returns the settings with the time limit cut to what is left, for
// a solver that carries on the same job.
func (b *Budget) Remaining() forall.Settings {
	s := b.settings
	if s.TimeLimit > 0 {
		s.TimeLimit = max(s.TimeLimit-time.Since(b.began), time.Nanosecond)
	}
	return s
}

// Report passes an iterate to the caller's Progress function, if there is one.
func (b *Budget) Report(p forall.Progress) {
	if b.settings.Progress != nil {
		b.settings.Progress(p)
	}
}

// Fits refuses a workspace of so many float64 values if it exceeds the limit.
// The count is a float64 so that products of sizes cannot overflow.
func Fits(s forall.Settings, floats float64) error {
	limit := math.Min(float64(MemoryLimit(s)), math.MaxInt)
	if need := 8 * floats; need > limit {
		return fmt.Errorf("the problem needs %s of workspace, and the limit is %s (Settings.MaxMemory, or -memory)",
			Bytes(need), Bytes(limit))
	}
	return nil
}

// MemoryLimit returns MaxMemory, or its default.
func MemoryLimit(s forall.Settings) int64 {
	switch {
	case s.MaxMemory > 0:
		return s.MaxMemory
	case strconv.IntSize == 32 || runtime.GOARCH == "wasm":
		return 1 << 30
	}
	return 8 << 30
}

// Bytes writes an amount of memory for people, as in "1.5 GiB".
func Bytes(n float64) string {
	units := [...]string{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"}
	i := 0
	for ; n >= 1000 && i < len(units)-1; i++ {
		n /= 1024
	}
	return fmt.Sprintf("%.3g %s", n, units[i])
}
