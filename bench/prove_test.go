package bench

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/fir"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/interval"
	"github.com/forall/forall/internal/prove"
	"github.com/forall/forall/model"
)

// proveTimes returns how long a model takes from its text to its answer, without
// and with a proof. Each is the least of five runs.
func proveTimes(b *testing.B, path, source string) (times [2]time.Duration, res *model.Result) {
	times = [2]time.Duration{math.MaxInt64, math.MaxInt64}
	for round := range 10 {
		began, proving := time.Now(), round%2 == 1
		m, err := model.Parse(path, source, format.Limits{})
		if err == nil {
			res, err = m.Solve(b.Context(), model.Settings{Prove: proving})
		}
		if err != nil || proving && !res.Proof.Proved {
			b.Fatalf("%s: %v, %+v", path, err, res)
		}
		times[round%2] = min(times[round%2], time.Since(began))
	}
	return times, res
}

// BenchmarkProofOverSolve reports the time that a proof adds, over the time of
// the solve alone, on the worked and the classical models with one index.
func BenchmarkProofOverSolve(b *testing.B) {
	worked, _ := filepath.Glob("../cases/*.forall")
	classical, _ := filepath.Glob("../model/testdata/classical/*.forall")
	var ratios []float64
	for b.Loop() {
		ratios = ratios[:0]
		for _, path := range append(worked, classical...) {
			source, err := os.ReadFile(path)
			if err != nil {
				b.Fatal(err)
			}
			if !strings.Contains(string(source), "\nforall ") {
				continue
			}
			times, res := proveTimes(b, path, string(source))
			if !slices.ContainsFunc(res.Constraints, func(c model.Constraint) bool { return len(c.Indices) > 1 }) {
				ratios = append(ratios, float64(times[1]-times[0])/float64(times[0]))
			}
		}
	}
	slices.Sort(ratios)
	b.ReportMetric(float64(len(ratios)), "models")
	b.ReportMetric(ratios[len(ratios)/2], "median-proof/solve")
	b.ReportMetric(ratios[len(ratios)-1], "worst-proof/solve")
}

// BenchmarkProvedFilter designs and proves low-pass filters of about 120 dB.
func BenchmarkProvedFilter(b *testing.B) {
	for _, taps := range []int{51, 151, 501} {
		spec := fir.Spec{Taps: taps, Bands: []fir.Band{{Low: 0, High: 0.3, Gain: 1}, {Low: 0.3 + 15.2/float64(taps), High: 1}}}
		b.Run(fmt.Sprint(taps), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				res, err := fir.Design(b.Context(), spec, fir.Settings{Prove: true})
				if err != nil || res.Status != forall.Optimal || !res.Proof.Proved {
					b.Fatalf("%v, %+v", err, res)
				}
				b.ReportMetric(res.Bands[1].AttenuationDB, "dB")
			}
		})
	}
}

// BenchmarkVerifiedEigenvalue proves that a dense singular matrix is positive semidefinite.
func BenchmarkVerifiedEigenvalue(b *testing.B) {
	for _, n := range []int{100, 800} {
		a := prove.Symmetric{Order: n}
		for i := range n {
			for j := range i + 1 {
				a.Lower = append(a.Lower, interval.Point(float64(j*(n-1-i))/float64(n)))
			}
		}
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if o := prove.PSD(a, prove.Goal{Tol: 1e-8}); o.Obstacle != prove.None {
					b.Fatalf("%+v", o)
				}
			}
		})
	}
}
