package fuzz

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/internal/audit"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/lmi"
)

// conicJudge solves a case. It fails the test on a wrong answer, and reports
// whether there was a right one.
func conicJudge(t *testing.T, label string, c conicCase) bool {
	t.Helper()
	res, err := conic.Solve(context.Background(), c.Problem, conic.Settings{})
	if err != nil {
		t.Fatalf("%s: %v", label, err)
	}
	var report audit.Report
	switch res.Status {
	case forall.Optimal:
		report = audit.Solution(c.Problem, res.Point)
		if miss := math.Abs(res.Objective - c.value); c.status == forall.Optimal && !(miss <= 1e-5*(c.unit+math.Abs(c.value))) {
			t.Errorf("%s: optimal at %.10g, want %.10g", label, res.Objective, c.value)
		}
	case forall.Infeasible:
		report = audit.Infeasible(c.Problem, res.Point)
	case forall.Unbounded:
		report = audit.Unbounded(c.Problem, res.Ray)
	default:
		t.Logf("%s: %v after %d iterations, want %v; residuals %.1e", label, res.Status, res.Iterations, c.status, res.Residuals)
		return false
	}
	if res.Status != c.status {
		t.Errorf("%s: %v, want %v", label, res.Status, c.status)
	}
	// The audit's measures depend on the units, and in extreme ones rounding alone fails them.
	if !c.rescaled && !(report.Worst() <= 2e-7) {
		t.Errorf("%s: %v with the errors %v", label, res.Status, report.Errors)
	}
	return true
}

func FuzzConic(f *testing.F) {
	for kind := range uint8(conicKinds) {
		f.Add(uint64(kind), kind)
	}
	f.Fuzz(func(t *testing.T, seed uint64, kind uint8) {
		conicJudge(t, "the problem", newConicCase(seed, conicKind(kind)%conicKinds))
	})
}

func TestKnownAnswersConic(t *testing.T) {
	seeds, solved := 70, 0
	if testenv.Long() {
		seeds = 2000
	}
	for seed := range seeds {
		kind := conicKind(seed) % conicKinds
		if conicJudge(t, fmt.Sprintf("seed %d, kind %d", seed, kind), newConicCase(uint64(seed), kind)) {
			solved++
		}
	}
	if t.Logf("%d of %d solved", solved, seeds); 100*solved < 99*seeds {
		t.Error("fewer than 99% were solved")
	}
}

func TestInvarianceConic(t *testing.T) {
	seeds := 7
	if testenv.Long() {
		seeds = 140
	}
	for seed := range seeds {
		kind := conicKind(seed) % conicKinds
		if kind == conicBadlyScaled {
			kind = conicRegular
		}
		try := func(name string, change func(*conicCase, *rand.Rand)) {
			c, label := newConicCase(uint64(seed), kind), fmt.Sprintf("seed %d, %s", seed, name)
			change(&c, rand.New(rand.NewPCG(uint64(seed), 2)))
			if !conicJudge(t, label, c) {
				t.Errorf("%s: not solved", label)
			}
		}
		for _, factor := range []float64{1e-6, 1e-3, 1e3, 1e6} {
			try(fmt.Sprint("cost by ", factor), func(c *conicCase, _ *rand.Rand) { c.scaleCost(factor) })
			try(fmt.Sprint("constraint by ", factor), func(c *conicCase, rng *rand.Rand) {
				c.scaleConstraint(rng.IntN(len(c.Cones)+len(c.PSD)), factor)
			})
			try(fmt.Sprint("variable by ", factor), func(c *conicCase, rng *rand.Rand) {
				c.scaleVariable(rng.IntN(len(c.Linear)), factor)
			})
		}
		try("rows of the blocks scaled", (*conicCase).scaleBlockRows)
		if kind < conicInfeasible {
			try("in a distant box", func(c *conicCase, _ *rand.Rand) { c.enclose(conic.NonNegative, 1e10) })
			try("in a distant ball", func(c *conicCase, _ *rand.Rand) { c.enclose(conic.SecondOrder, 1e8) })
		}
		try("reordered", (*conicCase).reorder)
		try("duplicated", (*conicCase).duplicate)
	}
}

// rowsOf returns the first row of cone k and the first after it.
func (c *conicCase) rowsOf(k int) (from, to int) {
	for _, cone := range c.Cones[:k] {
		from += cone.Size
	}
	return from, from + c.Cones[k].Size
}

