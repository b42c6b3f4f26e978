package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/fir"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/qpcases"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/qp"
	"github.com/forall/forall/sdp"
	"github.com/forall/forall/sip"
)

func init() {
	register(table{name: "growth", title: "time and memory at ten times the size, one thread", print: printGrowth})
}

// A solveJob solves its problem from nothing, allocation included.
type solveJob func(context.Context) (forall.Summary, error)

// A family is a problem with one size. The work of an iteration and the memory
// grow, by the algorithm's own count, as the given powers of that size.
type family struct {
	name         string
	size         int
	work, memory int
	make         func(size int) solveJob
}

func families() []family {
	return []family{
		{"qp: variables, with twice as many rows", 100, 2, 2, func(n int) solveJob { return qpJob(n, 2*n) }},
		{"qp: rows, 100 variables", 1000, 1, 1, func(m int) solveJob { return qpJob(100, m) }},
		{"conic: order of a max-cut matrix", 100, 3, 2, func(n int) solveJob { return conicJob(maxCut(n)) }},
		{"conic: blocks of order 4, 30 variables", 100, 1, 1, func(k int) solveJob { return conicJob(manyBlocks(k)) }},
		{"conic: blocks of order 4, 30 variables", 1000, 1, 1, func(k int) solveJob { return conicJob(manyBlocks(k)) }},
		{"conic: cones of size 4, 30 variables", 300, 1, 1, func(k int) solveJob { return conicJob(manyCones(k)) }},
		{"sip: variables", 20, 3, 2, func(n int) solveJob { return sipJob(n, 1) }},
		{"sip: forall constraints, 20 variables", 10, 1, 1, func(k int) solveJob { return sipJob(20, k) }},
		{"sdp: order of a max-cut matrix", 20, 3, 2, func(n int) solveJob { return sdpJob(maxCut(n)) }},
		{"sdp: blocks of order 4, 30 variables", 100, 1, 1, func(k int) solveJob { return sdpJob(manyBlocks(k)) }},
		{"sdp: blocks of order 4, 30 variables", 1000, 1, 1, func(k int) solveJob { return sdpJob(manyBlocks(k)) }},
		{"fir: taps, linear phase", 51, 3, 2, func(n int) solveJob { return firJob(n, nil) }},
		{"fir: taps, low delay", 31, 3, 2, func(n int) solveJob { delay := float64(n / 4); return firJob(n, &delay) }},
	}
}

func printGrowth(quick bool) error {
	fmt.Println("Memory is all that one solve allocates. Each factor is followed by the one that the algorithm's own cost predicts.")
	fmt.Println()
	printHeader("what grows", "size", "time", "iterations", "memory", "time an iteration grows by", "memory grows by")
	count := 5
	if quick {
		count = 1
	}
	var failures []error
	for _, f := range families() {
		var small, large cost
		t := medians(count, small.of(f.make(f.size)), large.of(f.make(10*f.size)))
		if err := errors.Join(small.err, large.err); err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", f.name, err))
			continue
		}
		printRow(f.name, fmt.Sprintf("%d, %d", f.size, 10*f.size), duration(t[0])+", "+duration(t[1]),
			fmt.Sprintf("%d, %d", small.iterations, large.iterations), fmt.Sprintf("%.2g MB, %.3g MB", small.bytes/1e6, large.bytes/1e6),
			fmt.Sprintf("%.1f (%g)", t[1]/t[0]*float64(small.iterations)/float64(large.iterations), math.Pow10(f.work)),
			fmt.Sprintf("%.1f (%g)", large.bytes/small.bytes, math.Pow10(f.memory)))
	}
	return errors.Join(failures...)
}

// cost records what a job's last run took, apart from time.
type cost struct {
	iterations int
	bytes      float64
	err        error
}

func (c *cost) of(job solveJob) contender {
	return func() float64 {
		var before, after runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&before)
		start := time.Now()
		summary, err := job(context.Background())
		seconds := time.Since(start).Seconds()
		runtime.ReadMemStats(&after)
		if err == nil {
			err = requireOptimal(summary)
		}
		*c = cost{summary.Iterations, float64(after.TotalAlloc - before.TotalAlloc), err}
		return seconds
	}
}

func qpJob(n, m int) solveJob {
	p := qpcases.New(1, n, m, 2*n).Problem
	return func(ctx context.Context) (forall.Summary, error) {
		res, err := qp.Solve(ctx, p, qp.Settings{})
		if err != nil {
			return forall.Summary{}, err
		}
		return res.Summary, nil
	}
}

func conicJob(p conic.Problem) solveJob {
	return func(ctx context.Context) (forall.Summary, error) {
		res, err := conic.Solve(ctx, p, conic.Settings{})
		if err != nil {
			return forall.Summary{}, err
		}
		return res.Summary, nil
	}
}

