package main

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/forall/forall"
	"github.com/forall/forall/cases"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/fir"
	"github.com/forall/forall/format/sdpa"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sip"
)

const (
	gridPoints  = 2000
	checkPoints = 200_001
)

func init() {
	register(table{name: "grid", title: "semi-infinite problems against CSDP on a 2,000-point grid", print: func(quick bool) error {
		return withScratch(func(dir scratch) error { return compareGrids(dir, quick) })
	}})
}

// A gridJob is one problem, both as it is and sampled. Both solvers' answers
// are put in the variables of the sampled form.
type gridJob struct {
	name    string
	solve   func() (x []float64, err error)
	sampled conic.Problem
	// measure returns the objective and the worst violation on a far finer grid.
	measure func(x []float64) (objective, violation float64)
}

func compareGrids(dir scratch, quick bool) error {
	fmt.Printf("We run in this process on one thread. CSDP gets the smaller of the problem's two forms and the faster of one thread\n"+
		"and two, and its time to read the file and start is taken off. Violations are measured on %d points a range.\n"+
		"siplogM is problem (4.1) of order M at mu = 0, and filter101 has 101 taps and a delay of 25.\n\n", checkPoints)
	printHeader("problem", "forall", "CSDP", "ratio", "our objective", "CSDP's", "our violation", "CSDP's")
	count := 5
	if quick {
		count = 1
	}
	for _, job := range []gridJob{siplogJob(10), siplogJob(25), filterJob(101, 25)} {
		if !slices.ContainsFunc(strings.Split(*problems, ","), func(pattern string) bool {
			ok, _ := path.Match(pattern, job.name) // a bad pattern matches nothing
			return ok
		}) {
			continue
		}
		if err := job.compare(dir, count); err != nil {
			return fmt.Errorf("%s: %w", job.name, err)
		}
	}
	return nil
}

func (j gridJob) compare(dir scratch, count int) error {
	var file strings.Builder
	if err := sdpa.Write(&file, j.sampled); err != nil {
		return err
	}
	if err := dir.write("grid.dat-s", file.String()); err != nil {
		return err
	}
	ours, err := j.solve()
	if err != nil {
		return err
	}
	csdp := func(threads, iterations int, args ...string) contender {
		return func() (seconds float64) {
			if err == nil {
				err = dir.write("param.csdp", fmt.Sprintf(csdpSettings, iterations))
			}
			if err == nil {
				_, seconds, err = dir.run(threads, "csdp", append([]string{"grid.dat-s"}, args...)...)
			}
			return seconds
		}
	}
	// The solution file is small beside the problem, and the other runs write none.
	t := medians(count, repeated(func() { _, _ = j.solve() }), csdp(1, 100, "grid.sol"), csdp(2, 100), csdp(1, 0))
	if err != nil {
		return err
	}
	solution, err := os.ReadFile(dir.path("grid.sol"))
	if err != nil {
		return err
	}
	theirs := numbersAfter("x: "+string(solution), "x:")
	if len(theirs) != len(ours) {
		return fmt.Errorf("CSDP wrote %d variables, not %d", len(theirs), len(ours))
	}
	peer := min(t[1], t[2]) - t[3]
	ourObjective, ourViolation := j.measure(ours)
	objective, violation := j.measure(theirs)
	printRow(j.name, duration(t[0]), duration(peer), ratio(t[0], peer),
		fmt.Sprintf("%.9g", ourObjective), fmt.Sprintf("%.9g", objective), fmt.Sprintf("%.0e", ourViolation), fmt.Sprintf("%.0e", violation))
	return nil
}

// csdpSettings changes only the iteration cap. With none, a run is all overhead.
const csdpSettings = "maxiter=%d\n"

