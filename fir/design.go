// Package fir designs minimax filters with a finite impulse response.
package fir

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
)

// Design returns the filter with the least largest weighted error.
func Design(ctx context.Context, spec Spec, settings Settings) (*Result, error) {
	return nil, errors.New("fir: the design is not implemented yet")
}

// Response returns the filter's complex gain at a frequency, in the unit of Rate.
func (r *Result) Response(frequency float64) complex128 {
	z, sum := cmplx.Rect(1, -2*math.Pi*frequency/r.Rate), 0i
	for k := len(r.Taps) - 1; k >= 0; k-- {
		sum = sum*z + complex(r.Taps[k], 0)
	}
	return sum
}
