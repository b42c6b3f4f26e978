package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// A scratch is a temporary folder in which programs run, since the peers read
// their settings from the working directory and leave files there.
type scratch string

// withScratch removes the folder when job returns.
func withScratch(job func(scratch) error) error {
	dir, err := os.MkdirTemp("", "peers")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	return job(scratch(dir))
}

func (s scratch) path(name string) string { return filepath.Join(string(s), name) }

func (s scratch) write(name, content string) error {
	return os.WriteFile(s.path(name), []byte(content), 0o644)
}

// run times a whole process on so many threads, and returns its standard
// output. The time is infinite if the timeout ended it. The exit status is not
// an error, because the solvers use it to say how accurate they were.
func (s scratch) run(threads int, program string, args ...string) (output string, seconds float64, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), *timeout)
	defer cancel()
	out, err := os.Create(s.path("stdout"))
	if err != nil {
		return "", 0, err
	}
	defer out.Close()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Stdout, cmd.Env = string(s), out, os.Environ()
	for _, name := range []string{"OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "GOMAXPROCS"} {
		cmd.Env = append(cmd.Env, fmt.Sprintf("%s=%d", name, threads))
	}
	start := time.Now()
	if err := cmd.Run(); cmd.ProcessState == nil {
		return "", 0, err
	}
	if seconds = time.Since(start).Seconds(); ctx.Err() != nil {
		return "", math.Inf(1), nil
	}
	data, err := os.ReadFile(out.Name())
	return string(data), seconds, err
}

// numbersAfter returns the numbers that follow the last label on its line.
func numbersAfter(output, label string) (numbers []float64) {
	at := strings.LastIndex(output, label)
	if at < 0 {
		return nil
	}
	line, _, _ := strings.Cut(output[at+len(label):], "\n")
	for _, field := range strings.Fields(line) {
		if v, err := strconv.ParseFloat(field, 64); err == nil {
			numbers = append(numbers, v)
		}
	}
	return numbers
}

// largestAfter returns the largest magnitude after any of the labels, or NaN if
// one of them has no number.
func largestAfter(output string, labels ...string) (largest float64) {
	for _, label := range labels {
		numbers := numbersAfter(output, label)
		if len(numbers) == 0 {
			return math.NaN()
		}
		for _, v := range numbers {
			largest = max(largest, math.Abs(v))
		}
	}
	return largest
}
