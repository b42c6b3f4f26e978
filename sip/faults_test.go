package sip_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sip"
)

// above is x[0] >= b(t) on the set.
func above(set index.Set, b func(t vector) float64) sip.Problem {
	return sip.Problem{N: 1, Objective: linear(1), ForAll: []sip.Constraint{{Set: set, Affine: func(a, t vector) float64 {
		a[0] = -1
		return -b(t)
	}}}}
}

func TestFault10NaNNamesTheIndex(t *testing.T) {
	root := func(t vector) float64 { return math.Sqrt(t[0] - 0.5) }
	for _, p := range []sip.Problem{
		above(index.Interval(0, 1), root),
		plain(vector{0}, func(x vector) float64 { return x[0] }, index.Interval(0, 1), func(x, t vector) float64 { return root(t) - x[0] }),
	} {
		_, err := sip.Solve(context.Background(), p, sip.Settings{})
		if bad := new(index.ValueError); !errors.As(err, &bad) || bad.T[0] >= 0.5 || !strings.Contains(err.Error(), "NaN at t = ") {
			t.Errorf("the error is %v", err)
		}
	}
	_, err := sip.Solve(context.Background(), sip.Problem{N: 2, Objective: linear(math.NaN(), 1)}, sip.Settings{})
	if err == nil || !strings.Contains(err.Error(), "Objective") {
		t.Errorf("the error is %v", err)
	}
}

// Without strict feasibility or attainment, a verdict may be withheld but not wrong.
func TestFault17NoInteriorOrNoMinimiser(t *testing.T) {
	entry := func(v, row, col int, value float64) lmi.Entry {
		return lmi.Entry{Var: v, Row: row, Col: col, Value: value}
	}
	const c = lmi.Constant
	for name, want := range map[string]struct {
		block      lmi.Block
		infeasible bool
	}{
		"not attained": {lmi.Block{Size: 2, Entries: []lmi.Entry{entry(0, 0, 0, 1), entry(1, 1, 1, 1), entry(c, 0, 1, 2)}}, false},
		"duality gap":  {lmi.Block{Size: 3, Entries: []lmi.Entry{entry(0, 0, 1, 1), entry(1, 1, 1, 1), entry(0, 2, 2, 1), entry(c, 2, 2, 3)}}, false},
		"infeasible":   {lmi.Block{Size: 2, Entries: []lmi.Entry{entry(0, 0, 0, 1), entry(0, 1, 1, -1), entry(c, 1, 1, 1), entry(c, 0, 1, 2)}}, true},
		"weakly so":    {lmi.Block{Size: 2, Entries: []lmi.Entry{entry(0, 1, 1, 1), entry(c, 0, 1, 2)}}, true},
	} {
		res := solve(t, sip.Problem{N: 2, Objective: linear(1, 0), PSD: []lmi.Block{want.block}}, sip.Settings{})
		if res.Status == forall.Unbounded || res.Status == forall.Infeasible && !want.infeasible ||
			res.Status == forall.Optimal && (want.infeasible || math.Abs(res.Objective) > 1e-3) {
			t.Errorf("%s: %v at %g", name, res.Status, res.Objective)
		}
	}
}

// below is the block diag(d) - X for a 2 by 2 symmetric X.
func below(d ...float64) lmi.Block {
	block := symmetric(2)
	for i := range block.Entries {
		block.Entries[i].Value = -1
	}
	for i, v := range d {
		block.Entries = append(block.Entries, lmi.Entry{Var: lmi.Constant, Row: i, Col: i, Value: v})
	}
	return block
}

func TestFault18SlacksAreSemidefinite(t *testing.T) {
	res := optimum(t, sip.Problem{N: 3, LogDet: []sip.LogDet{{Weight: 1, Block: symmetric(2)}}, PSD: []lmi.Block{below(1, 4), below(4, 1)}}, 0, 1e-7)
	requireClose(t, "X", res.X, vector{1, 0, 1}, 1e-7)
	requireClose(t, "the least eigenvalues", res.MinEigenvalue, vector{5e-8, 5e-8}, 5e-8)
}

func TestFault19LogDet(t *testing.T) {
	tiny := lmi.Block{Size: 200}
	for i := range tiny.Size {
		tiny.Entries = append(tiny.Entries, lmi.Entry{Row: i, Col: i, Value: 1})
	}
	tiny.Diagonal = testing.Short()
	optimum(t, sip.Problem{N: 1, Upper: vector{0.001}, LogDet: []sip.LogDet{{Weight: 1, Block: tiny}}}, 1381.5510557964274, 1e-9)

	// diag(-1, -2) has a positive determinant, and is outside the domain.
	p := sip.Problem{N: 3, Equalities: rows(vector{1, 0, 0, -1}, vector{0, 0, 1, -2}), LogDet: []sip.LogDet{{Weight: 1, Block: symmetric(2)}}}
	if res := solve(t, p, sip.Settings{}); res.Status != forall.Infeasible {
		t.Errorf("a negative definite matrix gives %v", res.Status)
	}

	p = sip.Problem{N: 6, Inequalities: rows(vector{1, 0, 0, 1, 0, 1, 6}), LogDet: []sip.LogDet{{Weight: 1, Block: symmetric(3)}}}
	requireClose(t, "X", optimum(t, p, -3*math.Ln2, 1e-9).X, vector{2, 0, 0, 2, 0, 2}, 1e-8)

	// A gradient of the wrong sign starves every step.
	p.Objective = linear(9, 0, 0, 9, 0, 9)
	p.Objective.Gradient = linear(-9, 0, 0, 0, 0, 0).Gradient
	if res := solve(t, p, sip.Settings{}); res.Status == forall.Optimal {
		t.Error("a starved search is optimal")
	}
}

