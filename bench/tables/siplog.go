package main

import (
	"context"
	"fmt"

	"github.com/forall/forall"
	"github.com/forall/forall/cases"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sip"
)

func init() { papers["sip"] = siplogTables }

const siplogInstances = 10

// siplogPublished holds Tables 1 to 4: the mean iterations and QPs for HKM and
// then NT, each at m = 10 and then 25.
var siplogPublished = []struct {
	problem string
	mu      float64
	means   [4][2]float64
}{
	{"(4.1)", 1, [4][2]float64{{9.6, 11.7}, {13.4, 15.9}, {10.2, 13.0}, {14.0, 17.8}}},
	{"(4.1)", 1e-5, [4][2]float64{{33.2, 45.9}, {37.9, 42.4}, {18.3, 26.7}, {19.1, 23.4}}},
	{"(4.2)", 1, [4][2]float64{{9.9, 16.3}, {16.0, 23.4}, {10.0, 14.9}, {13.2, 24.3}}},
	{"(4.2)", 1e-3, [4][2]float64{{54.5, 71.8}, {329.9, 422.4}, {22.6, 40.2}, {75.5, 162.8}}},
}

func siplogTables(o options) error {
	fmt.Printf("\nOkuno and Fukushima (2018). Mean iterations/QPs over the runs that reach R < 1e-6 within 500 iterations,\n"+
		"and how many of %d seeded instances do. The instances follow the paper's recipe; they are not the authors'.\n", siplogInstances)
	for number, published := range siplogPublished {
		t := newTable(fmt.Sprintf("Table %d: problem %s, mu = %g", number+1, published.problem, published.mu),
			"m", "direction", "paper", "as printed", "solved", "default", "solved", "worst R")
		for i, means := range published.means {
			m, direction := []int{10, 25}[i%2], []lmi.Direction{lmi.HKM, lmi.NT}[i/2]
			var printed, robust siplogTally
			for seed := range uint64(siplogInstances) {
				var p sip.Problem
				if number < 2 {
					p = cases.RandomLinearSIPLOG(m, published.mu, seed).Problem(published.mu)
				} else {
					p = cases.RandomNonconvexSIPLOG(m, published.mu, seed)
				}
				if err := robust.add(p, sip.Settings{Direction: direction}); err != nil {
					return err
				}
				if m > 10 && number > 0 && !o.full {
					continue
				}
				if err := printed.add(p, sip.Settings{Direction: direction, AsPrinted: true}); err != nil {
					return err
				}
			}
			t.row("%d\t%v\t%.1f/%.1f\t%s\t%s\t%.0e", m, direction, means[0], means[1], printed.cells(), robust.cells(), robust.worst)
		}
		if err := t.flush(); err != nil {
			return err
		}
	}
	return nil
}

// siplogTally sums the runs of one row.
type siplogTally struct {
	runs, solved, iterations, subproblems int
	worst                                 float64
}

func (t *siplogTally) add(p sip.Problem, settings sip.Settings) error {
	res, err := sip.Solve(context.Background(), p, settings)
	if err != nil {
		return err
	}
	t.runs++
	t.worst = max(t.worst, res.KKT)
	// The paper's own test decides for its method, even where a finer search disagrees.
	if res.KKT < 1e-6 && (settings.AsPrinted || res.Status == forall.Optimal) {
		t.solved++
		t.iterations += res.Iterations
		t.subproblems += res.Subproblems
	}
	return nil
}

func (t *siplogTally) cells() string {
	switch n := float64(t.solved); {
	case t.runs == 0:
		return "needs -full\t"
	case t.solved == 0:
		return "-\t0"
	default:
		return fmt.Sprintf("%.1f/%.1f\t%d", float64(t.iterations)/n, float64(t.subproblems)/n, t.solved)
	}
}
