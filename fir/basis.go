package fir

import (
	"math"

	"github.com/forall/forall/internal/vec"
)

// basis gives the response, advanced by the delay, as a sum of waves in t, the
// frequency over Nyquist's:
//
//	H exp(i pi t Delay) = sum of u[j] exp(-i pi t lag[j]).
//
// For symmetric taps each u is a pair of them, and the sum is of cosines alone.
// The waves are in order of |lag|, so the leading ones make a shorter filter.
type basis struct {
	taps      int
	delay     float64
	symmetric bool
	lag       []float64
	// cos and sin are the last waves evaluated; slope and curve are scratch.
	cos, sin     []float64
	slope, curve []float64
}

// waves returns the number of unknowns of a filter.
func waves(taps int, delay float64) int {
	if 2*delay == float64(taps-1) {
		return taps - taps/2
	}
	return taps
}

func newBasis(taps int, delay float64) *basis {
	n := waves(taps, delay)
	b := &basis{taps: taps, delay: delay, symmetric: 2*delay == float64(taps-1)}
	above := int(math.Ceil(delay))
	for below := above - 1; len(b.lag) < n; {
		if b.symmetric || below < 0 || above < taps && float64(above)-delay <= delay-float64(below) {
			b.lag, above = append(b.lag, float64(above)-delay), above+1
		} else {
			b.lag, below = append(b.lag, float64(below)-delay), below-1
		}
	}
	for _, v := range []*[]float64{&b.cos, &b.sin, &b.slope, &b.curve} {
		*v = make([]float64, n)
	}
	return b
}

// parts is the number of real components of the response.
func (b *basis) parts() int {
	if b.symmetric {
		return 1
	}
	return 2
}

// at sets the waves. Each comes from its neighbour nearer the delay by a rotation,
// so the large central taps meet the least rounding.
func (b *basis) at(t float64) {
	sin, cos := math.Sincos(math.Pi * t)
	// The rounded rotation stretches by this much, which would add up.
	big, small := max(math.Abs(sin), math.Abs(cos)), min(math.Abs(sin), math.Abs(cos))
	square := float64(big * big)
	stretch := (math.FMA(small, small, square-1) + math.FMA(big, big, -square)) / 2

	first := math.Ceil(b.delay) - b.delay
	upSin, upCos := math.Sincos(math.Pi * t * first)
	downSin, downCos := math.Sincos(math.Pi * t * (first - 1))
	for j, lag := range b.lag {
		if lag >= 0 {
			shrink := 1 - lag*stretch
			b.cos[j], b.sin[j] = upCos*shrink, upSin*shrink
			upCos, upSin = upCos*cos-upSin*sin, upSin*cos+upCos*sin
		} else {
			shrink := 1 + (lag+1)*stretch
			b.cos[j], b.sin[j] = downCos*shrink, downSin*shrink
			downCos, downSin = downCos*cos+downSin*sin, downSin*cos-downCos*sin
		}
	}
}

// rows writes the waves at t times a weight, one row of the given stride for each part.
func (b *basis) rows(dst []float64, stride int, weight, t float64) {
	b.at(t)
	vec.ScaleTo(dst[:len(b.lag)], weight, b.cos)
	if !b.symmetric {
		vec.ScaleTo(dst[stride:][:len(b.lag)], -weight, b.sin)
	}
}

// response returns the sum with the coefficients u.
func (b *basis) response(u []float64, t float64) complex128 {
	b.at(t)
	if b.symmetric {
		return complex(vec.Dot(u, b.cos), 0)
	}
	return complex(vec.Dot(u, b.cos), -vec.Dot(u, b.sin))
}

// derivatives returns the response with its first two derivatives in t.
func (b *basis) derivatives(u []float64, t float64) (value, first, second complex128) {
	value = b.response(u, t)
	for j, lag := range b.lag {
		b.slope[j] = -math.Pi * lag * u[j]
		b.curve[j] = math.Pi * lag * b.slope[j]
	}
	if b.symmetric {
		return value, complex(vec.Dot(b.slope, b.sin), 0), complex(vec.Dot(b.curve, b.cos), 0)
	}
	return value, complex(vec.Dot(b.slope, b.sin), vec.Dot(b.slope, b.cos)), complex(vec.Dot(b.curve, b.cos), -vec.Dot(b.curve, b.sin))
}

// impulseResponse returns the taps that have the coefficients scale times u.
func (b *basis) impulseResponse(u []float64, scale float64) []float64 {
	taps := make([]float64, b.taps)
	for j, lag := range b.lag {
		k := int(math.Round(b.delay + lag))
		if b.symmetric {
			taps[k] += scale * u[j] / 2
			taps[b.taps-1-k] += scale * u[j] / 2
		} else {
			taps[k] = scale * u[j]
		}
	}
	return taps
}
