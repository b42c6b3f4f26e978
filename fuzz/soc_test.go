package fuzz

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/soc"
)

// run solves the case and fails the test on a wrong verdict. It reports whether
// the solver reached the right one.
func (c *socCase) run(t *testing.T, name string, method soc.Method) (iterations int, solved bool) {
	t.Helper()
	res, err := soc.Solve(t.Context(), c.problem(), soc.Settings{Method: method})
	if err != nil {
		t.Errorf("%s: %v", name, err)
		return 0, false
	}
	size := 1 + vec.Norm1(c.cost)
	switch got := res.Objective / c.costScale; {
	case res.Status != forall.Optimal && res.Status != forall.Infeasible && res.Status != forall.Unbounded:
		t.Logf("%s: %v after %d iterations (%s), want %v; %.1e, off by %.1e", name, res.Status, res.Iterations, res.Reason, c.status, res.Residuals, got-c.value)
		return res.Iterations, false
	case res.Status != c.status:
		t.Errorf("%s: %v, want %v", name, res.Status, c.status)
	case c.status == forall.Optimal && !(math.Abs(got-c.value) <= 1e-7*size):
		t.Errorf("%s: the optimum is %.10g, want %.10g", name, got, c.value)
	}
	return res.Iterations, true
}

func socSeeds(long, usual uint64) uint64 {
	if testenv.Long() {
		return long
	} else if testing.Short() {
		return usual / 5
	}
	return usual
}

func TestKnownAnswersSOC(t *testing.T) {
	seeds := socSeeds(2000, 60)
	var solved uint64
	total := 0
	for seed := range seeds {
		iterations, ok := newSOCCase(seed, socKind(seed%uint64(socKinds))).run(t, fmt.Sprint("seed ", seed), soc.Reduction)
		if total += iterations; ok {
			solved++
		}
	}
	t.Logf("%d of %d solved, in %.1f iterations on average", solved, seeds, float64(total)/float64(seeds))
	if 100*solved < 99*seeds {
		t.Fail()
	}
}

// socChanges are rewritings that must leave the status and the answer alone.
var socChanges = []struct {
	name  string
	apply func(c *socCase, factor float64)
}{
	{"cost", func(c *socCase, factor float64) { c.costScale = factor }},
	{"row", func(c *socCase, factor float64) { s := c.rowScales(); *s[c.rng.IntN(len(s))] = factor }},
	{"variable", func(c *socCase, factor float64) { c.unit[0] = factor }},
	{"reorder", func(c *socCase, _ float64) {
		slices.Reverse(c.order)
		slices.Reverse(c.cones)
		slices.Reverse(c.inequalities)
	}},
	{"duplicate", func(c *socCase, _ float64) {
		c.cones, c.equalities, c.inequalities = slices.Repeat(c.cones, 2), slices.Repeat(c.equalities, 2), slices.Repeat(c.inequalities, 2)
	}},
}

func TestInvarianceSOC(t *testing.T) {
	var runs, lost int
	for seed := range socSeeds(200, 5) {
		kind := []socKind{socPlain, socNonlinear, socInfeasible, socPlain, socUnbounded}[seed%5]
		for i, change := range socChanges {
			for _, factor := range []float64{1e-6, 1e6}[i/3:] {
				c := newSOCCase(seed, kind)
				change.apply(c, factor)
				if _, ok := c.run(t, fmt.Sprintf("seed %d, %s, %g", seed, change.name, factor), soc.Reduction); !ok {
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

// In these the violation settles well before the multipliers do.
func TestSlowCertificatesSOC(t *testing.T) {
	scaled := newSOCCase(107, socInfeasible)
	socChanges[1].apply(scaled, 1e6)
	for i, c := range []*socCase{scaled, newSOCCase(988, socInfeasible)} {
		if _, solved := c.run(t, fmt.Sprint("case ", i), soc.Reduction); !solved {
			t.Errorf("case %d is not found infeasible", i)
		}
	}
}

func FuzzSOC(f *testing.F) {
	for kind := range socKinds {
		f.Add(uint64(1<<40)+uint64(kind), uint8(kind), uint8(kind%4)*65)
	}
	f.Add(uint64(101308), uint8(socPlain), uint8(136)) // drifts far along a set of solutions
	f.Fuzz(func(t *testing.T, seed uint64, kind, options uint8) {
		c := newSOCCase(seed, socKind(kind)%socKinds)
		if c.kind != socScaled {
			c.rescale(float64(options%4), float64(options/4%4), float64(options/16%4))
		}
		c.run(t, "the case", soc.Method(options/64))
	})
}
