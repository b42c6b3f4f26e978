package fir

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/soc"
)

const (
	epsilon = 0x1p-52
	// roundingFloor is the weighted error, for gains and weights of at most 1,
	// that cannot be told from none.
	roundingFloor = 256 * epsilon
	// samplesPerRipple and spareSamples size each band's grid.
	samplesPerRipple = 8
	spareSamples     = 49
)

// design is a spec in the units of the solver: the Nyquist frequency is 1, and
// the largest gain and weight are about 1.
type design struct {
	spec     Spec
	bands    []band
	basis    *basis
	settings forall.Settings
	budget   run.Budget
	ws       *dense.Workspace
	// gainUnit and weightUnit are powers of two, so scaling by them is exact.
	gainUnit, weightUnit float64
}

type band struct {
	lo, hi, gain, weight float64
	samples              int
	seeds                [][]float64
}

func (b *band) set() index.Set {
	set := index.Interval(b.lo, b.hi)
	set.Samples, set.Seeds = b.samples, b.seeds
	return set
}

// Design returns the filter with the least largest weighted error. An error means
// a bad or impossible request, and names the cause.
func Design(ctx context.Context, spec Spec, settings Settings) (*Result, error) {
	if !(settings.Margin >= 0 && settings.Margin <= math.MaxFloat64) {
		return nil, fmt.Errorf("Settings.Margin is %g; it must be finite and at least 0", settings.Margin)
	}
	d, err := newDesign(ctx, spec, settings.Settings)
	if err != nil {
		return nil, err
	}
	// A proof may find a peak that the grid hid; the design then takes it in.
	for returns := 0; ; returns++ {
		res, err := d.run(ctx)
		if err != nil {
			return nil, err
		}
		if res.Objective += settings.Margin; !settings.Prove || !d.prove(res, settings.Margin > 0) || returns == mostReturns {
			return res, nil
		}
	}
}

const mostReturns = 3

func newDesign(ctx context.Context, spec Spec, settings forall.Settings) (*design, error) {
	spec, err := spec.resolve()
	if err != nil {
		return nil, err
	}
	d := &design{spec: spec}
	if d.settings, err = run.Resolve(settings, run.DefaultTol, 200); err != nil {
		return nil, err
	}
	var gain, weight, covered float64
	for _, b := range spec.Bands {
		gain, weight, covered = max(gain, b.Gain), max(weight, b.Weight), covered+b.High-b.Low
	}
	d.gainUnit, d.weightUnit = powerOfTwo(gain), powerOfTwo(weight)

	// The ripples share the bands between them, and crowd towards their edges.
	ripples := max(spec.delay(), float64(spec.Taps-1)-spec.delay()) + 1
	n := float64(waves(spec.Taps, spec.delay()))
	if err := run.Fits(d.settings, 8*n*(n+ripples+spareSamples*float64(len(spec.Bands)))); err != nil {
		return nil, err
	}
	for _, b := range spec.Bands {
		own := band{lo: b.Low / spec.Rate * 2, hi: b.High / spec.Rate * 2, gain: b.Gain / d.gainUnit, weight: b.Weight / d.weightUnit, samples: 1}
		if b.High > b.Low {
			own.samples = spareSamples + int(samplesPerRipple*ripples*((b.High-b.Low)/covered))
		}
		d.bands = append(d.bands, own)
	}
	d.basis, d.budget = newBasis(spec.Taps, spec.delay()), run.Start(ctx, d.settings)
	d.ws = dense.NewWorkspace(d.settings.Workers)
	d.ws.Stop = func() bool { _, stop := d.budget.Interrupted(); return stop }
	return d, nil
}

// powerOfTwo returns the largest that is at most v, or 1 for zero.
func powerOfTwo(v float64) float64 {
	if v == 0 {
		return 1
	}
	return math.Ldexp(1, math.Ilogb(v))
}

// run takes the least-squares filter to the minimax one, and judges that.
func (d *design) run(ctx context.Context) (*Result, error) {
	settings := soc.Settings{Settings: d.budget.Remaining()}
	if report := settings.Progress; report != nil {
		settings.Progress = func(p forall.Progress) {
			p.Objective *= d.gainUnit * d.weightUnit
			report(p)
		}
	}
	solver, err := soc.NewSolver(d.problem(), settings) // it refuses what will not fit
	if err != nil {
		return nil, err
	}
	full, short := d.leastSquares()
	if short != nil {
		if f := d.measure(short); f.upper <= roundingFloor {
			return d.result(f, nil), nil
		}
	}
	best := d.measure(full)
	if best.upper <= roundingFloor {
		return d.result(best, nil), nil
	}
	res, err := solver.Solve(ctx, &soc.Point{X: slices.Concat([]float64{best.upper}, full)})
	if err != nil {
		return nil, err
	}
	if f := d.measure(res.X[1:]); f.upper <= best.upper {
		best = f
	}
	return d.result(best, res), nil
}

// problem states the design in x = (v, u), with a cone constraint for each band.
func (d *design) problem() soc.Problem {
	basis := d.basis
	n := 1 + len(basis.lag)
	p := soc.Problem{N: n, Objective: forall.Function{
		Value:    func(x []float64) float64 { return x[0] },
		Gradient: func(dst, _ []float64) { dst[0] = 1 },
		Linear:   true,
	}}
	for _, b := range d.bands {
		// put writes the parts of a weighted error after the cone's first component.
		put := func(dst []float64, e complex128) {
			if dst[1] = b.weight * real(e); len(dst) > 2 {
				dst[2] = b.weight * imag(e)
			}
		}
		p.ForAll = append(p.ForAll, soc.Constraint{
			Set:  b.set(),
			Size: 1 + basis.parts(),
			Affine: func(a, rhs, t []float64) {
				a[0], rhs[1] = 1, b.weight*b.gain
				basis.rows(a[n+1:], n, b.weight, t[0])
			},
			Value: func(dst, x, t []float64) {
				dst[0] = x[0]
				put(dst, basis.response(x[1:], t[0])-complex(b.gain, 0))
			},
			IndexDerivatives: func(value, first, second, x, t []float64) {
				h, slope, curve := basis.derivatives(x[1:], t[0])
				value[0] = x[0]
				put(value, h-complex(b.gain, 0))
				put(first, slope)
				put(second, curve)
			},
		})
	}
	return p
}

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
	if qr = dense.NewQR(a.Rows, n, d.ws); !qr.Factorize(a) {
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
		if misfit = math.Hypot(misfit, rhs[count-1]); misfit > enough {
			break
		}
	}
	if count < n {
		short = leading(count)
	}
	return leading(n), short
}
