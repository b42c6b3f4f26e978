package fir_test

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/fir"
	"github.com/forall/forall/internal/testenv"
)

func band(low, high, gain, weight float64) fir.Band {
	return fir.Band{Low: low, High: high, Gain: gain, Weight: weight}
}

func lowPass(taps int, pass, stop, weight float64) fir.Spec {
	return fir.Spec{Taps: taps, Bands: []fir.Band{band(0, pass, 1, 1), band(stop, 1, 0, weight)}}
}

func delayed(s fir.Spec, delay float64) fir.Spec {
	s.Delay = &delay
	return s
}

func design(t *testing.T, s fir.Spec) *fir.Result {
	t.Helper()
	res, err := fir.Design(t.Context(), s, fir.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	if res.Status != forall.Optimal {
		t.Fatalf("%+v: %v (%s), error %g, lower bound %g", s, res.Status, res.Reason, res.Objective, res.LowerBound)
	}
	return res
}

// weightedError works from the taps alone.
func weightedError(res *fir.Result, b fir.Band, frequency float64) (e complex128) {
	for k, tap := range res.Taps {
		e += cmplx.Rect(tap, -2*math.Pi*frequency/res.Rate*(float64(k)-res.Delay))
	}
	return complex(b.Weight, 0) * (e - complex(b.Gain, 0))
}

// allowance is what rounding and the tolerance leave open in a weighted error.
func allowance(res *fir.Result) (slack float64) {
	for _, b := range res.Bands {
		for _, tap := range res.Taps {
			slack += 3e-14 * b.Weight * math.Abs(tap)
		}
	}
	return slack + 1e-7*res.Objective
}

// checkError compares each band's reported error with that on a grid.
func checkError(t *testing.T, res *fir.Result) {
	t.Helper()
	slack := allowance(res)
	for _, b := range res.Bands {
		worst, count := 0.0, 40+int(8*float64(len(res.Taps))*(b.High-b.Low)/res.Rate)
		for i := range count + 1 {
			worst = max(worst, cmplx.Abs(weightedError(res, b.Band, b.Low+(b.High-b.Low)*float64(i)/float64(count))))
		}
		if said := b.Weight * b.Error; worst > said+slack || worst < 0.9*said-slack || said > res.Objective*(1+1e-15) {
			t.Errorf("%+v: a grid shows the weighted error %g; the largest is said to be %g", b, worst, res.Objective)
		}
	}
}

// checkEquiripple applies the alternation theorem, which proves a linear-phase filter optimal.
func checkEquiripple(t *testing.T, res *fir.Result) {
	t.Helper()
	checkError(t, res)
	count, sign, slack := 0, 0.0, allowance(res)
	for _, frequency := range res.Extremal {
		b := res.Bands[slices.IndexFunc(res.Bands, func(b fir.BandResult) bool { return b.Low <= frequency && frequency <= b.High })]
		if e := real(weightedError(res, b.Band, frequency)); math.Abs(e) >= res.Objective-slack && e*sign <= 0 {
			count, sign = count+1, e
		}
	}
	if want := (len(res.Taps)+1)/2 + 1; count < want && res.Objective > slack {
		t.Errorf("%d taps: the error %g alternates %d times, want %d", len(res.Taps), res.Objective, count, want)
	}
	for k, tap := range res.Taps {
		if tap != res.Taps[len(res.Taps)-1-k] {
			t.Fatalf("tap %d is not its mirror image", k)
		}
	}
}

func TestEquirippleAtEveryLength(t *testing.T) {
	lengths := []int{3, 4, 5, 8, 31, 32, 51, 100, 151}
	if testing.Short() {
		lengths = lengths[:5]
	}
	if testenv.Long() {
		lengths = append(lengths, 250, 301, 500, 501)
	}
	for _, taps := range lengths {
		checkEquiripple(t, design(t, lowPass(taps, 0.2, 0.2+min(0.4, 6/float64(taps)), 10)))
	}
}

func TestDeepAttenuation(t *testing.T) {
	specs := []fir.Spec{lowPass(31, 0.2, 0.7, 1), lowPass(31, 0.1, 0.8, 1), lowPass(101, 0.2, 0.3, 1e5), lowPass(151, 0.2, 0.3, 1)}
	if testing.Short() {
		specs = specs[:2]
	}
	if testenv.Long() {
		specs = append(specs, lowPass(500, 0.2, 0.23, 1), lowPass(501, 0.2, 0.25, 1))
	}
	for _, s := range specs {
		res := design(t, s)
		if checkEquiripple(t, res); res.Bands[1].AttenuationDB < 120 || len(res.Warnings) > 0 {
			t.Errorf("%d taps: %.1f dB, with the warnings %q", s.Taps, res.Bands[1].AttenuationDB, res.Warnings)
		}
	}
}

func TestKnownFilters(t *testing.T) {
	// With one pass frequency it is the Dolph-Chebyshev window, whose ripple has a closed form.
	dolph := 1 / (1 + math.Cosh(20*math.Acosh(1/math.Cos(0.3*math.Pi/2))))
	for _, c := range []struct {
		spec fir.Spec
		want float64
	}{
		{fir.Spec{Taps: 31, Bands: []fir.Band{band(0, 0.3, 1, 0), band(0.4, 1, 0, 2)}}, 0.0370089415129},
		{delayed(lowPass(31, 0.12, 0.24, 10), 12), 0.0439722655321},
		{lowPass(21, 0, 0.3, 1), dolph},
		{lowPass(1, 0.2, 0.5, 3), 0.75},
		{fir.Spec{Taps: 31, Rate: 48000, Bands: []fir.Band{band(9600, 24000, 0, 2e-3), band(0, 7200, 1e6, 1e-3)}}, 37.0089415129},
	} {
		res := design(t, c.spec)
		if checkError(t, res); math.Abs(res.Objective/c.want-1) > 1e-9 || res.LowerBound > c.want*(1+1e-10) {
			t.Errorf("%+v: the error is in [%.13g, %.13g], want %.13g", c.spec, res.LowerBound, res.Objective, c.want)
		}
	}
}

func TestDecibelsAndResponse(t *testing.T) {
	res := design(t, lowPass(31, 0.3, 0.4, 2))
	e := res.Objective
	got := []float64{res.Bands[0].RippleDB, res.Bands[1].AttenuationDB, cmplx.Abs(res.Response(0.4)), cmplx.Phase(res.Response(0.01))}
	for i, want := range []float64{20 * math.Log10((1+e)/(1-e)), -20 * math.Log10(e/2), e / 2, -15 * 0.01 * math.Pi} {
		if math.Abs(got[i]-want) > 1e-7 {
			t.Errorf("figure %d is %g, want %g", i, got[i], want)
		}
	}
}

func TestFault22OverSpecifiedFilters(t *testing.T) {
	for _, s := range []fir.Spec{lowPass(81, 0.1, 0.8, 1), delayed(lowPass(120, 0.1, 0.8, 1), 40), {Taps: 31, Bands: []fir.Band{band(0, 1, 1, 1)}}} {
		res := design(t, s)
		if checkError(t, res); res.Objective > 1e-13 || len(res.Warnings) != 1 || !strings.Contains(res.Warnings[0], "longer than it need be") {
			t.Errorf("%d taps: the error is %g, with the warnings %q", s.Taps, res.Objective, res.Warnings)
		}
	}
	// Here the best taps would be far too large for float64 to hold the response.
	res, err := fir.Design(t.Context(), fir.Spec{Taps: 101, Bands: []fir.Band{band(0, 0.2, 1, 1), band(0.3, 0.5, 0, 1)}}, fir.Settings{})
	if err != nil || res.Status != forall.Inaccurate || !strings.Contains(res.Reason, "rounding") || res.Objective > 1e-4 {
		t.Errorf("%+v, %v", res.Summary, err)
	}
}

func TestWideGapStillGivesAGoodFilter(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
	spec := func(stop float64) fir.Spec {
		return fir.Spec{Taps: 101, Bands: []fir.Band{band(0, 0.2, 0, 1), band(0.25, 0.4, 1, 1), band(stop, 1, 0, 1)}}
	}
	// Asking for less must not give a worse filter, though the best is out of reach.
	res, err := fir.Design(t.Context(), spec(0.9), fir.Settings{})
	if stricter := design(t, spec(0.55)); err != nil || res.Status != forall.Inaccurate || res.Objective > stricter.Objective {
		t.Errorf("%+v, %v; a narrower gap gives %g", res.Summary, err, stricter.Objective)
	}
}

func TestFault23BandsNarrowerThanAnyGrid(t *testing.T) {
	for _, width := range []float64{0, 1e-15, 1e-9, 1e-5} {
		checkEquiripple(t, design(t, fir.Spec{Taps: 41, Bands: []fir.Band{band(0, 0.2, 0, 1), band(0.3, 0.3+width, 1, 1), band(0.4, 1, 0, 1)}}))
	}
}

func TestFault24OvershootIsReported(t *testing.T) {
	res := design(t, fir.Spec{Taps: 60, Bands: []fir.Band{band(0, 0.3, 0, 1), band(0.35, 0.5, 1, 1), band(0.75, 1, 0, 1)}})
	if checkEquiripple(t, res); len(res.Warnings) != 1 || !strings.Contains(res.Warnings[0], "overshoots between 0.5 and 0.75") || cmplx.Abs(res.Response(0.6)) < 2 {
		t.Errorf("the gain at 0.6 is %g, with the warnings %q", cmplx.Abs(res.Response(0.6)), res.Warnings)
	}
}

func TestDelays(t *testing.T) {
	s := lowPass(21, 0.2, 0.4, 1)
	// Reversing the taps turns one delay into the other.
	early, late := design(t, delayed(s, 6.3)), design(t, delayed(s, 13.7))
	if checkError(t, early); math.Abs(early.Objective/late.Objective-1) > 1e-8 {
		t.Errorf("the errors are %g and %g", early.Objective, late.Objective)
	}
	// The general form agrees with the symmetric one as the delay nears the middle.
	if a, b := design(t, delayed(s, 10+1e-9)), design(t, s); math.Abs(a.Objective/b.Objective-1) > 1e-6 {
		t.Errorf("the errors are %g and %g", a.Objective, b.Objective)
	}
	full := design(t, delayed(fir.Spec{Taps: 9, Bands: []fir.Band{band(0, 1, 1, 1)}}, 3.25))
	if math.Abs(full.Objective-math.Sqrt(0.5)) > 1e-8 || !strings.Contains(fmt.Sprint(full.Warnings), "Nyquist") {
		t.Errorf("a fractional delay over all frequencies: %g, %q", full.Objective, full.Warnings)
	}
}

func TestRandomBands(t *testing.T) {
	seeds, longest := 10, 40
	if testenv.Long() {
		seeds, longest = 500, 120
	} else if testing.Short() {
		seeds = 2
	}
	for seed := range uint64(seeds) {
		rng := rand.New(rand.NewPCG(seed, 1))
		s, count := fir.Spec{Taps: 3 + rng.IntN(longest)}, 2+rng.IntN(3)
		gap, low := min(0.4/float64(count), (1+20*rng.Float64()*rng.Float64())/float64(s.Taps)), 0.0
		for left := count - 1; left >= 0; left-- {
			high := low + (1-low-1.5*gap*float64(left))*(0.05+0.8*rng.Float64())
			if left == 0 {
				high = 1
			}
			s.Bands, low = append(s.Bands, band(low, high, float64(left%2), math.Pow(10, 2*rng.Float64()))), high+gap*(1+rng.Float64()/2)
		}
		if seed%3 == 0 {
			checkError(t, design(t, delayed(s, float64(s.Taps)*(0.15+0.3*rng.Float64()))))
		} else {
			checkEquiripple(t, design(t, s))
		}
	}
}

func TestProof(t *testing.T) {
	for _, s := range []fir.Spec{lowPass(16, 0.2, 0.5, 3), delayed(lowPass(11, 0.2, 0.5, 1), 3.5)} {
		for _, margin := range []float64{0, 1e-9} {
			res, err := fir.Design(t.Context(), s, fir.Settings{Prove: true, Margin: margin})
			if err != nil {
				t.Fatal(err)
			}
			p, actual := res.Proof, res.Objective-margin
			if !p.Proved || len(p.Bounds) != 2 || margin > 0 && p.ViolationBound != 0 ||
				p.ObjectiveLower > actual+1e-14 || p.ObjectiveUpper < actual-1e-14 || p.ObjectiveUpper > actual+1e-8 {
				t.Errorf("the error is %.12g with the margin %g, and the proof %+v", actual, margin, p)
			}
		}
	}
}

func TestProofAtAnyGain(t *testing.T) {
	var first float64
	for _, gain := range []float64{1, 1e-9, 32768, 1e12} {
		s := fir.Spec{Taps: 21, Bands: []fir.Band{{Low: 0, High: 0.2, Gain: gain, Weight: 1}, {Low: 0.3, High: 1, Weight: 100}}}
		res, err := fir.Design(t.Context(), s, fir.Settings{Prove: true})
		if err != nil {
			t.Fatal(err)
		}
		if gain == 1 {
			first = res.Objective
		}
		p := res.Proof
		if res.Status != forall.Optimal || !p.Proved || p.ObjectiveUpper > res.Objective+1e-8 || math.Abs(p.ObjectiveUpper/gain-first) > 1e-6*first {
			t.Errorf("gain %g: %v at %g, with the proof %+v", gain, res.Status, res.Objective, *p)
		}
	}
}

func TestLimits(t *testing.T) {
	s := lowPass(31, 0.3, 0.4, 1)
	res, err := fir.Design(t.Context(), s, fir.Settings{Settings: forall.Settings{MaxIterations: 1}})
	if err != nil || res.Status != forall.IterationLimit {
		t.Fatalf("%+v, %v", res, err)
	}
	checkError(t, res)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if res, err := fir.Design(ctx, s, fir.Settings{Prove: true}); err != nil || res.Status != forall.Cancelled || len(res.Taps) != 31 {
		t.Errorf("%+v, %v", res, err)
	}
}

func TestBadRequestsNameTheCause(t *testing.T) {
	spec := func(taps int, bands ...fir.Band) fir.Spec { return fir.Spec{Taps: taps, Bands: bands} }
	highPass := spec(32, band(0, 0.4, 0, 1), band(0.5, 1, 1, 1))
	for want, s := range map[string]fir.Spec{
		"the number of taps is 0": lowPass(0, 0.2, 0.3, 1),
		"no bands":                spec(5),
		"band 2 (0.2 to 1) overlaps band 1 (0 to 0": lowPass(9, 0.3, 0.2, 1),
		"leave a transition band":                   lowPass(9, 0.3, 0.3, 1),
		"band 1 (0.5 to 0.4) is reversed":           spec(9, band(0.5, 0.4, 1, 1)),
		"beyond the Nyquist frequency":              spec(9, band(0, 4000, 1, 1)),
		"negative frequency":                        spec(9, band(-1, 0, 1, 1)),
		"not decibels":                              spec(9, band(0, 1, -60, 1)),
		"negative weight":                           lowPass(9, 0.2, 0.3, -1),
		"not a finite number":                       lowPass(9, math.NaN(), 0.3, 1),
		"even length (32 taps)":                     highPass,
		"cannot give a delay of 7.5":                delayed(highPass, 7.5),
		"lies between 0 and 31":                     delayed(highPass, 40),
		"sampling rate is -1":                       {Taps: 3, Rate: -1},
		"of workspace":                              lowPass(math.MaxInt32, 0.2, 0.3, 1),
	} {
		if _, err := fir.Design(t.Context(), s, fir.Settings{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %q", err, want)
		}
	}
}