func (c *conicCase) scaleCost(factor float64) {
	c.rescaled, c.value, c.unit, c.Constant = true, c.value*factor, c.unit*factor, c.Constant*factor
	for j := range c.Linear {
		c.Linear[j] *= factor
	}
	for k := range c.Quadratic {
		c.Quadratic[k].Value *= factor
	}
}

// scaleConstraint scales cone k, or one of the blocks, which count after the cones.
func (c *conicCase) scaleConstraint(k int, factor float64) {
	if c.rescaled = true; k >= len(c.Cones) {
		for i := range c.PSD[k-len(c.Cones)].Entries {
			c.PSD[k-len(c.Cones)].Entries[i].Value *= factor
		}
		return
	}
	from, to := c.rowsOf(k)
	for i := from; i < to; i++ {
		c.Offset[i] *= factor
	}
	for i, e := range c.A {
		if from <= e.Row && e.Row < to {
			c.A[i].Value *= factor
		}
	}
}

func (c *conicCase) scaleVariable(j int, factor float64) {
	c.rescaled = true
	c.Linear[j] *= factor
	for i, e := range c.Quadratic {
		for _, index := range []int{e.Row, e.Col} {
			if index == j {
				c.Quadratic[i].Value *= factor
			}
		}
	}
	for i, e := range c.A {
		if e.Col == j {
			c.A[i].Value *= factor
		}
	}
	for _, b := range c.PSD {
		for i, e := range b.Entries {
			if e.Var == j {
				b.Entries[i].Value *= factor
			}
		}
	}
}

// scaleBlockRows replaces each block F by DFD, for a diagonal D.
func (c *conicCase) scaleBlockRows(rng *rand.Rand) {
	c.rescaled = true
	for _, b := range c.PSD {
		d := conicNormal(rng, b.Size, 1)
		for i, e := range b.Entries {
			b.Entries[i].Value *= math.Pow(10, d[e.Row]+d[e.Col])
		}
	}
}

// enclose adds a box or a ball that the solution is far from reaching.
func (c *conicCase) enclose(kind conic.Kind, radius float64) {
	first, signs, offset := len(c.Offset), []float64{1, -1}, radius
	if kind == conic.SecondOrder {
		c.Offset, signs, offset = append(c.Offset, radius), signs[:1], 0
	}
	for j := range c.Linear {
		for _, sign := range signs {
			c.A, c.Offset = append(c.A, conic.Entry{Row: len(c.Offset), Col: j, Value: sign}), append(c.Offset, offset)
		}
	}
	c.Cones = append(c.Cones, conic.Cone{Kind: kind, Size: len(c.Offset) - first})
}

// reorder permutes the variables, and reverses the cones and the blocks.
func (c *conicCase) reorder(rng *rand.Rand) {
	to, linear := rng.Perm(len(c.Linear)), slices.Clone(c.Linear)
	for j, v := range linear {
		c.Linear[to[j]] = v
	}
	for i, e := range c.Quadratic {
		c.Quadratic[i].Row, c.Quadratic[i].Col = to[e.Row], to[e.Col]
	}
	rowTo, offset := make([]int, len(c.Offset)), slices.Clone(c.Offset)
	for k := range c.Cones {
		from, end := c.rowsOf(k)
		for i := from; i < end; i++ {
			rowTo[i] = len(offset) - end + i - from
			c.Offset[rowTo[i]] = offset[i]
		}
	}
	for i, e := range c.A {
		c.A[i].Row, c.A[i].Col = rowTo[e.Row], to[e.Col]
	}
	for _, b := range c.PSD {
		for i, e := range b.Entries {
			if e.Var != lmi.Constant {
				b.Entries[i].Var = to[e.Var]
			}
		}
	}
	slices.Reverse(c.Cones)
	slices.Reverse(c.PSD)
}

// duplicate repeats one cone or block.
func (c *conicCase) duplicate(rng *rand.Rand) {
	k := rng.IntN(len(c.Cones) + len(c.PSD))
	if k >= len(c.Cones) {
		b := c.PSD[k-len(c.Cones)]
		b.Entries = slices.Clone(b.Entries)
		c.PSD = append(c.PSD, b)
		return
	}
	from, to := c.rowsOf(k)
	for _, e := range c.A {
		if from <= e.Row && e.Row < to {
			c.A = append(c.A, conic.Entry{Row: e.Row - from + len(c.Offset), Col: e.Col, Value: e.Value})
		}
	}
	c.Offset, c.Cones = append(c.Offset, c.Offset[from:to]...), append(c.Cones, c.Cones[k])
}
