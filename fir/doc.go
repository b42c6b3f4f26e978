// Package fir designs minimax filters with a finite impulse response. For real
// taps h with the response H(w) = sum of h[k] exp(-ikw), it solves
//
//	minimise    v
//	subject to  Weight |H(w) - Gain exp(-iw Delay)| <= v  for all w in each band
//
// over the whole of each band, not on a grid. This is a semi-infinite
// second-order cone program, and package soc solves it. With the delay
// (Taps-1)/2 the taps are symmetric, and the answer is the equiripple filter
// of Parks and McClellan.
//
// A design is Optimal when its error, measured from the taps, exceeds a lower
// bound on all filters by no more than the tolerance times that error, plus rounding.
package fir
