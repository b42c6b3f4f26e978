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
		res.Objective += settings.Margin
		if !settings.Prove {
			return res, nil
		}
		missed := d.prove(res, settings.Margin > 0)
		if !missed || returns == mostReturns {
			return res, nil
		}
	}
}

const (
	mostReturns       = 3
	defaultIterations = 200
)

func newDesign(ctx context.Context, spec Spec, settings forall.Settings) (*design, error) {
	spec, err := spec.resolve()
	if err != nil {
		return nil, err
	}
	d := &design{spec: spec}
	if d.settings, err = run.Resolve(settings, run.DefaultTol, defaultIterations); err != nil {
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
	d.ws.Stop = d.budget.Stopped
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
	solver, err := d.newSolver() // it refuses what will not fit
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
	if status, stop := d.budget.Interrupted(); stop {
		return d.result(best, &soc.Result{Summary: forall.Summary{Status: status, Reason: run.Reason(status)}}), nil
	}
	start, hopeless := best, vec.Norm1(full) > hugeTaps && best.rounding() > best.upper/100
	if hopeless {
		tamed := d.tamed()
		if solver, err = tamed.newSolver(); err != nil {
			return nil, err
		}
		full, _ = tamed.leastSquares()
		start = tamed.measure(full)
	}
	res, err := solver.Solve(ctx, &soc.Point{X: slices.Concat([]float64{start.upper}, start.u)})
	if err != nil {
		return nil, err
	}
	if hopeless {
		res.Active = nil // they bound another problem
	}
	if f := d.measure(res.X[1:]); f.upper+f.rounding() <= best.upper+best.rounding() {
		best = f
	}
	r := d.result(best, res)
	if hopeless && r.Status == forall.Inaccurate {
		r.Reason = swampedReason
	}
	return r, nil
}

func (d *design) newSolver() (*soc.Solver, error) {
	settings := soc.Settings{Settings: d.budget.Remaining()}
	if report := settings.Progress; report != nil {
		settings.Progress = func(p forall.Progress) {
			p.Objective *= d.gainUnit * d.weightUnit
			report(p)
		}
	}
	return soc.NewSolver(d.problem(), settings)
}

// Where a wide gap lets the response soar, the best taps can be so large that
// their rounding exceeds the error. A stop band of tiny weight in each gap then
// gives up the least that makes the design computable.
const (
	hugeTaps  = 1e6
	gapWeight = 1e-9
)

func (d *design) tamed() *design {
	tamed := *d
	tamed.bands = slices.Concat(d.bands, d.gaps())
	return &tamed
}

// gaps returns the ranges that no band covers.
func (d *design) gaps() (gaps []band) {
	edge := 0.0
	for _, i := range append(d.spec.ascending(), -1) {
		next := band{lo: 1}
		if i >= 0 {
			next = d.bands[i]
		}
		if next.lo > edge {
			samples := spareSamples + int(samplesPerRipple*float64(d.spec.Taps)*(next.lo-edge))
			gaps = append(gaps, band{lo: edge, hi: next.lo, weight: gapWeight, samples: samples})
		}
		edge = next.hi
	}
	return gaps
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
			dst[1] = b.weight * real(e)
			if len(dst) > 2 {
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
