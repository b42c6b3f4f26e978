package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/eig"
	"github.com/forall/forall/internal/kernel"
)

func init() {
	register(table{
		name: "kernels", title: "one thread against OpenBLAS",
		env: []string{"OPENBLAS_NUM_THREADS=1"},
		print: func(quick bool) error {
			fmt.Printf("Kernels: forall %s, OpenBLAS %s.\n\n", dense.Kernel(), openBLASKernel())
			return compareKernels(openBLAS, 15, quick)
		},
	})
	register(table{
		name: "avx2", title: "one thread on the AVX2 path against OpenBLAS's Haswell kernel",
		env: []string{"OPENBLAS_NUM_THREADS=1", "OPENBLAS_CORETYPE=Haswell"},
		print: func(quick bool) (err error) {
			if !slices.Contains(kernel.Paths(), kernel.AVX2) {
				return errors.New("this machine has no AVX2")
			}
			kernel.With(kernel.AVX2, func() {
				fmt.Printf("Kernels: forall %s, OpenBLAS %s.\n\n", dense.Kernel(), openBLASKernel())
				err = compareKernels(openBLAS, 15, quick)
			})
			return err
		},
	})
	register(table{
		name: "purego", title: "one thread with no assembly against gonum with noasm",
		env: []string{"GOMAXPROCS=1", "OPENBLAS_NUM_THREADS=1"}, purego: true,
		print: func(quick bool) error { return compareKernels(gonum, 5, quick) },
	})
	register(table{
		name: "workers", title: "two workers against one",
		env: []string{"OPENBLAS_NUM_THREADS=1"}, print: compareWorkers,
	})
}

// A library makes contenders for three jobs on square matrices. Cholesky
// copies the matrix and then factorises in place.
type library struct {
	name            string
	product         func(a, b dense.Matrix) []entry
	cholesky, eigen func(a dense.Matrix) []entry
}

// An entry is a contender, and the place where it leaves numbers that all must agree on.
type entry struct {
	answer []float64
	run    contender
}

// lastPivot depends on the whole matrix, and lies in the same place in any layout.
func lastPivot(l dense.Matrix) []float64 { return l.Data[len(l.Data)-1:] }

func must(ok bool) {
	if !ok {
		panic("a factorisation failed on a positive definite matrix")
	}
}

// ours returns forall's contenders.
func ours(workers int) library {
	ws := dense.NewWorkspace(workers)
	return library{
		product: func(a, b dense.Matrix) []entry {
			c := dense.New(a.Rows, a.Rows)
			return []entry{{c.Data, repeated(func() { ws.Mul(c, 1, a, dense.Plain, b, dense.Plain, 0) })}}
		},
		cholesky: func(a dense.Matrix) []entry {
			l, c := dense.New(a.Rows, a.Rows), chol.New(a.Rows, ws)
			return []entry{{lastPivot(l), repeated(func() {
				copy(l.Data, a.Data)
				must(c.FactorizeInPlace(l))
			})}}
		},
		eigen: func(a dense.Matrix) []entry {
			s := eig.New(a.Rows, ws)
			run := repeated(func() { must(s.Factorize(a)) })
			return []entry{{s.Values(), run}}
		},
	}
}

// shared is ours with a Cholesky that leaves the copy to the workers, and
// whose answer is all of L.
func shared(workers int) library {
	l := ours(workers)
	l.cholesky = func(a dense.Matrix) []entry {
		c := chol.New(a.Rows, dense.NewWorkspace(workers))
		run := repeated(func() { must(c.Factorize(a)) })
		return []entry{{c.L().Data, run}}
	}
	return l
}

var kernelJobs = []struct {
	name    string
	flops   float64 // times n^3; zero where the count depends on the method
	entries func(l library, a, b dense.Matrix) []entry
}{
	{"product", 2, func(l library, a, b dense.Matrix) []entry { return l.product(a, b) }},
	{"Cholesky", 1.0 / 3, func(l library, a, _ dense.Matrix) []entry { return l.cholesky(a) }},
	{"eigenvectors", 0, func(l library, a, _ dense.Matrix) []entry { return l.eigen(a) }},
}

// definiteMatrix returns a random symmetric matrix, shifted to be positive definite.
func definiteMatrix(n int, seed uint64) dense.Matrix {
	rng, a := rand.New(rand.NewPCG(seed, 1)), dense.New(n, n)
	for i := range n {
		for j := range i + 1 {
			a.Set(i, j, 2*rng.Float64()-1)
		}
		a.Set(i, i, a.At(i, i)+2+2*math.Sqrt(float64(n)))
	}
	a.MirrorLower()
	return a
}

// raceKernels returns the median time of the first entry, the best of the
// others', and the largest relative difference between the answers.
func raceKernels(rounds int, entries []entry) (first, best, difference float64) {
	var contenders []contender
	for _, e := range entries {
		contenders = append(contenders, e.run)
	}
	times := medians(rounds, contenders...)
	for _, e := range entries[1:] {
		for i, want := range entries[0].answer {
			difference = max(difference, math.Abs(e.answer[i]-want)/(1+math.Abs(want)))
		}
	}
	return times[0], slices.Min(times[1:]), difference
}

func speed(flops float64, n int, seconds float64) string {
	if flops == 0 {
		return duration(seconds)
	}
	return fmt.Sprintf("%s, %.1f GFLOP/s", duration(seconds), flops*math.Pow(float64(n), 3)/seconds/1e9)
}

func compareKernels(peer library, rounds int, quick bool) error {
	orders := []int{10, 25, 100, 500, 1000}
	if quick {
		orders, rounds = orders[:4], (rounds+1)/2
	}
	printHeader("job", "n", "forall", peer.name, "ratio")
	for _, job := range kernelJobs {
		for _, n := range orders {
			a, b := definiteMatrix(n, 1), definiteMatrix(n, 2)
			our, their, difference := raceKernels(rounds, append(job.entries(ours(1), a, b), job.entries(peer, a, b)...))
			if !(difference <= 1e-10) {
				return fmt.Errorf("%s of order %d: the answers differ by %g", job.name, n, difference)
			}
			printRow(job.name, fmt.Sprint(n), speed(job.flops, n, our), speed(job.flops, n, their), ratio(our, their))
		}
	}
	return nil
}

func compareWorkers(quick bool) error {
	printHeader("job", "n", "two workers", "one worker", "ratio", "identical")
	for _, job := range kernelJobs {
		orders, rounds := []int{100, 200, 500, 2000}, 15
		if job.flops == 0 {
			orders = []int{200, 1000}
		}
		if quick {
			rounds = 5
		}
		for _, n := range orders {
			a, b := definiteMatrix(n, 1), definiteMatrix(n, 2)
			two, one, difference := raceKernels(rounds, append(job.entries(shared(2), a, b), job.entries(shared(1), a, b)...))
			printRow(job.name, fmt.Sprint(n), speed(job.flops, n, two), speed(job.flops, n, one), ratio(two, one), fmt.Sprint(difference == 0))
		}
	}
	return nil
}