func TestFault22ErrorNearRounding(t *testing.T) {
	sixth := func(a, t vector) float64 {
		powers(a, t[0])
		return math.Pow(t[0], 6)
	}
	res := optimum(t, minimax(index.Interval(-1, 1), 6, sixth), 1.0/32, 1e-9)
	requireClose(t, "the fit", res.X[:6], vector{0.03125, 0, -0.5625, 0, 1.5, 0}, 1e-8)
	res = optimum(t, minimax(index.Interval(-1, 1), 11, sixth), 0, 1e-13)
	requireClose(t, "the fit", res.X, vector{0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0}, 1e-9)
}

func TestFault23NarrowSets(t *testing.T) {
	sine := func(t vector) float64 { return math.Sin(t[0]) }
	optimum(t, above(index.Interval(0.3, 0.3), sine), math.Sin(0.3), 1e-12)
	optimum(t, above(index.Interval(0.3, math.Nextafter(0.3, 1)), sine), math.Sin(0.3), 1e-12)
	if _, err := sip.NewSolver(above(index.Interval(1, 0), sine), sip.Settings{}); err == nil || !strings.Contains(err.Error(), "reversed") {
		t.Errorf("the error is %v", err)
	}
	spike := func(t vector) float64 { return math.Exp(-square((t[0] - 0.3137) / 0.001)) }
	if r := optimum(t, above(index.Interval(0, 1), spike), 1, 1e-9).Resolution[0]; r.Points < 1000 || r.Spacing > 0.002 {
		t.Errorf("the resolution is %+v", r)
	}
}

// A dip that falls between the working grid's points is caught by the finer one.
func TestRecheckFindsWhatTheGridMissed(t *testing.T) {
	set := index.Interval(0, 1)
	set.Samples = 9
	p := above(set, func(t vector) float64 { return t[0] + 2*math.Exp(-square((t[0]-0.41)/0.02)) })
	res := optimum(t, p, 2.41005, 1e-6)
	if res.Resolution[0].Points != 129 {
		t.Errorf("the resolution is %+v", res.Resolution)
	}
	p.ForAll[0].Set.Seeds = [][]float64{{0.4}}
	if res := optimum(t, p, res.Objective, 1e-12); res.Resolution[0].Points != 33 {
		t.Errorf("with a seed, the resolution is %+v", res.Resolution)
	}
}

// The best line above a spike in the middle of the set passes through its top.
func TestSeedsTrackSpikes(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for trial := range 10 {
		width, centre := math.Pow(10, -3-float64(trial%5)), 0.2+0.6*rng.Float64()
		set := index.Interval(0, 1)
		set.Seeds = [][]float64{{centre + 1.5*width}}
		p := plain(vector{0, 0}, func(x vector) float64 { return x[0] + square(x[1]-0.5) }, set,
			func(x, t vector) float64 { return math.Exp(-square((t[0]-centre)/width)) - x[0] - x[1]*(t[0]-centre) })
		if trial >= 5 {
			p = affine(p)
		}
		optimum(t, p, 1+square(width/4), 1e-9)
	}
}

func TestFault24Bands(t *testing.T) {
	p := minimax(index.Union(index.Range{Lo: -1, Hi: -0.5}, index.Range{Lo: 0.5, Hi: 1}), 2, func(a, t vector) float64 {
		a[0], a[1] = 1, t[0]*t[0]
		return math.Abs(t[0])
	})
	res := optimum(t, p, 1.0/48, 1e-9)
	requireClose(t, "the fit", res.X[:2], vector{17.0 / 48, 2.0 / 3}, 1e-9)
	for _, a := range res.Active {
		if quarters := 4 * math.Abs(a.T[0]); math.Abs(quarters-math.Round(quarters)) > 1e-7 {
			t.Errorf("the index %v is active", a.T)
		}
	}
}

func TestFault25SeveralFamilies(t *testing.T) {
	p := plain(vector{0, 0}, func(x vector) float64 { return x[0] + x[1] }, index.Interval(0, 1),
		func(x, t vector) float64 { return t[0]*(1-t[0]) - x[0] },
		func(x, t vector) float64 { return math.Sin(math.Pi*t[0]) - x[1] })
	res := optimum(t, p, 1.25, 1e-9)
	requireClose(t, "x", res.X, vector{0.25, 1}, 1e-9)
	requireClose(t, "the support", support(res), vector{0.5, 0.5}, 1e-8)
}
