package model_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/model"
)

// proveAt proves a model whose one variable is x.
func proveAt(t *testing.T, source string, x ...float64) *model.Report {
	t.Helper()
	report, err := parse(t, lines(source)).Prove(t.Context(), []model.Variable{{Name: "x", Values: x}}, model.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// solveProved returns a result that is optimal and proved.
func solveProved(t *testing.T, m *model.Model, margin float64) *model.Result {
	t.Helper()
	res, err := m.Solve(t.Context(), model.Settings{Prove: true, Margin: margin})
	if err != nil {
		t.Fatal(err)
	}
	if res.Status != forall.Optimal || !res.Proof.Proved {
		t.Fatalf("%s: %v (%s) at %.10g, with the proof %+v", res.Solver, res.Status, res.Reason, res.Objective, *res.Proof)
	}
	return res
}

func TestEveryWorkedModelIsProved(t *testing.T) {
	worked, _ := filepath.Glob("../cases/*.forall")
	classical, _ := filepath.Glob("testdata/classical/*.forall")
	if len(worked) == 0 || len(classical) == 0 {
		t.Fatal("the models are missing")
	}
	for _, path := range append(worked, classical...) {
		name := strings.TrimSuffix(filepath.Base(path), ".forall")
		if testing.Short() && !strings.HasPrefix(name, "price") {
			continue
		}
		t.Run(name, func(t *testing.T) {
			res, err := load(t, path).Solve(t.Context(), model.Settings{Prove: true})
			if err != nil {
				t.Fatal(err)
			}
			p := res.Proof
			t.Logf("%v, bound %.1e, objective within %.1e", res.Status, p.ViolationBound, p.ObjectiveUpper-p.ObjectiveLower)
			if !p.Proved || p.ViolationBound > 1e-8 || p.ViolationBound < res.Violation-1e-12 {
				t.Errorf("the violation is %g, and the proof %+v", res.Violation, *p)
			}
			if res.Status != forall.Optimal && name != "watson1" { // which has no multipliers
				t.Errorf("%v: %s", res.Status, res.Reason)
			}
			near(t, "the objective's lower bound", p.ObjectiveLower, res.Objective, 1e-9)
			near(t, "the objective's upper bound", p.ObjectiveUpper, res.Objective, 1e-9)
		})
	}
}

// Each expression has the given largest value. It must be proved for that x, and
// refuted for an x that is less by 1e-6.
func TestContactsClose(t *testing.T) {
	const square, cube = "s in [-1, 1], t in [-1, 1]", "r in [-1, 1], s in [-1, 1], t in [-1, 1]"
	for _, c := range []struct {
		name, set, g string
		top          float64
	}{
		{name: "tangent", set: "t in [0, 3]", g: "t*exp(-t)", top: 1 / math.E},
		{name: "flat to fourth order", set: "t in [-1, 2]", g: "1 - t^2/2 - cos(t)"},
		{name: "identity", set: "t in [0, 2*pi]", g: "sin(t)^2 + cos(t)^2", top: 1},
		{name: "inverse functions", set: "t in [0.1, 1.5]", g: "atan(tan(t)) - log(exp(t)) + tanh(t) - sinh(t)/cosh(t)"},
		{name: "variable exponent", set: "t in [0.1, 1]", g: "-t^t", top: -math.Exp(-1 / math.E)},
		{name: "union and point", set: "t in [0, 1] union {pi} union [4, 5]", g: "-cos(t)", top: 1},
		{name: "abs", set: "t in [-1, 1]", g: "t/2 - abs(t - 0.3)", top: 0.15},
		{name: "min", set: "t in [0, 1]", g: "min(sin(t), cos(t))", top: math.Sqrt2 / 2},
		{name: "many kinks", set: "t in [0, 1]", g: "-sum(k in 0..10, abs(t - k/10))", top: -3},
		{name: "ridge", set: square, g: "s - s^2 - abs(t - s^2)", top: 0.25},
		{name: "level ridge", set: square, g: "-abs(t - sin(s))"},
		{name: "meeting ridges", set: square, g: "min(s + t, 1 - 2*s, 1 - 3*t)", top: 5.0 / 11},
		{name: "apex", set: square, g: "s/2 - norm(s - 0.3, t - 0.1)", top: 0.15},
		{name: "all apex", set: "t in [0, 3]", g: "norm(sin(2*t) - 2*sin(t)*cos(t), exp(t)*exp(-t) - 1)"},
		{name: "level norm", set: "t in [0, 2*pi]", g: "norm(3*cos(t), 3*sin(t))", top: 3},
		{name: "root at 0", set: "t in [0, 1]", g: "t - sqrt(t)"},
		{name: "root at 1", set: "t in [-1, 1]", g: "t - sqrt(1 - t^2)", top: 1},
		{name: "rounded root", set: "t in [-0.3, 0.3]", g: "t - sqrt(0.3^2 - t^2)", top: 0.3},
		{name: "root of a difference", set: "t in [0, 1]", g: "-sqrt(t - t^2)"},
		{name: "root at a third", set: "t in [1/3, 1]", g: "-(3*t - 1)^1.5"},
		{name: "root at pi", set: "t in [0, pi]", g: "t - sqrt(sin(t))", top: math.Pi},
		{name: "cusp", set: "t in [-1, 1]", g: "-sqrt(abs(t - 0.3))"},
		{name: "asin", set: "t in [-1, 1]", g: "asin(t)", top: math.Pi / 2},
		{name: "disc", set: square + " where s^2 + t^2 <= 1", g: "3*s + 4*t", top: 5},
		{name: "whole rim", set: square + " where s^2 + t^2 <= 1", g: "s^2 + t^2", top: 1},
		{name: "whole rim, curved", set: square + " where s^2 + t^2 <= 1", g: "(s^2 + t^2 - 1)*(2 + s)"},
		{name: "lens", set: square + " where (s - 0.6)^2 + t^2 <= 1, (s + 0.6)^2 + t^2 <= 1", g: "t + s/10", top: 0.8},
		{name: "diamond", set: square + " where abs(s) + abs(t) <= 0.9", g: "s + t", top: 0.9},
		{name: "triangle", set: "s in [0, 1], t in [0, 1 - s]", g: "s*t", top: 0.25},
		{name: "dome", set: square + " where s^2 + t^2 <= 1", g: "s + sqrt(1 - s^2 - t^2)", top: math.Sqrt2},
		{name: "dome's rim", set: square + " where norm(s, t) <= 1", g: "0.6*s + 0.8*t - sqrt(1 - s^2 - t^2)", top: 1},
		{name: "guarded pole", set: square + " where s^2 + t^2 >= 0.25", g: "s/(s^2 + t^2)", top: 2},
		{name: "level edge", set: "s in [0, 1], t in [0, 1]", g: "-s*exp(t)"},
		{name: "level curve", set: square, g: "-(s^2 + t^2 - 0.5)^2"},
		{name: "cube", set: cube, g: "sin(r + s)*cos(s - t)*exp(-(t - 0.7)^2)", top: 1},
		{name: "ball", set: cube + " where norm(r, s, t) <= 1", g: "r + 2*s + 2*t", top: 3},
		{name: "product in a ball", set: cube + " where r^2 + s^2 + t^2 <= 1", g: "r*s*t", top: math.Pow(3, -1.5)},
		{name: "whole sphere", set: cube + " where r^2 + s^2 + t^2 <= 1", g: "exp(r^2 + s^2 + t^2)", top: math.E},
		{name: "idle index", set: cube, g: "sin(3*s)", top: 1},
	} {
		if testing.Short() && strings.Contains(c.set, "s in") {
			continue
		}
		t.Run(c.name, func(t *testing.T) {
			source := "var x; forall " + c.set + ": " + c.g + " <= x"
			if p := proveAt(t, source, c.top).Proof; !p.Proved || p.Bounds[0] < -1e-15 {
				t.Errorf("at the top: %+v", *p)
			}
			p := proveAt(t, source, c.top-1e-6).Proof
			if p.Proved || p.Obstacle != model.Violated || p.ViolationBound < 1e-6-1e-15 || p.ViolationBound > 1.1e-6 {
				t.Errorf("below the top: %+v", *p)
			}
		})
	}
}

// Over |R(t - centre)/axes| <= 1 the top of c't is c'centre + |axes Rc|, for a rotation R.
func TestThinEllipsoidsClose(t *testing.T) {
	random, count := rand.New(rand.NewPCG(6, 1)), 6
	if testing.Short() {
		count = 1
	} else if testenv.Long() {
		count = 200
	}
	for range count {
		var c, centre, axes [3]float64
		for k := range c {
			c[k], centre[k], axes[k] = random.NormFloat64(), 0.4*random.Float64()-0.2, math.Pow(50, -random.Float64())
		}
		sin, cos := math.Sincos(7 * random.Float64())
		rows := [3][3]float64{{cos, sin, 0}, {-sin, cos, 0}, {0, 0, 1}}
		var squares []string
		top, square := 0.0, 0.0
		for k, r := range rows {
			squares = append(squares, fmt.Sprintf("((%v*(r - %v) + %v*(s - %v) + %v*(t - %v))/%v)^2", r[0], centre[0], r[1], centre[1], r[2], centre[2], axes[k]))
			top += c[k] * centre[k]
			square += math.Pow(axes[k]*(r[0]*c[0]+r[1]*c[1]+r[2]*c[2]), 2)
		}
		source := fmt.Sprintf("var x; forall r in [-1.5, 1.5], s in [-1.5, 1.5], t in [-1.5, 1.5] where %s <= 1: %v*r + %v*s + %v*t <= x",
			strings.Join(squares, " + "), c[0], c[1], c[2])
		if p := proveAt(t, source, top+math.Sqrt(square)).Proof; !p.Proved || p.Bounds[0] < -1e-14 {
			t.Fatalf("%s: %+v", source, *p)
		}
	}
}

func TestObstaclesAreNamedAndPlaced(t *testing.T) {
	for _, c := range []struct {
		source   string
		obstacle model.Obstacle
		at       []float64
		reason   string
	}{
		{"forall t in [0, 1]: -1/(t - 0.3137)^2 <= x", model.Pole, []float64{0.3137}, "line 2: pole at t = 0.3137"},
		{"forall t in [0, 2]: 1e-30*tan(t) <= x", model.Pole, []float64{math.Pi / 2}, "tan"},
		{"forall t in [0, 2]: -(t^2 - 2)^-2 <= x", model.Pole, []float64{math.Sqrt2}, "divisor"},
		{"forall t in [-1, 2]: sin(t)/t <= 5 + x", model.Pole, []float64{0}, "divisor"},
		{"forall s in [0, 1], t in [0, 1]: -1/((s - 0.3)^2 + (t - 0.7)^2) <= x", model.Pole, []float64{0.3, 0.7}, "s = 0.3, t = 0.7"},
		{"forall t in [0, 1]: t/(x - 1) <= 5", model.Pole, nil, "divisor is zero"},
		{"forall t in [0, 1]: -sqrt((t - 0.3137)^2 - 1e-20) <= x", model.DomainError, []float64{0.3137}, "sqrt is negative"},
		{"forall t in [0, 1]: -sqrt(t - 1e-30) <= x", model.DomainError, []float64{0}, "sqrt is negative"},
		{"forall t in [0, 1]: -1e35*sqrt(1e-70*(1 - 2*exp(-((t - 0.3)/1e-3)^2))) <= x", model.DomainError, nil, "sqrt is negative"},
		{"forall t in [0, 1]: log(abs(t - 0.3137)) <= x", model.DomainError, []float64{0.3137}, "log"},
		{"forall t in [-1e-9, 1]: -t^1.5 <= x", model.DomainError, []float64{0}, "power"},
		{"forall t in [0, 1]: (x - 1)*sqrt(t - 2) <= 1", model.DomainError, nil, "sqrt"},
		{"for k in 1..2: forall t in [0, 1]: k*exp(-((t - 0.3137)/1e-9)^2) <= x", model.Violated, []float64{0.3137}, "(k = 2): violated by 1 at"},
		{"forall t in [0, 2]: 1e12*sin(t)*exp(1)/exp(1) <= 1e12*x", model.Rounding, nil, "rounding"},
		{"log(x - 2) <= 0", model.DomainError, nil, "line 2: domain error"},
		{"x == 1.000001", model.Violated, nil, "violated by 1e-06"},
		{"psd [[x, 1], [1, 0.999999]]", model.Violated, nil, "violated by 5e-07"},
		{"psd [[x, 0], [0, sqrt(-x)]]", model.DomainError, nil, "sqrt"},
		{"minimize 1/(x - 1)", model.Pole, nil, "line 2"},
		{"maximize logdet([[x, 2], [2, x]])", model.DomainError, nil, "logdet"},
	} {
		p := proveAt(t, "var x; "+c.source, 1).Proof
		if p.Proved || p.Obstacle != c.obstacle || !strings.Contains(p.Reason, c.reason) {
			t.Errorf("%s: %+v", c.source, *p)
		} else if c.at != nil {
			nearAll(t, c.source+": the place", p.T, c.at, 1e-8)
		}
	}
	if p := proveAt(t, "var x in [0, 0.5]", 1).Proof; p.Obstacle != model.Violated || p.ViolationBound != 0.5 || !strings.Contains(p.Reason, "bounds of x") {
		t.Errorf("outside the bounds: %+v", *p)
	}
}

// In float64 each of these holds at x = 1. In exact arithmetic none does.
func TestRoundedConstantsAreNotTrusted(t *testing.T) {
	for _, source := range []string{
		"var x; x*((1e16 + 1) - 1e16) <= 0.5",
		"var x in [0, 1e16 - (1e16 + 1) + 1]",
		"var x; x + 1e20*sin(3.141592653589793 - pi)^2*1e20 <= 1",
		"param a = 1/3; var x; 1e20*(a - 0.3333333333333333)*x <= 0",
		"var x; forall t in [0, pi]: 1e20*(t - 3.141592653589793) <= x",
		"var x; forall t in [0, 1] where t <= 1/3: 1e20*(t - 0.3333333333333333) <= x",
		"var x; forall s in [0, 1], t in [0, s/3]: 1e20*(t - 0.3333333333333333) <= x",
		"var x; [1e16, 1, -1e16]'*[1, 1, 1]*x <= 0.5",
		"var x; 1e20*(mod(1/3, 1) - 0.3333333333333333) <= x",
		"var x; 1e20*abs(logdet([[2]]) - log(2) + 1e-19) <= x*20 - 19",
	} {
		if p := proveAt(t, source, 1).Proof; p.Proved {
			t.Errorf("%s: %+v", source, *p)
		}
	}
}

// The largest value is size/4 in one dimension, and size/3 in two.
func TestBoundsHoldAtEveryScale(t *testing.T) {
	for _, size := range []float64{1e-320, 1e-300, 1e-150, 1, 1e150, 1e270, 1e300, 2e307, 3e307, 5e307, 8e307} {
		for top, g := range map[float64]string{
			0.24: "t in [-1, 1]: c*t - c*t^2",
			0.33: "s in [-1, 1], t in [-1, 1]: c*t - c*t^2 + c*(s*t) - c*s^2",
		} {
			source := fmt.Sprintf("param c = %g; var x; forall %s <= x", size, g)
			if p := proveAt(t, source, 0).Proof; !(p.ViolationBound >= top*size) {
				t.Errorf("%s: %+v", source, *p)
			}
		}
	}
}

func TestAGrazingRootIsReported(t *testing.T) {
	const third = "sqrt(0.3333333333333333 - 1/3)"
	for source, place := range map[string]string{
		"var x; forall t in [-1, 1]: sqrt(1 - t^2) + asin(t) + norm(t, t^2) <= 9*x": "",
		"var x; forall t in [0, 2]: -sqrt(t^2 - 2*t + 1 - 1e-15) <= x":              "line 2",
		"var x; forall t in [0, 1]: -sqrt(t^2 - t^3) <= x":                          "line 2",
		"var x; forall t in [" + third + ", 1]: t <= x":                             "line 2",
		"var x; for k in 1..2: " + third + " <= k*x":                                "line 2 (k = 1)",
		"var x; psd [[x, 0], [0, " + third + "]]":                                   "line 2",
		"var x; minimize x + " + third:                                              "line 2",
		"var x in [" + third + ", 2]":                                               "the bounds of x",
	} {
		p := proveAt(t, source, 1).Proof
		if got, _, _ := strings.Cut(p.Reason, ": rounding hides"); !p.Proved || got != place {
			t.Errorf("%s: %+v", source, *p)
		}
	}
}

// The top is 1/4, on the whole of a sphere.
const surface = "var x; let u(r, s, t) = r^2 + s^2 + t^2; forall r in [-1, 1], s in [-1, 1], t in [-1, 1]: u(r, s, t)*(1 - u(r, s, t)) <= x"

func TestAProofKeepsWithinMaxMemory(t *testing.T) {
	for _, c := range []struct {
		source string
		memory int64
		bound  float64
	}{
		{surface, 1 << 8, math.Inf(1)},
		{surface, 1 << 12, math.Inf(1)},
		{surface, 1 << 17, 1},
		{"var x; psd x*ones(40, 40)", 1 << 15, 10},
		{"var x; maximize logdet(x*eye(40))", 1 << 15, 0},
	} {
		settings := model.Settings{Settings: forall.Settings{MaxMemory: c.memory}}
		report, err := parse(t, lines(c.source)).Prove(t.Context(), []model.Variable{{Name: "x", Values: []float64{0.25}}}, settings)
		if err != nil {
			t.Fatal(err)
		}
		if p := report.Proof; p.Proved || p.Obstacle != model.BudgetSpent || !strings.Contains(p.Reason, "memory") || p.ViolationBound > c.bound {
			t.Errorf("%s in %d bytes: %+v", c.source, c.memory, *p)
		}
	}
}

func TestASurfaceOfContactGetsALooserBound(t *testing.T) {
	testenv.NeedLong(t)
	if p := proveAt(t, surface, 0.25).Proof; p.Obstacle != model.BudgetSpent || p.ViolationBound > 1e-4 {
		t.Errorf("%+v", *p)
	}
	if p := proveAt(t, surface, 0.25+1e-5).Proof; !p.Proved {
		t.Errorf("with some slack: %+v", *p)
	}
}

func TestASolutionMovedOffIsRefuted(t *testing.T) {
	m := loadCase(t, "minimax", "n", 5)
	res := solveProved(t, m, 0)
	for _, v := range res.Variables {
		for k := range v.Values {
			v.Values[k] -= 1e-6
			report, err := m.Prove(t.Context(), res.Variables, model.Settings{})
			if err != nil {
				t.Fatal(err)
			}
			if p := report.Proof; p.Proved || p.Obstacle != model.Violated || math.Abs(p.ViolationBound-1e-6) > 2e-8 {
				t.Errorf("with entry %d of %s moved: %+v", k, v.Name, *p)
			}
			v.Values[k] += 1e-6
		}
	}
}

func TestTheObjectiveIsEnclosed(t *testing.T) {
	p := proveAt(t, "var x; maximize logdet([[2*x, 1], [1, 2]])/3 - 2*logdet(x*eye(3)/2) + pi*x", 1).Proof
	const log3 = 1.09861228866810969139524523692252570464749
	const want = log3/3 + 6*math.Ln2 + math.Pi
	if !p.Proved || p.ObjectiveLower > want || p.ObjectiveUpper < want || p.ObjectiveUpper-p.ObjectiveLower > 1e-13 {
		t.Errorf("want %v in %+v", want, *p)
	}
}

func TestACancelledProofSaysSo(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	m := parse(t, lines("var x; forall t in [0, 50]: sin(t) + cos(t) <= x"))
	report, err := m.Prove(ctx, []model.Variable{{Name: "x", Values: []float64{1.5}}}, model.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	if p := report.Proof; p.Proved || p.Obstacle != model.BudgetSpent || p.ViolationBound < math.Sqrt2-1.5 {
		t.Errorf("%+v", *p)
	}
}
