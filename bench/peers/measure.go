package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// A contender does its job once and returns the seconds that it took.
type contender func() float64

// medians runs the contenders in turn, so that all meet the same noise, and
// returns the median time of each. The turns start one place later each round.
func medians(rounds int, contenders ...contender) []float64 {
	samples := make([][]float64, len(contenders))
	for round := range rounds {
		for i := range contenders {
			i = (i + round) % len(contenders)
			samples[i] = append(samples[i], contenders[i]())
		}
	}
	middle := make([]float64, len(contenders))
	for i, s := range samples {
		slices.Sort(s)
		middle[i] = (s[(rounds-1)/2] + s[rounds/2]) / 2
	}
	return middle
}

// batchSeconds is long enough for a sample to bear its share of garbage collection.
const batchSeconds = 0.02

// repeated makes a contender of a job that may be too short to time alone: it
// is repeated for batchSeconds. The first call is a warm-up.
func repeated(job func()) contender {
	return batched(func(times int) {
		for range times {
			job()
		}
	})
}

// batched is repeated for a job that loops by itself, as C must if the cost of
// calling it from Go is to stay out of the figure.
func batched(job func(times int)) contender {
	times := 1
	once := func() float64 {
		start := time.Now()
		job(times)
		return time.Since(start).Seconds() / float64(times)
	}
	for once()*float64(times) < batchSeconds && times < 1<<24 {
		times *= 3
	}
	return once
}

func printHeader(columns ...string) {
	printRow(columns...)
	fmt.Println("|" + strings.Repeat("---|", len(columns)))
}

func printRow(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

// duration formats seconds to three digits.
func duration(seconds float64) string {
	for i, unit := range []string{"ns", "us", "ms"} {
		if x := seconds * math.Pow10(9-3*i); x < 999.5 {
			return fmt.Sprintf("%.3g %s", x, unit)
		}
	}
	return fmt.Sprintf("%.3g s", seconds)
}

// ratio formats our speed relative to the peer's.
func ratio(ours, peer float64) string { return fmt.Sprintf("%.2f", peer/ours) }
