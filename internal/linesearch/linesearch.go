// Package linesearch is the backtracking search that sip, soc and sdp share.
package linesearch

// Armijo describes a search for a step s with
//
//	merit(s) <= Merit + s Slope + Noise.
type Armijo struct {
	// Merit is the merit function's value at s = 0.
	Merit float64
	// Slope is the change demanded per unit step: the directional derivative
	// times the Armijo fraction, plus any relaxation.
	Slope float64
	// Noise is the allowance for rounding in the merit function.
	Noise float64
	// First is the first step tried, and Shrink the factor between trials.
	First, Shrink float64
	// Least is the shortest step worth trying.
	Least float64
}

// maxTrials ends a search whose Shrink or Least would let it run for ever.
const maxTrials = 2000

// Search returns the first acceptable step. When ok is true, the last call of
// merit was at that step, so the caller's trial point is the one to keep. A
// merit of NaN or +Inf rejects a step, as it should outside the domain.
func (a Armijo) Search(merit func(step float64) float64) (step float64, ok bool) {
	step = a.First
	for range maxTrials {
		if merit(step) <= a.Merit+step*a.Slope+a.Noise {
			return step, true
		}
		if step *= a.Shrink; !(step >= a.Least) {
			break
		}
	}
	return 0, false
}
