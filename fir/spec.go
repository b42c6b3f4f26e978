package fir

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/model"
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
	// its pass bands. It lies between 0 and Taps-1, and need not be whole. If it
	// is nil, the taps are symmetric and the phase is exactly linear, with a delay
	// of (Taps-1)/2.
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
	// Prove asks for a Proof that no band's weighted error exceeds the Objective,
	// at any frequency, by more than the tolerance. If the gains or weights are so
	// large that rounding exceeds that, the Objective rises to the proved bound.
	Prove bool
	// Margin is added to the Objective, so that a proof can show the error to
	// stay below it outright. It does not change the taps.
	Margin float64
}

// Result is a filter. Its Objective is the largest weighted error of the Taps.
type Result struct {
	forall.Summary
	// Taps is the impulse response.
	Taps []float64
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
	// Samples is the number of grid points, over all bands, from which the search
	// for the largest error started.
	Samples int
	// Warnings are for people to read, and their wording may change.
	Warnings []string
	// Proof is nil unless it was asked for. Its constraints are the bands, its
	// index is the frequency, and its objective is the true largest weighted error.
	// So ObjectiveUpper bounds that error, and ViolationBound its excess over Objective.
	Proof *model.Proof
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

// resolve checks the spec, and returns a copy with its defaults filled in.
func (s Spec) resolve() (Spec, error) {
	switch {
	case s.Taps < 1:
		return s, fmt.Errorf("the number of taps is %d; it must be at least 1", s.Taps)
	case !(s.Rate >= 0 && s.Rate <= math.MaxFloat64):
		return s, fmt.Errorf("the sampling rate is %g; it must be positive and finite", s.Rate)
	case len(s.Bands) == 0:
		return s, errors.New("there are no bands; give at least one")
	case s.Delay != nil && !(*s.Delay >= 0 && *s.Delay <= float64(s.Taps-1)):
		return s, fmt.Errorf("the delay is %g samples, but that of a filter with %d taps lies between 0 and %d", *s.Delay, s.Taps, s.Taps-1)
	}
	s.Rate, s.Bands = cmp.Or(s.Rate, 2), slices.Clone(s.Bands)
	for i := range s.Bands {
		s.Bands[i].Weight = cmp.Or(s.Bands[i].Weight, 1)
		if err := s.checkBand(s.Bands[i]); err != nil {
			return s, fmt.Errorf("%s %w", s.name(i), err)
		}
	}
	order := s.ascending()
	for k := 1; k < len(order); k++ {
		i, j := order[k-1], order[k]
		switch below, above := s.Bands[i], s.Bands[j]; {
		case above.Low < below.High:
			return s, fmt.Errorf("%s overlaps %s", s.name(j), s.name(i))
		case above.Low == below.High && above.Gain != below.Gain:
			return s, fmt.Errorf("%s and %s overlap at %g, where they ask for different gains; leave a transition band between them",
				s.name(i), s.name(j), above.Low)
		}
	}
	return s, nil
}

func (s Spec) checkBand(b Band) error {
	nyquist := s.Rate / 2
	_, fraction := math.Modf(s.delay())
	switch {
	case !valid.AllFinite([]float64{b.Low, b.High, b.Gain, b.Weight}):
		return errors.New("has an edge, gain or weight that is not a finite number")
	case b.Low > b.High:
		return errors.New("is reversed; give its lower edge first")
	case b.Low < 0:
		return errors.New("starts at a negative frequency")
	case b.High > nyquist:
		return fmt.Errorf("goes beyond the Nyquist frequency, which is %g at a sampling rate of %g", nyquist, s.Rate)
	case b.Gain < 0:
		return fmt.Errorf("has the negative gain %g; a gain is an amplitude such as 1 or 0, not decibels", b.Gain)
	case b.Weight < 0:
		return fmt.Errorf("has the negative weight %g", b.Weight)
	case b.High < nyquist || b.Gain == 0 || fraction != 0.5:
		return nil
	case s.Delay == nil:
		return fmt.Errorf("passes the Nyquist frequency, where a linear-phase filter of even length (%d taps) always has zero gain; use an odd number of taps", s.Taps)
	}
	return fmt.Errorf("passes the Nyquist frequency, where real taps cannot give a delay of %g samples; use a whole delay, or end the band below %g", *s.Delay, nyquist)
}

func (s Spec) delay() float64 {
	if s.Delay != nil {
		return *s.Delay
	}
	return float64(s.Taps-1) / 2
}

// name counts bands from 1, as people do.
func (s Spec) name(i int) string {
	return fmt.Sprintf("band %d (%g to %g)", i+1, s.Bands[i].Low, s.Bands[i].High)
}

// ascending returns the positions of the bands in order of frequency.
func (s Spec) ascending() []int {
	order := make([]int, len(s.Bands))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int {
		return cmp.Or(cmp.Compare(s.Bands[i].Low, s.Bands[j].Low), cmp.Compare(s.Bands[i].High, s.Bands[j].High))
	})
	return order
}