// siplogJob is problem (4.1) at mu = 0. The sampled form's variables are the
// upper triangle of X by rows, but for the last entry, which trace X = 1 fixes.
func siplogJob(m int) gridJob {
	c := cases.RandomLinearSIPLOG(m, 0, 1)
	problem, n := c.Problem(0), m*(m+1)/2-1
	// inner returns <a, X> as coefficients of the variables and a constant.
	inner := func(a dense.Matrix) (row []float64, constant float64) {
		constant = a.At(m-1, m-1)
		for i := range m - 1 {
			row = append(row, a.At(i, i)-constant)
			for _, v := range a.Row(i)[i+1:] {
				row = append(row, 2*v)
			}
		}
		return row, constant
	}
	value := func(a dense.Matrix, x []float64) float64 {
		row, sum := inner(a)
		for k, v := range row {
			sum += v * x[k]
		}
		return sum
	}
	matrix := lmi.Block{Size: m, Entries: []lmi.Entry{{Var: lmi.Constant, Row: m - 1, Col: m - 1, Value: 1}}}
	for i, k := 0, 0; i < m-1; i++ {
		matrix.Entries = append(matrix.Entries, lmi.Entry{Var: k, Row: m - 1, Col: m - 1, Value: -1})
		for j := i; j < m; j, k = j+1, k+1 {
			matrix.Entries = append(matrix.Entries, lmi.Entry{Var: k, Row: i, Col: j, Value: 1})
		}
	}
	samples := lmi.Block{Size: gridPoints, Diagonal: true}
	for i := range gridPoints {
		a := dense.New(m, m)
		for l, coefficient := range c.A {
			a.AddScaled(math.Pow(float64(i)/(gridPoints-1), float64(l)), coefficient)
		}
		row, constant := inner(a)
		samples.Entries = append(samples.Entries, lmi.Entry{Var: lmi.Constant, Row: i, Col: i, Value: constant})
		for k, v := range row {
			samples.Entries = append(samples.Entries, lmi.Entry{Var: k, Row: i, Col: i, Value: v})
		}
	}
	cost, _ := inner(c.Cost)
	for k := range cost {
		cost[k] = -cost[k]
	}
	return gridJob{
		name:    fmt.Sprintf("siplog%d", m),
		sampled: conic.Problem{Linear: cost, PSD: []lmi.Block{matrix, samples}},
		solve: func() ([]float64, error) {
			res, err := sip.Solve(context.Background(), problem, sip.Settings{})
			if err != nil {
				return nil, err
			}
			return res.X[:n], requireOptimal(res.Summary)
		},
		measure: func(x []float64) (objective, violation float64) {
			var polynomial []float64
			for _, a := range c.A {
				polynomial = append(polynomial, value(a, x))
			}
			for i := range checkPoints {
				t, sum := float64(i)/(checkPoints-1), 0.0
				for l := range polynomial {
					sum = sum*t + polynomial[len(polynomial)-1-l]
				}
				violation = max(violation, -sum)
			}
			return value(c.Cost, x), violation
		},
	}
}

// filterJob is a low-pass filter with a chosen delay. The variables are the taps
// and then the error e. A sample's cone |re + i im| <= e is the semidefinite
// block [e+re im; im e-re].
func filterJob(taps int, delay float64) gridJob {
	bands := []fir.Band{{Low: 0, High: 0.2, Gain: 1}, {Low: 0.25, High: 1}}
	// The error at w is the sum of h[k] wave(k, w), less the gain.
	wave := func(k int, w float64) complex128 { return cmplx.Rect(1, -math.Pi*w*(float64(k)-delay)) }
	sampled := conic.Problem{Linear: make([]float64, taps+1)}
	sampled.Linear[taps] = 1
	width := 0.0
	for _, b := range bands {
		width += b.High - b.Low
	}
	for _, b := range bands {
		points := int(math.Round(gridPoints * (b.High - b.Low) / width))
		for i := range points {
			entries := []lmi.Entry{{Var: taps, Value: 1}, {Var: taps, Row: 1, Col: 1, Value: 1}}
			add := func(k int, z complex128) {
				entries = append(entries, lmi.Entry{Var: k, Value: real(z)}, lmi.Entry{Var: k, Col: 1, Value: imag(z)}, lmi.Entry{Var: k, Row: 1, Col: 1, Value: -real(z)})
			}
			add(lmi.Constant, complex(-b.Gain, 0))
			for k := range taps {
				add(k, wave(k, b.Low+(b.High-b.Low)*float64(i)/float64(points-1)))
			}
			sampled.PSD = append(sampled.PSD, lmi.Block{Size: 2, Entries: entries})
		}
	}
	return gridJob{
		name:    fmt.Sprintf("filter%d", taps),
		sampled: sampled,
		solve: func() ([]float64, error) {
			res, err := fir.Design(context.Background(), fir.Spec{Taps: taps, Bands: bands, Delay: &delay}, fir.Settings{})
			if err != nil {
				return nil, err
			}
			return append(res.Taps, res.Objective), requireOptimal(res.Summary)
		},
		measure: func(x []float64) (objective, violation float64) {
			for _, b := range bands {
				for i := range checkPoints {
					w := b.Low + (b.High-b.Low)*float64(i)/(checkPoints-1)
					z, sum := cmplx.Rect(1, -math.Pi*w), 0i
					for k := taps - 1; k >= 0; k-- {
						sum = sum*z + complex(x[k], 0)
					}
					violation = max(violation, cmplx.Abs(sum*wave(0, w)-complex(b.Gain, 0))-x[taps])
				}
			}
			return x[taps], violation
		},
	}
}

func requireOptimal(s forall.Summary) error {
	if s.Status != forall.Optimal {
		return fmt.Errorf("the status is %v: %s", s.Status, s.Reason)
	}
	return nil
}
