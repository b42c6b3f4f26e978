package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

var (
	dataDir  = flag.String("sdplib", "../../../shared/data/sdplib", "the `folder` of SDPLIB's .dat-s files")
	problems = flag.String("problems", "*", "sdplib and grid: `names` or patterns, with commas between, such as theta2,mcp*")
	solvers  = flag.String("solvers", "forall,csdp,sdpa,dsdp", "sdplib: the `names` of those to run")
	rounds   = flag.Int("rounds", 3, "sdplib: runs of each solver; one that needs over 5 s runs once")
	timeout  = flag.Duration("timeout", 10*time.Minute, "the limit on each run of another process")
	program  = flag.String("forall", "", "sdplib: a forall `binary` to time (default: build one)")
)

func init() {
	register(table{name: "sdplib", title: "SDPLIB, whole process, two cores", print: func(quick bool) error {
		return withScratch(func(dir scratch) error { return compareSDPLIB(dir, quick) })
	}})
}

// sdpaSettings are SDPA's defaults, but it prints no matrices and does not give
// up on an objective beyond 1e5.
const sdpaSettings = "100\n1.0E-7\n1.0E2\n2.0\n-1.0E20\n1.0E20\n0.1\n0.2\n0.9\n1.0E-7\nNOPRINT\nNOPRINT\nNOPRINT\n%+10.16e\n"

// An outcome is one solver's time on a problem, and its worst DIMACS error.
type outcome struct {
	seconds, worst float64
	note           string
}

// An sdpSolver runs once. It may leave out the error unless first is set.
type sdpSolver struct {
	name string
	run  func(file string, first bool) (outcome, error)
}

func compareSDPLIB(dir scratch, quick bool) error {
	files, err := chooseFiles(quick)
	if err != nil {
		return err
	}
	all, err := sdpSolvers(dir, quick)
	if err != nil {
		return err
	}
	fmt.Println("Each cell has the median time and the worst DIMACS error. A peer counts if its error is at most 1e-5 or ten times ours.")
	if quick {
		fmt.Println("In this quick run, our answers are not audited.")
	}
	fmt.Println()
	printHeader("problem", "forall", "CSDP", "SDPA", "DSDP", "ratio to CSDP or SDPA", "ratio to all three")
	var two, three ratios
	for _, file := range files {
		name := strings.TrimSuffix(filepath.Base(file), ".dat-s")
		results, err := race(all, file, quick)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		cells := []string{name}
		for _, r := range results {
			cells = append(cells, r.String())
		}
		us, pair := results[0], fastest(results[1:3], results[0].worst)
		counts := pair > 0.1 && pair < math.Inf(1)
		printRow(append(cells, two.add(name, us.seconds, pair, counts), three.add(name, us.seconds, fastest(results[1:], us.worst), counts))...)
	}
	fmt.Printf("\nOver the %d problems on which CSDP and SDPA need more than 0.1 s:\n\n", len(two.values))
	fmt.Printf("- against the faster of those two: %s\n- against the fastest of all three: %s\n", two, three)
	return nil
}

func chooseFiles(quick bool) (files []string, err error) {
	patterns := *problems
	if quick && patterns == "*" {
		patterns = "control2,mcp250-1,theta2,truss5"
	}
	folder, err := filepath.Abs(*dataDir)
	if err != nil {
		return nil, err
	}
	for _, pattern := range strings.Split(patterns, ",") {
		matches, err := filepath.Glob(filepath.Join(folder, pattern+".dat-s"))
		if err != nil || len(matches) == 0 {
			return nil, fmt.Errorf("%s has no file %s.dat-s; -sdplib names the folder", folder, pattern)
		}
		files = append(files, matches...)
	}
	return files, nil
}

func sdpSolvers(dir scratch, quick bool) ([]sdpSolver, error) {
	binary, err := filepath.Abs(*program)
	if *program == "" {
		binary = dir.path("forall")
		err = exec.Command("go", "build", "-o", binary, "github.com/forall/forall/cmd/forall").Run()
	}
	if err != nil {
		return nil, fmt.Errorf("building forall, which needs bench/peers as the working directory: %w", err)
	}
	return []sdpSolver{
		{"forall", func(file string, first bool) (outcome, error) { return runForall(dir, binary, file, first && !quick) }},
		{"csdp", func(file string, _ bool) (outcome, error) {
			out, seconds, err := dir.run(2, "csdp", file)
			return outcome{seconds: seconds, worst: largestAfter(out, "DIMACS error measures:")}, err
		}},
		{"sdpa", func(file string, _ bool) (outcome, error) {
			out, seconds, err := dir.run(2, "sdpa", "-ds", file, "-o", "sdpa.out", "-p", "sdpa.param", "-numThreads", "2", "-dimacs")
			// The errors are extra work that only this table asks of it.
			if extra := largestAfter(out, "ALL TIME =") - largestAfter(out, "total time ="); extra > 0 {
				seconds -= extra
			}
			return outcome{seconds: seconds, worst: largestAfter(out, "err1 =", "err2 =", "err3 =", "err4 =", "err5 =", "err6 =")}, err
		}},
		{"dsdp", func(file string, _ bool) (outcome, error) {
			out, seconds, err := dir.run(2, "dsdp5", file, "-gaptol", "1e-7")
			return outcome{seconds: seconds, worst: largestAfter(out, "P Infeasible:", "D Infeasible:",
				"Minimal P Eigenvalue:", "Minimal D Eigenvalue:", "Relative P - D Objective values:", "Relative X Dot S:")}, err
		}},
	}, dir.write("sdpa.param", sdpaSettings)
}

