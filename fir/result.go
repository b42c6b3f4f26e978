package fir

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/soc"
)

// Response returns the filter's complex gain at a frequency, in the unit of Rate.
func (r *Result) Response(frequency float64) (sum complex128) {
	angle := -2 * math.Pi * math.Mod(frequency/r.Rate, 1)
	for k, tap := range r.Taps { // phases count from the delay, where the taps are large
		sum += cmplx.Rect(tap, angle*(float64(k)-r.Delay))
	}
	return sum * cmplx.Rect(1, angle*r.Delay)
}

const (
	// mostRounding is the largest share of the error that is put down to rounding.
	mostRounding = 1e-4
	// extremalShare is how close to the largest error an extremal one comes.
	extremalShare = 1e-6
	// overshoot is the factor above the bands' largest gain that earns a warning.
	overshoot = 1.01
)

// result describes a filter. The solver's result is nil if it was not needed.
func (d *design) result(f *filter, solved *soc.Result) *Result {
	unit := d.gainUnit * d.weightUnit
	r := &Result{Taps: d.basis.impulseResponse(f.u, d.gainUnit), Delay: d.basis.delay, Rate: d.spec.Rate}
	lower := 0.0
	if solved != nil {
		r.Iterations, lower = solved.Iterations, d.lowerBound(f, solved.Active)
	}
	r.Objective, r.LowerBound = unit*f.upper, unit*lower
	rounding := roundingFloor + min(f.rounding(), mostRounding*f.upper)
	r.Residuals.Gap = (f.upper - lower) / (f.upper + rounding/d.settings.Tol)
	d.judge(r, f, solved)

	for _, e := range f.extrema {
		at := d.frequency(e.t)
		if f.upper > roundingFloor && e.size >= f.upper*(1-extremalShare)-max(rounding, 2*(f.upper-lower)) &&
			e.size > f.upper/2 && !slices.Contains(r.Extremal, at) {
			r.Extremal = append(r.Extremal, at)
		}
	}
	highest := d.reportBands(r, f)
	d.warn(r, f, highest)
	return r
}

// reportBands fills in the Bands and Samples, and returns the largest gain, wanted or achieved.
func (d *design) reportBands(r *Result, f *filter) (highest float64) {
	for i, b := range d.bands {
		report := BandResult{Band: d.spec.Bands[i], Error: d.gainUnit * f.errors[i]}
		most := d.maxima(b.set(), f.u, 0, 1)[0].Value
		if b.gain == 0 {
			report.AttenuationDB = -decibels(report.Error)
		} else {
			report.RippleDB = decibels(most) - decibels(-d.maxima(b.set(), f.u, 0, -1)[0].Value)
		}
		r.Samples++
		if b.hi > b.lo {
			r.Samples += checkSamples(b.samples) - 1
		}
		r.Bands, highest = append(r.Bands, report), max(highest, most, b.gain)
	}
	return highest
}

// decibels is finite even at zero.
func decibels(gain float64) float64 { return 20 * math.Log10(max(gain, 1e-300)) }

// frequency returns t in the user's unit. A band's edge comes back as it was given.
func (d *design) frequency(t float64) float64 {
	for i, b := range d.bands {
		switch t {
		case b.lo:
			return d.spec.Bands[i].Low
		case b.hi:
			return d.spec.Bands[i].High
		}
	}
	return t * d.spec.Rate / 2
}

// judge sets the status by the gap between the bounds, whatever the solver thought.
func (d *design) judge(r *Result, f *filter, solved *soc.Result) {
	switch {
	case !(vec.NormInf(r.Taps) <= math.MaxFloat64 && r.Objective <= math.MaxFloat64):
		r.Status, r.Reason = forall.Stalled, "the taps or the weighted error overflow"
	case r.Residuals.Gap <= d.settings.Tol:
		r.Status = forall.Optimal
	case solved.Status >= forall.IterationLimit:
		r.Status, r.Reason = solved.Status, solved.Reason
	case f.swamped():
		r.Status, r.Reason = forall.Inaccurate, swampedReason
	default:
		r.Status, r.Reason = forall.Inaccurate, fmt.Sprintf("the error may be %.2g%% above the least possible", 100*(1-r.LowerBound/r.Objective))
	}
}

const swampedReason = "rounding hides the best filter: use fewer taps, or narrow the widest gap between the bands"

// swamped reports whether the rounding error in the response is a noticeable part of its error.
func (f *filter) swamped() bool { return f.rounding() > mostRounding*f.upper }

func (d *design) warn(r *Result, f *filter, highest float64) {
	warn := func(format string, args ...any) { r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...)) }
	for _, gap := range d.gaps() {
		if top := d.maxima(gap.set(), f.u, 0, 1)[0]; top.Value > overshoot*highest {
			warn("the response overshoots between %g and %g, where no band constrains it: the gain is %.4g (%+.1f dB) at %.4g; narrow that gap, or put a band of low weight in it",
				d.frequency(gap.lo), d.frequency(gap.hi), d.gainUnit*top.Value, decibels(d.gainUnit*top.Value), d.frequency(top.T[0]))
		}
	}
	for i, b := range d.bands {
		if least := d.nyquistError(b); least > 0 {
			warn("%s passes the Nyquist frequency, where real taps cannot give a delay of %g samples: its error is at least %.3g",
				d.spec.name(i), r.Delay, d.gainUnit*least)
		}
	}
	if f.upper <= roundingFloor && d.spec.Taps > 2 {
		used := d.spec.Taps
		if first := slices.IndexFunc(r.Taps, func(tap float64) bool { return tap != 0 }); first >= 0 {
			for r.Taps[used-1] == 0 {
				used--
			}
			used -= first
		}
		if used < d.spec.Taps {
			warn("the filter is longer than it need be: %d of its taps meet the bands to within rounding, and the rest are zero", used)
		}
	}
}
