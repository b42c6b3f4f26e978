package main

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/qpcases"
	"github.com/forall/forall/qp"
)

func init() {
	register(table{name: "qp", title: "dense quadratic programs against R's quadprog, one thread", print: func(quick bool) error {
		return withScratch(func(dir scratch) error { return compareQP(dir, quick) })
	}})
}

// quadprogScript loads a problem, and then answers each count on its input with
// the seconds for one solve and the optimal value. R's start is thus not timed.
const quadprogScript = `library(quadprog)
size <- as.integer(commandArgs(TRUE)); n <- size[1]; m <- size[2]
data <- file("problem.bin", "rb")
take <- function(count) readBin(data, "double", count, endian = "little")
Q <- matrix(take(n * n), n); d <- -take(n); A <- matrix(take(n * m), n); b <- take(m)
input <- file("stdin", "r")
while (length(line <- readLines(input, 1)) > 0) {
  times <- as.integer(line); start <- Sys.time()
  for (i in seq_len(times)) result <- solve.QP(Q, d, A, b)
  cat(sprintf("%.9g %.17g\n", as.numeric(Sys.time() - start, units = "secs") / times, result$value))
  flush(stdout())
}
`

func compareQP(dir scratch, quick bool) error {
	if err := dir.write("quadprog.R", quadprogScript); err != nil {
		return err
	}
	fmt.Println("One shot includes checks and allocation. Cold reuses a Solver. Warm follows a change of 1% in every entry of c.")
	fmt.Println()
	printHeader("n", "rows", "active", "quadprog", "one shot", "ratio", "cold", "ratio", "warm", "cold / warm")
	count := 9
	if quick {
		count = 3
	}
	for _, size := range [][2]int{{100, 50}, {100, 200}, {100, 1000}, {500, 250}, {500, 1000}} {
		if err := compareOneQP(dir, size[0], size[1], count); err != nil {
			return err
		}
	}
	return nil
}

func compareOneQP(dir scratch, n, m, count int) error {
	ctx := context.Background()
	p, shaken := qpcases.New(1, n, m, 2*n).Problem, qpcases.New(1, n, m, 2*n)
	r, err := startQuadprog(dir, p)
	if err != nil {
		return err
	}
	defer r.close()
	coldSolver, err := qp.NewSolver(p, qp.Settings{})
	if err != nil {
		return err
	}
	warmSolver, err := qp.NewSolver(shaken.Problem, qp.Settings{})
	if err != nil {
		return err
	}
	optimal := func(res *qp.Result, err error) *qp.Result {
		if err != nil || res.Status != forall.Optimal {
			panic(fmt.Sprint("qp failed: ", res, err))
		}
		return res
	}
	answer, last := optimal(qp.Solve(ctx, p, qp.Settings{})), optimal(warmSolver.Solve(ctx, nil))
	times := max(1, int(batchSeconds/r.solve(1)))
	t := medians(count,
		func() float64 { return r.solve(times) },
		repeated(func() { optimal(qp.Solve(ctx, p, qp.Settings{})) }),
		repeated(func() { optimal(coldSolver.Solve(ctx, nil)) }),
		repeated(func() { shaken.Perturb(0.01); last = optimal(warmSolver.Solve(ctx, &last.Point)) }))
	if r.err != nil {
		return fmt.Errorf("quadprog: %w", r.err)
	}
	if !(math.Abs(r.value-answer.Objective) <= 1e-9*math.Abs(r.value)) {
		return fmt.Errorf("quadprog found %v, and we %v", r.value, answer.Objective)
	}
	active := 0
	for _, y := range answer.Y {
		if y != 0 {
			active++
		}
	}
	printRow(fmt.Sprint(n), fmt.Sprint(m), fmt.Sprint(active), duration(t[0]),
		duration(t[1]), ratio(t[1], t[0]), duration(t[2]), ratio(t[2], t[0]), duration(t[3]), ratio(t[3], t[2]))
	return nil
}

// quadprog is a running R process that holds one problem.
type quadprog struct {
	cmd   *exec.Cmd
	in    io.WriteCloser
	out   *bufio.Reader
	value float64
	err   error
}

func startQuadprog(dir scratch, p qp.Problem) (*quadprog, error) {
	var data []byte
	for _, v := range [][]float64{p.Quadratic.Data, p.Linear, p.A.Data, p.RowLower} {
		for _, x := range v {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(x))
		}
	}
	if err := dir.write("problem.bin", string(data)); err != nil {
		return nil, err
	}
	cmd := exec.Command("Rscript", "quadprog.R", fmt.Sprint(len(p.Linear)), fmt.Sprint(p.A.Rows))
	cmd.Dir, cmd.Stderr, cmd.Env = string(dir), os.Stderr, append(os.Environ(), "OPENBLAS_NUM_THREADS=1")
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, err
	}
	return &quadprog{cmd: cmd, in: in, out: bufio.NewReader(out)}, cmd.Start()
}

func (r *quadprog) solve(times int) (seconds float64) {
	if r.err == nil {
		_, r.err = fmt.Fprintln(r.in, times)
	}
	if r.err == nil {
		_, r.err = fmt.Fscanln(r.out, &seconds, &r.value)
	}
	if r.err != nil {
		return math.Inf(1)
	}
	return seconds
}

// close lets R end at the end of its input. Any failure has shown in solve.
func (r *quadprog) close() {
	_ = r.in.Close()
	_ = r.cmd.Wait()
}
