package fir

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// sample is a frequency of a band, with a weight in a sum of squares.
type sample struct {
	band     int
	t, share float64
}

// factorize returns the QR factors of the least-squares problem on the samples,
// with ridge^2 |u|^2 added, and Q' times its right side. It is nil if interrupted.
func (d *design) factorize(samples []sample, ridge float64) (qr *dense.QR, rhs []float64) {
	n, parts := len(d.basis.lag), d.basis.parts()
	a := dense.New(parts*len(samples)+n, n)
	rhs = make([]float64, a.Rows)
	for i, s := range samples {
		b := &d.bands[s.band]
		weight := b.weight * math.Sqrt(s.share)
		d.basis.rows(a.Data[parts*i*n:], n, weight, s.t)
		rhs[parts*i] = weight * b.gain
	}
	for j := range n {
		a.Set(a.Rows-n+j, j, ridge)
	}
	qr = dense.NewQR(a.Rows, n, d.ws)
	if !qr.Factorize(a) {
		return nil, nil
	}
	qr.MulQVec(rhs, dense.Transposed)
	return qr, rhs
}

// ridge charges large taps for the rounding error that they cause.
const ridge = 4 * epsilon

// leastSquares fits on points that crowd towards the band edges as the ripples
// do, which comes close to the minimax filter. If a shorter filter already fits to
// rounding, it returns that too: the rest of the taps would only model noise.
func (d *design) leastSquares() (full, short []float64) {
	var samples []sample
	for i, b := range d.bands {
		count := (b.samples + 3) / 4
		for k := range count {
			share := (1 - math.Cos(math.Pi*float64(k)/float64(max(count-1, 1)))) / 2
			samples = append(samples, sample{band: i, t: b.lo + share*(b.hi-b.lo)})
		}
	}
	for i := range samples {
		samples[i].share = 1 / float64(len(samples))
	}
	n := len(d.basis.lag)
	qr, rhs := d.factorize(samples, ridge)
	if qr == nil {
		return make([]float64, n), nil
	}
	r := dense.New(n, n)
	qr.R(r)
	leading := func(count int) []float64 {
		u := make([]float64, n)
		for j := count - 1; j >= 0; j-- {
			u[j] = (rhs[j] - vec.Dot(r.Row(j), u)) / r.At(j, j)
		}
		return u
	}
	count, misfit := n, vec.Norm2(rhs[n:])
	for enough := max(2*misfit, 2*ridge); count > 0 && misfit <= roundingFloor/4; count-- {
		misfit = math.Hypot(misfit, rhs[count-1])
		if misfit > enough {
			break
		}
	}
	if count < n {
		short = leading(count)
	}
	return leading(n), short
}
