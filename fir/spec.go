package fir

import (
	"github.com/forall/forall"
)

// Spec describes the filter that is wanted.
type Spec struct {
	// Taps is the length of the filter.
	Taps int
	// Bands may come in any order, and must not overlap.
	Bands []Band
	// Rate is the sampling rate, in the unit of the band edges. The default is
	// 2, so that 1 is the Nyquist frequency.
	Rate float64
	// Delay, if not nil, is the delay in samples that the filter should have in
	// its pass bands. It need not be whole. If it is nil, the taps are symmetric
	// and the phase is exactly linear, with a delay of (Taps-1)/2.
	Delay *float64
}

// Band asks for a gain over a closed range of frequencies.
type Band struct {
	// Low and High lie between 0 and half the sampling rate. They may be equal.
	Low, High float64
	// Gain is the amplitude wanted, not in decibels: 1 passes and 0 stops.
	Gain float64
	// Weight multiplies the band's error. The default is 1.
	Weight float64
}

// Settings are the options of a design. The zero value selects the defaults.
type Settings struct {
	forall.Settings
}

// Result is a filter. Its Objective is the largest weighted error of the Taps.
type Result struct {
	forall.Summary
	// Taps is the impulse response.
	Taps []float64
	// Solver names the package that did the work.
	Solver string
	// Delay is the delay asked for, or (Taps-1)/2 for linear phase.
	Delay float64
	// Rate is the sampling rate.
	Rate float64
	// LowerBound is an error that no filter of this length can beat, up to rounding.
	LowerBound float64
	// Bands reports on each band of the Spec, in the same order.
	Bands []BandResult
	// Extremal lists, in ascending order, the frequencies at which the weighted
	// error reaches its largest value.
	Extremal []float64
	// Warnings are for people to read, and their wording may change.
	Warnings []string
}

// BandResult is what a filter achieves in one band.
type BandResult struct {
	// Band is the request, with its default weight filled in.
	Band
	// Error is the largest distance from the response to the one wanted, unweighted.
	Error float64
	// RippleDB is the ratio of the band's largest gain to its smallest, in
	// decibels. It is zero for a stop band, whose Gain is 0.
	RippleDB float64
	// AttenuationDB is -20 log10 of a stop band's Error, and zero for any other band.
	AttenuationDB float64
}
