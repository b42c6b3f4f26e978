package audit

import (
	"math"

	"github.com/forall/forall/conic"
)

func unscaled(_, _ int) float64 { return 1 }

// violation returns how far v's rows are from zero in the Zero cones, and from
// the other cones. Each is divided by the scale of the rows [from, to) concerned.
func (v vector) violation(p conic.Problem, scale func(from, to int) float64) (equalities, cones float64) {
	from := 0
	for _, c := range p.Cones {
		s := v.rows[from : from+c.Size]
		switch c.Kind {
		case conic.Zero:
			for i, value := range s {
				equalities = max(equalities, math.Abs(value)/scale(from+i, from+i+1))
			}
		case conic.NonNegative:
			for i, value := range s {
				cones = max(cones, -value/scale(from+i, from+i+1))
			}
		default:
			head, tail, rest := s[0], 0.0, s[1:]
			if c.Kind == conic.Rotated {
				head, tail, rest = (s[0]+s[1])/math.Sqrt2, math.Abs(s[0]-s[1])/math.Sqrt2, s[2:]
			}
			for _, value := range rest {
				tail = math.Hypot(tail, value)
			}
			cones = max(cones, (tail-head)/scale(from, from+c.Size))
		}
		from += c.Size
	}
	return equalities, cones
}

// indefiniteness returns max(0, -lambda_min) over v's blocks.
func (v vector) indefiniteness(p conic.Problem) (worst float64) {
	for k, b := range p.PSD {
		if !b.Diagonal {
			worst = max(worst, leastShift(v.blocks[k], b.Size))
			continue
		}
		for _, d := range v.blocks[k] {
			worst = max(worst, -d)
		}
	}
	return worst
}

// leastShift returns the least s >= 0 that makes a + sI positive semidefinite,
// rounded up in its third digit. It bisects on whether Cholesky succeeds, which
// is slow but short enough to check by eye.
func leastShift(a []float64, n int) float64 {
	size := largest(a)
	if size == 0 || math.IsNaN(size) || math.IsInf(size, 0) {
		return size
	}
	work := make([]float64, n*n)
	if factorises(work, a, n, 0) {
		return 0
	}
	low, high := 0x1p-55, 2*float64(n) // as multiples of size
	for high > 1.001*low {
		if middle := math.Sqrt(low * high); factorises(work, a, n, middle*size) {
			high = middle
		} else {
			low = middle
		}
	}
	return high * size
}

// factorises reports whether a + shift I has a Cholesky factor, which it puts in l.
func factorises(l, a []float64, n int, shift float64) bool {
	for i := range n {
		row := l[i*n:][:i+1]
		for j := range i {
			row[j] = (a[i*n+j] - dot(row[:j], l[j*n:])) / l[j*n+j]
		}
		pivot := a[i*n+i] + shift - dot(row[:i], row)
		if !(pivot > 0) {
			return false
		}
		row[i] = math.Sqrt(pivot)
	}
	return true
}
