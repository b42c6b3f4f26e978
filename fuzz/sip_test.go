package fuzz

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/sip"
)

// run solves the case and fails the test on a wrong verdict. It reports whether
// the solver reached the right one.
func (c *sipCase) run(t *testing.T, name string) (res *sip.Result, solved bool) {
	t.Helper()
	res, err := sip.Solve(context.Background(), c.problem, sip.Settings{})
	if err != nil {
		t.Errorf("%s: %v", name, err)
		return &sip.Result{}, false
	}
	switch res.Status {
	case forall.Optimal, forall.Infeasible, forall.Unbounded:
	default:
		t.Logf("%s: %v after %d iterations (%s), want %v", name, res.Status, res.Iterations, res.Reason, c.status)
		return res, false
	}
	if res.Status != c.status {
		t.Errorf("%s: %v, want %v", name, res.Status, c.status)
	} else if c.status == forall.Optimal && !(math.Abs(res.Objective-c.value) <= 1e-6*c.size) {
		t.Errorf("%s: the optimum is %.10g, want %.10g (size %.2g)", name, res.Objective, c.value, c.size)
	}
	return res, true
}

func sipSeeds(long, usual uint64) uint64 {
	if testenv.Long() {
		return long
	} else if testing.Short() {
		return usual / 6
	}
	return usual
}

func TestKnownAnswersSIP(t *testing.T) {
	seeds := sipSeeds(2000, 60)
	var solved uint64
	iterations := 0
	for seed := range seeds {
		res, ok := newSIPCase(seed, sipKind(seed%uint64(sipKinds))).run(t, fmt.Sprint("seed ", seed))
		if iterations += res.Iterations; ok {
			solved++
		}
	}
	t.Logf("%d of %d solved, in %.1f iterations on average", solved, seeds, float64(iterations)/float64(seeds))
	if 100*solved < 99*seeds {
		t.Errorf("%d of %d solved", solved, seeds)
	}
}

// sipChanges are rewritings that must leave the status and the answer alone.
var sipChanges = []struct {
	name  string
	apply func(c *sipCase, factor float64)
}{
	{"cost", func(c *sipCase, factor float64) { c.scaleOne(factor, 1, 1) }},
	{"row", func(c *sipCase, factor float64) { c.scaleOne(1, factor, 1) }},
	{"variable", func(c *sipCase, factor float64) { c.scaleOne(1, 1, factor) }},
	{"reorder", func(c *sipCase, _ float64) {
		c.rescale(0, 0, 0)
		slices.Reverse(c.problem.ForAll)
		slices.Reverse(c.problem.PSD)
		slices.Reverse(c.ineq)
	}},
	{"duplicate", func(c *sipCase, _ float64) {
		p := &c.problem
		p.ForAll, p.PSD = slices.Repeat(p.ForAll, 2), slices.Repeat(p.PSD, 2)
		p.Equalities, p.Inequalities = sipRows(slices.Repeat(c.eq, 2)), sipRows(slices.Repeat(c.ineq, 2))
	}},
}

// scaleOne scales the cost, one constraint and one variable.
func (c *sipCase) scaleOne(cost, row, variable float64) {
	p := &c.problem
	units, order := slices.Repeat([]float64{1}, p.N), make([]int, p.N)
	for j := range order {
		order[j] = j
	}
	units[c.rng.IntN(p.N)] = variable
	skip := c.rng.IntN(max(1, len(p.ForAll)+len(c.eq)+len(c.ineq)+len(p.PSD)+len(p.LogDet)))
	c.transform(cost, func() float64 {
		if skip--; skip == -1 {
			return row
		}
		return 1
	}, units, order)
}

func TestInvarianceSIP(t *testing.T) {
	var runs, lost int
	for seed := range sipSeeds(200, 6) {
		kind := []sipKind{sipPlain, sipPlain, sipInfeasible, sipPlain, sipUnbounded}[seed%5]
		for i, change := range sipChanges {
			for _, factor := range []float64{1e-6, 1e6}[i/3:] {
				c := newSIPCase(seed, kind)
				change.apply(c, factor)
				if _, ok := c.run(t, fmt.Sprintf("seed %d, %s, %g", seed, change.name, factor)); !ok {
					lost++
				}
				runs++
			}
		}
	}
	if t.Logf("%d of %d runs lost their status", lost, runs); 100*lost > runs {
		t.Fail()
	}
}

func FuzzSIP(f *testing.F) {
	for kind := range sipKinds {
		f.Add(uint64(1<<40)+uint64(kind), uint8(kind), uint8(kind))
	}
	f.Fuzz(func(t *testing.T, seed uint64, kind, powers uint8) {
		c := newSIPCase(seed, sipKind(kind)%sipKinds)
		if c.kind != sipScaled {
			c.rescale(float64(powers%4), float64(powers/4%4), float64(powers/16%4))
		}
		c.run(t, "the case")
	})
}

// A loose tolerance may cost accuracy, but must not weaken the evidence for a verdict.
func TestLooseToleranceSIP(t *testing.T) {
	for _, tol := range []float64{1e-2, 1e-4} {
		for seed := range sipSeeds(1000, 30) {
			c := newSIPCase(seed, sipKind(seed%uint64(sipKinds)))
			res, err := sip.Solve(context.Background(), c.problem, sip.Settings{Settings: forall.Settings{Tol: tol}})
			if err != nil {
				t.Fatal(err)
			}
			if s := res.Status; s != c.status && (s == forall.Infeasible || s == forall.Unbounded) {
				t.Errorf("seed %d at Tol %g: %v, want %v", seed, tol, s, c.status)
			} else if s != c.status {
				t.Logf("seed %d at Tol %g: %v, want %v", seed, tol, s, c.status)
			}
		}
	}
}
