package qp

import (
	"math"
	"slices"
)

// The equilibration stops when no unit changes by more than settledLog in its
// logarithm.
const (
	maxSweeps  = 60
	settledLog = 0.02
)

// equilibrate chooses the variables' units so that the nonzeros of A, c and
// sqrt(diag Q), each row with a scale of its own, are near 1 in the least
// squares of their logarithms (Curtis and Reid). The solution of that problem
// follows any rescaling of the data, which Ruiz's method does not.
func (s *Solver) equilibrate() {
	p, m := &s.proximal, len(s.lo)
	roots := s.qx
	for j := range roots {
		roots[j] = math.Sqrt(max(0, s.q.At(j, j)))
	}
	row := func(i int) []float64 {
		switch i {
		case m:
			return s.problem.Linear
		case m + 1:
			return roots
		}
		return s.engine.Row(i)
	}
	logUnit, columnLogs, columnCount, next := s.unit, s.sum, s.abs, s.ray
	clear(logUnit)
	clear(columnLogs)
	clear(columnCount)
	for i := range m + 2 {
		p.rowLogs[i] = 0
		for j, v := range row(i) {
			if v != 0 {
				l := math.Log(math.Abs(v))
				p.rowLogs[i] += l
				columnLogs[j] += l
				columnCount[j]++
			}
		}
	}
	for range maxSweeps {
		copy(next, columnLogs)
		for i := range m + 2 {
			columns, sum := p.columns[:0], p.rowLogs[i]
			for j, v := range row(i) {
				if v != 0 {
					columns, sum = append(columns, j), sum+logUnit[j]
				}
			}
			mean := ratio(sum, float64(len(columns)))
			for _, j := range columns {
				next[j] -= mean
			}
		}
		change := 0.0
		for j, sum := range next {
			l := -ratio(sum, columnCount[j])
			change, logUnit[j] = max(change, math.Abs(l-logUnit[j])), l
		}
		if change <= settledLog || s.interrupted() {
			break
		}
	}
	for j, l := range logUnit {
		s.unit[j] = math.Exp(min(max(l, -300), 300))
	}
}

// typicalCurvature returns the second derivative, per unit squared, that Q has
// or that would balance c at the distance of a typical constraint.
func (s *Solver) typicalCurvature() float64 {
	e, samples := s.engine, s.proximal.samples[:0]
	sample := func(v float64) {
		if v = math.Abs(v); v > 0 && v < math.Inf(1) {
			samples = append(samples, v)
		}
	}
	// quantile empties the samples. A low one passes over huge stand-ins for infinity.
	quantile := func(share float64) (v float64) {
		if slices.Sort(samples); len(samples) > 0 {
			v = samples[int(share*float64(len(samples)))]
		}
		samples = samples[:0]
		return v
	}
	for j, unit := range s.unit {
		sample(max(0, s.q.At(j, j)) * unit * unit)
	}
	curvature := quantile(0.5)
	for j, unit := range s.unit {
		sample(s.problem.Linear[j] * unit)
	}
	slope := quantile(0.5)
	for j, unit := range s.unit {
		sample(e.Lower[j] / unit)
		sample(e.Upper[j] / unit)
	}
	for i, lo := range s.lo {
		longest := 0.0
		for j, v := range e.Row(i) {
			longest = max(longest, math.Abs(v)*s.unit[j])
		}
		sample(lo / longest)
		sample(s.hi[i] / longest)
	}
	if distance := quantile(0.3); distance > 0 {
		curvature = max(curvature, slope/distance)
	}
	switch {
	case curvature > 0:
		return curvature
	case slope > 0:
		return slope
	}
	return 1
}
