package fir

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/soc"
)

// filter is a set of coefficients with its errors.
type filter struct {
	u []float64
	// extrema are the local maxima of the weighted error, by frequency, and upper is the highest.
	extrema []extremum
	upper   float64
	// errors holds the largest unweighted error of each band.
	errors []float64
}

type extremum struct {
	t, size float64
	error   complex128
}

// noise is the rounding error in a response.
func noise(u []float64) float64 { return epsilon * (1 + vec.Norm1(u)) }

// rounding is a safe allowance for the noise in the filter's errors.
func (f *filter) rounding() float64 { return 16 * noise(f.u) }

// checkSamples sizes a grid that is finer than the solver's, and shares few points with it.
func checkSamples(samples int) int { return 2*samples + 1 }

// maxima returns the local maxima over a set of sign |response - target|, highest first.
func (d *design) maxima(set index.Set, u []float64, target, sign float64) []peaks.Peak {
	set.Samples = checkSamples(set.Samples)
	search, err := peaks.New(set, set.Samples, set.Samples)
	if err != nil {
		panic("fir: a checked band is refused: " + err.Error())
	}
	f := peaks.Function{
		Noise: noise(u),
		Value: func(t []float64) float64 { return sign * cmplx.Abs(d.basis.response(u, t[0])-complex(target, 0)) },
		Derivatives: func(gradient, hessian, t []float64) float64 {
			h, first, second := d.basis.derivatives(u, t[0])
			h -= complex(target, 0)
			size := cmplx.Abs(h)
			turn := complex(real(h)/size, -imag(h)/size)
			first, second = first*turn, second*turn
			gradient[0], hessian[0] = sign*real(first), sign*(real(second)+imag(first)*imag(first)/size)
			return sign * size
		},
	}
	points := search.Points(0)
	values := make([]float64, len(points))
	for i := range points {
		values[i] = f.Value(points[i : i+1])
	}
	found, ok := search.Maxima(0, f, values)
	if !ok {
		return []peaks.Peak{{Value: math.Inf(1)}}
	}
	return found
}

func (d *design) measure(u []float64) *filter {
	f := &filter{u: u}
	for _, b := range d.bands {
		first, found := len(f.extrema), d.maxima(b.set(), u, b.gain, 1)
		for _, p := range found {
			e := extremum{p.T[0], b.weight * p.Value, d.basis.response(u, p.T[0]) - complex(b.gain, 0)}
			// Rounding can split one top into several, close in place and in phase.
			sameTop := func(higher extremum) bool {
				return math.Abs(e.t-higher.t) < 0.1*(b.hi-b.lo)/float64(d.spec.Taps) && real(e.error*cmplx.Conj(higher.error)) > 0.99*p.Value*p.Value
			}
			if !slices.ContainsFunc(f.extrema[first:], sameTop) {
				f.extrema = append(f.extrema, e)
			}
		}
		f.errors, f.upper = append(f.errors, found[0].Value), max(f.upper, b.weight*found[0].Value)
	}
	slices.SortFunc(f.extrema, func(a, b extremum) int { return cmp.Compare(a.t, b.t) })
	return f
}

// lowerBound returns a weighted error that no filter beats.
func (d *design) lowerBound(f *filter, active []soc.Active) (bound float64) {
	if d.basis.symmetric {
		bound = f.alternationBound()
	}
	for _, b := range d.bands {
		bound = max(bound, b.weight*d.nyquistError(b))
	}
	if f.upper-bound > d.settings.Tol*f.upper && len(active) > 0 {
		bound = max(bound, d.meanSquareBound(active))
	}
	return min(bound, f.upper)
}

// nyquistError is what a band loses because real taps have a real gain at the Nyquist frequency.
func (d *design) nyquistError(b band) float64 {
	if b.hi < 1 {
		return 0
	}
	_, fraction := math.Modf(d.basis.delay)
	return b.gain * math.Sin(math.Pi*fraction)
}

// alternationBound is de la Vallée Poussin's: if the error of one linear-phase
// filter alternates in sign at one more point than there are unknowns, no other
// beats the least of those errors.
func (f *filter) alternationBound() (bound float64) {
	for _, level := range f.extrema {
		if level.size <= bound {
			continue
		}
		count, positive := 0, false
		for _, e := range f.extrema {
			if e.size >= level.size && (count == 0 || real(e.error) > 0 != positive) {
				count, positive = count+1, real(e.error) > 0
			}
		}
		if count > len(f.u) {
			bound = level.size
		}
	}
	return bound
}

// meanSquareBound serves any delay: the largest error is at least the least root
// mean square, under any weights. The solver's multipliers are the best weights.
func (d *design) meanSquareBound(active []soc.Active) float64 {
	total := 0.0
	for _, a := range active {
		total += a.Multiplier[0]
	}
	samples := make([]sample, len(active))
	for i, a := range active {
		samples[i] = sample{a.Constraint, a.T[0], a.Multiplier[0] / total}
	}
	qr, rhs := d.factorize(samples, 0)
	if qr == nil {
		return 0
	}
	return vec.Norm2(rhs[len(d.basis.lag):])
}