// sdpJob takes the cost and the blocks of a linear problem.
func sdpJob(linear conic.Problem) solveJob {
	p := sdp.Problem{N: len(linear.Linear), Objective: linearCost(linear.Linear), PSD: linear.PSD}
	return func(ctx context.Context) (forall.Summary, error) {
		res, err := sdp.Solve(ctx, p, sdp.Settings{})
		if err != nil {
			return forall.Summary{}, err
		}
		return res.Summary, nil
	}
}

// sipJob finds the Chebyshev series of least integral that lies above each of
// some bumps, which narrow as the degree grows.
func sipJob(n, bumps int) solveJob {
	integral := make([]float64, n)
	for k := 0; k < n; k += 2 {
		integral[k] = 2 / float64(1-k*k)
	}
	p := sip.Problem{N: n, Objective: linearCost(integral)}
	for b := range bumps {
		centre := (float64(b)+0.3)/float64(bumps) - 0.5
		p.ForAll = append(p.ForAll, sip.Constraint{Set: index.Interval(-1, 1), Affine: func(a, t []float64) float64 {
			a[0], a[1] = -1, -t[0]
			for k := 2; k < n; k++ {
				a[k] = 2*t[0]*a[k-1] - a[k-2]
			}
			u := float64(n) / 4 * (t[0] - centre)
			return -1 / (1 + u*u)
		}})
	}
	return func(ctx context.Context) (forall.Summary, error) {
		res, err := sip.Solve(ctx, p, sip.Settings{})
		if err != nil {
			return forall.Summary{}, err
		}
		return res.Summary, nil
	}
}

// firJob narrows the transition as the taps grow, so that the error stays alike.
func firJob(taps int, delay *float64) solveJob {
	spec := fir.Spec{Taps: taps, Delay: delay, Bands: []fir.Band{{High: 0.3, Gain: 1}, {Low: 0.3 + 5/float64(taps), High: 1}}}
	return func(ctx context.Context) (forall.Summary, error) {
		res, err := fir.Design(ctx, spec, fir.Settings{})
		if err != nil {
			return forall.Summary{}, err
		}
		return res.Summary, nil
	}
}

func linearCost(c []float64) forall.Function {
	return forall.Function{
		Value: func(x []float64) (sum float64) {
			for j, v := range c {
				sum += v * x[j]
			}
			return sum
		},
		Gradient: func(dst, _ []float64) { copy(dst, c) },
		Linear:   true,
	}
}

// maxCut minimises the sum of x subject to diag(x) + W semidefinite, for a
// random graph W of mean degree 6.
func maxCut(n int) (p conic.Problem) {
	rng, block := rand.New(rand.NewPCG(1, 1)), lmi.Block{Size: n}
	for i := range n {
		p.Linear = append(p.Linear, 1)
		block.Entries = append(block.Entries, lmi.Entry{Var: i, Row: i, Col: i, Value: 1})
		for range 3 {
			block.Entries = append(block.Entries, lmi.Entry{Var: lmi.Constant, Row: i, Col: (i + 1 + rng.IntN(n-1)) % n, Value: 1})
		}
	}
	p.PSD = []lmi.Block{block}
	return p
}

func randomCost(rng *rand.Rand, n int) (p conic.Problem) {
	for range n {
		p.Linear = append(p.Linear, rng.NormFloat64())
	}
	return p
}

// manyBlocks has blocks I + sum of x_i F_i with random dense F_i.
func manyBlocks(count int) conic.Problem {
	rng := rand.New(rand.NewPCG(1, 2))
	p := randomCost(rng, 30)
	for range count {
		block := lmi.Block{Size: 4}
		for i := range block.Size {
			block.Entries = append(block.Entries, lmi.Entry{Var: lmi.Constant, Row: i, Col: i, Value: 1})
			for j := range i + 1 {
				for k := range p.Linear {
					block.Entries = append(block.Entries, lmi.Entry{Var: k, Row: i, Col: j, Value: rng.NormFloat64()})
				}
			}
		}
		p.PSD = append(p.PSD, block)
	}
	return p
}

// manyCones has cones |Bx| <= 1 + a'x with random dense a and B.
func manyCones(count int) conic.Problem {
	rng := rand.New(rand.NewPCG(1, 3))
	p := randomCost(rng, 30)
	for range count {
		p.Cones, p.Offset = append(p.Cones, conic.Cone{Kind: conic.SecondOrder, Size: 4}), append(p.Offset, 1, 0, 0, 0)
	}
	for i := range p.Offset {
		for k := range p.Linear {
			p.A = append(p.A, conic.Entry{Row: i, Col: k, Value: rng.NormFloat64()})
		}
	}
	return p
}