// runForall times the plain output, as no peer writes its matrices either. The
// audit is a second run, whose saved result goes to "forall check".
func runForall(dir scratch, binary, file string, audit bool) (outcome, error) {
	out, seconds, err := dir.run(2, binary, "solve", "-workers", "2", file)
	o := outcome{seconds: seconds, worst: math.NaN()}
	if err != nil || math.IsInf(seconds, 1) {
		return o, err
	}
	words, iterations := strings.Fields(out), numbersAfter(out, "conic,")
	if len(words) < 2 || len(iterations) == 0 {
		return o, fmt.Errorf("forall printed %q", out)
	}
	if o.note = fmt.Sprintf(", %v iterations", iterations[0]); words[1] != "optimal" {
		o.note += ", " + strings.TrimSuffix(words[1], ":")
	}
	if !audit {
		return o, nil
	}
	if out, _, err = dir.run(2, binary, "solve", "-json", "-workers", "2", file); err != nil {
		return o, err
	}
	if err := dir.write("result.json", out); err != nil {
		return o, err
	}
	if out, _, err = dir.run(2, binary, "check", "-json", file, "result.json"); err != nil {
		return o, err
	}
	report := struct{ Worst float64 }{math.NaN()}
	if err := json.Unmarshal([]byte(out), &report); err != nil && out != "" { // empty if it timed out
		return o, fmt.Errorf("reading the check: %w", err)
	}
	o.worst = report.Worst
	return o, nil
}

// race runs the solvers in turn. One that was not asked for gets a NaN time.
func race(all []sdpSolver, file string, quick bool) (results []outcome, err error) {
	results = make([]outcome, len(all))
	var contenders []contender
	for i, solver := range all {
		first := true
		contenders = append(contenders, func() float64 {
			if !slices.Contains(strings.Split(*solvers, ","), solver.name) {
				return math.NaN()
			}
			if results[i].seconds > 5 || err != nil {
				return results[i].seconds
			}
			var o outcome
			if o, err = solver.run(file, first); first {
				results[i], first = o, false
			}
			return o.seconds
		})
	}
	count := max(1, *rounds)
	if quick {
		count = 1
	}
	for i, seconds := range medians(count, contenders...) {
		results[i].seconds = seconds
	}
	return results, err
}

func (o outcome) String() string {
	switch {
	case math.IsNaN(o.seconds):
		return "-"
	case math.IsInf(o.seconds, 1):
		return "over " + timeout.String()
	case math.IsNaN(o.worst):
		return duration(o.seconds) + o.note
	}
	return fmt.Sprintf("%s, %.0e%s", duration(o.seconds), o.worst, o.note)
}

// fastest returns the least time among the peers that were accurate enough.
func fastest(peers []outcome, ourError float64) float64 {
	best := math.Inf(1)
	for _, p := range peers {
		if p.seconds < best && (p.worst <= 1e-5 || p.worst <= 10*ourError) {
			best = p.seconds
		}
	}
	return best
}

// ratios gathers the speed ratios that count towards a summary.
type ratios struct {
	names  []string
	values []float64
}

// add returns the cell for one problem.
func (r *ratios) add(name string, ours, peer float64, counts bool) string {
	if math.IsInf(peer, 1) || math.IsNaN(ours) {
		return "-"
	}
	if !counts {
		return "(" + ratio(ours, peer) + ")"
	}
	r.names, r.values = append(r.names, name), append(r.values, peer/ours)
	return ratio(ours, peer)
}

func (r ratios) String() string {
	if len(r.values) == 0 {
		return "no figure"
	}
	logs, least := 0.0, slices.Min(r.values)
	for _, v := range r.values {
		logs += math.Log(v)
	}
	return fmt.Sprintf("geometric mean %.2f, least %.2f (%s)", math.Exp(logs/float64(len(r.values))), least, r.names[slices.Index(r.values, least)])
}
