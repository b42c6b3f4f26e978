package model_test

import (
	"context"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/model"
)

// worked is a model with a closed-form value. In its source, "; " ends a line.
type worked struct {
	solvers string // those that may take it
	value   float64
	source  string
}

func lines(source string) string { return strings.ReplaceAll(source, "; ", "\n") }

// solveAll solves each model, or with -short one in four, and checks the answer independently.
func solveAll(t *testing.T, list []worked) {
	for i, w := range list {
		if testing.Short() && i%4 != 0 {
			continue
		}
		t.Run(w.source, func(t *testing.T) {
			m := parse(t, lines(w.source))
			res := solve(t, m, forall.Optimal)
			if !strings.Contains(w.solvers, res.Solver) {
				t.Errorf("solved by %s, want %s", res.Solver, w.solvers)
			}
			near(t, "the objective", res.Objective, w.value, 2e-7)
			near(t, "the violation", res.Violation, 0, 2e-7)
		})
	}
}

func TestFiniteConvexModels(t *testing.T) {
	solveAll(t, []worked{
		{"qp conic", 11, "var x, y in [0, inf]; maximize 3*x + 2*y; x + y <= 4; x <= 3"},
		{"qp conic", 0, "var x[2]; x[1] + x[2] == 1; x >= 0.25"},
		{"qp", 1.0 / 6, "param A = [[1, 0], [1, 1], [1, 2]]; var x[2]; minimize norm(A*x - [0, 1, 1])^2"},
		{"qp", 7.25, "var x; maximize 7 + x - x^2"},
		{"qp conic", 9, "param y = [1, 2, 10]; var m; minimize sum(abs(y - m))"},
		{"qp conic", 4.5, "param y = [1, 2, 10]; var m; minimize max(abs(y - m))"},
		{"qp conic", 1.5, "var x; maximize min(x, 3 - x, 2)"},
		{"qp conic", 3, "var x[3]; maximize dot([1, -3, 2], x); sum(abs(x)) <= 1"},
		{"qp conic", 4, "var x, y; maximize x + y; max(abs(x) + abs(y - 3), 2*x) <= 1"},
		{"qp", 0.5, "var x, y; minimize (abs(x - 1) + abs(y))^2 + x^2 + y/2"},
		{"qp", 1, "var x; minimize max(x + 1, 1 - 2*x, 0)^2"},
		{"qp", 2.5, "var x; minimize (x - 3)^2/2 + abs(x)"},
		{"qp", 0.5, "var x; minimize abs(x - 1)^2 + x*x"},
		{"conic", 5, "var x[2]; maximize dot([3, 4], x); norm(x) <= 1"},
		{"conic", 5, "var x, y; maximize 3*x + 4*y; x^2 + y^2 <= 1"},
		{"conic", 5, "var x, y; maximize x; sqrt(x^2 + 4*y^2 + 144) <= 13"},
		{"conic", -0.25, "var x, y; minimize y - x; y >= x^2"},
		{"conic", math.Sqrt(2.0 / 3), "var x[2]; maximize sum(x); x'*[[2, 1], [1, 2]]*x <= 1"},
		{"conic", 2, "var x, y in [-5, 5]; maximize x - y; x*x - 2*x*y + y*y <= 4"},
		{"conic", math.Sqrt(2 + math.Sqrt(3)), "var p[2]; minimize norm(p) + norm(p - [1, 0]) + norm(p - [0, 1])"},
		{"conic", 1, "var X symmetric 2; minimize dot([[2, 1], [1, 2]], X); trace(X) == 1; psd X"},
		{"conic", 1, "var X symmetric 2; minimize norm(X - [[1, 2], [2, 1]]); psd X"},
		{"conic", 2, "var X symmetric 2; let E = X - [[1, 2], [2, 1]]; minimize dot(E, E); diag(X) == 1; psd X"},
		{"conic", 2.5, "param A = [[0, 1], [-1, -1]]; var P symmetric 2; minimize trace(P); psd -(A'*P + P*A) - eye(2)"},
		{"conic", 5, "param M = [[3, 0, 4], [0, 1, 0]]; var s; minimize s; psd [[s*eye(2), M], [M', s*eye(3)]]"},
		{"conic", 4, "var a in [1, 1]; var b; minimize b; psd [[a, 2], [2, b]]"},
	})
}

func TestLogDetModels(t *testing.T) {
	solveAll(t, []worked{
		{"sip", 4 * math.Ln2, "var X, Y symmetric 2; maximize 2*logdet(X) + logdet(Y); trace(X) + trace(Y) <= 6"},
		{"sip", 2 + math.Log(3), "var X symmetric 2; minimize trace([[2, 1], [1, 2]]*X) - logdet(X)"},
		{"sip", 0, "var X symmetric 2; maximize logdet(X); norm(X) <= sqrt(2)"},
		{"sip", 0, "var X symmetric 9; maximize logdet(X); norm(X) <= 3"},
		{"sip", 0, "var X symmetric 9; maximize logdet(X) - 4*norm(X - eye(9))"},
		{"sip", 2 * math.Log(0.25), "var X symmetric 2; maximize logdet(X) + logdet(eye(2) - X)"},
		{"sip", math.Log(4.0 / 27), "var w[3] >= 0; let f(t) = [1, t, t^2]; maximize logdet(sum(i in 1..3, w[i]*f(i - 2)*f(i - 2)')); sum(w) == 1"},
	})
}

func TestSemiInfiniteModels(t *testing.T) {
	solveAll(t, []worked{
		{"sip", 0.125, "var a, b, e; minimize e; forall t in [0, 1]: abs(sqrt(t) - a - b*t) <= e"},
		{"sip", 0.125, "var a, b, e; minimize e; forall t in [-1, 1]: -e <= abs(t) - a - b*t^2 <= e"},
		{"sip", 1.0 / 3, "var a, e; minimize e; forall t in [1, 2]: abs(t - a)/t <= e"},
		{"sip", 0.25, "var a in [0, 0]; var e; minimize e; forall t in [0, 1]: (t - t^2)*abs(1 - a) <= e"},
		{"sip", 0.5, "var a, e; minimize e; forall t in [-1, 1]: sqrt(1 - t^2)*abs(t - a) <= e"},
		{"sip", math.Sqrt2, "var a, b, e; minimize e; forall t in [0, 2*pi]: abs(cos(t) - a) + abs(sin(t) - b) <= e"},
		{"sip", 0.5, "var a, e; minimize e; forall t in [0, 1]: max(t - a, a - t, 0.1) <= e"},
		{"sip", 6, "var x[3]; minimize sum(x); for k in 1..3: forall t in [0, pi]: x[k] >= k*sin(t)"},
		{"sip", 1.25, "var x[2]; minimize sum(x); forall t in [0, 1]: x >= [t*(1 - t), sin(pi*t)]"},
		{"sip", 0, "var a, b; forall t in [0, 1]: exp(t) <= a + b*t <= exp(t) + 0.25"},
		{"sip", 5, "var x; minimize x; forall s in [-1, 1], t in [-1, 1] where s^2 + t^2 <= 1: x >= 3*s + 4*t"},
		{"sip", 0.25, "var x; minimize x; forall s in [0, 1], t in [0, 1 - s]: x >= s*t"},
		{"sip", 1.0 / 27, "var x; minimize x; forall r in [0, 1], s in [0, 1], t in [0, 1] where r + s + t <= 1: x >= r*s*t"},
		{"sip", 0.21, "param T = [[0, 0.3], [0.8, 1]]; var x; minimize x; forall t in T: x >= t*(1 - t)"},
		{"sip", 1, "var x; minimize x; forall t in [0, 1]: x >= t*sin(2001*pi*t/2)"},
		{"sip", math.Pi / 2, "var x; minimize x; forall t in [-1, 1]: x >= asin(t)"},
		{"sip", math.E, "var x; minimize x; forall t in [0, 1]: log(x) >= t"},
		{"sip", math.Sqrt2, "var x[2]; minimize norm(x); forall t in [0, 1]: t*x[1] + (1 - t)*x[2] >= 1"},
		{"sip", 2, "var x[2]; minimize sum(abs(x)); forall t in [0, 1]: t*x[1] - (1 - t)*x[2] >= 1"},
		{"sip", 1, "var x, y; maximize x; forall t in [0, 2]: t*(x - 1) + abs(y - 3) <= 0.5*(2 - t)"},
		{"sip", 9, "var x[2], r; minimize r; forall t in [0, 2*pi]: norm(x - [3*cos(t), sin(t)])^2 <= r"},
		{"sip", 0.5, "var x, y; maximize x*y; forall t in [0, 2*pi]: x*cos(t) + y*sin(t) <= 1"},
		{"sip", 4, "var a, b; minimize a + b; psd [[a, 2], [2, b]]; forall t in [0, 1]: a >= t"},
		{"sip", 2, "var x; minimize x; forall t in [0, 1]: sin(t) <= 1; forall t in [0, 2]: x >= t; 1 <= 2"},
		{"sip", 4, "var x[2], r; minimize r; forall t in [0, 2*pi]: norm(x - [cos(t), sin(t)]) + norm(x + 3*[cos(t), sin(t)]) <= r"},
	})
}

func TestNonlinearModelsFindTheirOwnStart(t *testing.T) {
	solveAll(t, []worked{
		{"sdp", math.Log(3), "var p[3]; maximize -sum(i in 1..3, p[i]*log(p[i])); sum(p) == 1"},
		{"sdp", 0.5, "var x, y; maximize x*y; x^2 + y^2 <= 1"},
		{"sdp", 2, "var x, y >= 0; minimize x + y; x*y >= 1"},
		{"sdp", 3 * math.Log(3), "var x, y; minimize -log(x) - log(y) - log(1 - x - y)"},
		{"sdp", 0, "var x, y; minimize 100*(y - x^2)^2 + (1 - x)^2"},
		{"sdp", -0.25, "var x in [0, inf] start 0; minimize x - sqrt(x)"},
		{"sdp", 1, "var x in [0, 0]; var y; minimize sqrt(x) + cosh(y)"},
		{"sdp", 2, "var x, y; minimize sqrt(abs(y) + 1) + exp(abs(x)) + (x - y)/4"},
		{"sdp", 1, "var x, y; maximize log(min(x, y)) + 1; x + y <= 2"},
		{"sdp", 0.25, "var x in [-0.5, 0.5]; maximize (1 - abs(x))^2 - 0.75"},
		{"sdp", math.Log(0.005 * 5e-5), "var x, y; maximize log(x) + log(y); (x + 100*y + 1)^3 <= 1.01^3"},
		{"sdp", math.Log(0.01) - math.Log(3)*1.5 + math.Log(0.02), "var x, y; maximize log(x) + log(y); psd [[0.01 - x, y], [y, 0.01]]"},
		{"sip", math.Log(0.01) - math.Log(3)*1.5 + math.Log(0.02), "var x, y; maximize log(x) + log(y); psd [[0.01 - x, y], [y, 0.01]]; forall t in [0, 1]: x*t <= 1"},
		{"sdp", 11, "var x; minimize x - log(x - 10)"},
		{"sdp", 1, "var x; minimize x^2; abs(x) >= 1"},
		{"sdp", 1, "var x; minimize exp(x) + 2*abs(x)"},
	})
}

// A multiplier is the rate at which the optimum improves as its constraint is loosened.
func TestMultipliersAreSensitivities(t *testing.T) {
	for _, source := range []string{
		"var x; minimize x^2; x >= 1 - d",
		"var x, y; maximize -x^2 - y^2; x + y == 2 + d",
		"var x[2]; maximize x[1] + 3*x[2]; 2*abs(x[1]) + abs(x[2]) <= 1 + d",
		"var x; maximize x; 3*abs(x - 1) <= 1 + d",
		"var x[2]; maximize sum(x); 2*norm(x) <= 1 + d",
		"var x[2]; maximize sum(x); 3*x'*x <= 4 + d",
		"var x[2]; maximize x[1] - x[2]; 2*x[1]^2 <= x[2] + d",
		"var x[2]; minimize norm(x); x[1] + x[2] == 2 + d",
		"var X symmetric 2; maximize logdet(X); 2*norm(X) <= 1 + d",
		"var x[2]; maximize sum(x); forall t in [0, 2]: 2*abs(x[1]*cos(t) + x[2]*sin(t)) <= 1 + d",
		"var x, r; minimize r; forall t in [0, 1]: 3*norm(x - t, 1) <= r + d",
		"var x; maximize x; exp(x) <= 2 + d",
	} {
		t.Run(source, func(t *testing.T) {
			m := parse(t, lines("param d = 0; "+source))
			got := solve(t, m, forall.Optimal).Constraints[0].Multiplier
			const step = 1e-2
			slope := 0.0
			for _, d := range []float64{step, -step} {
				if err := m.SetScalar("d", d); err != nil {
					t.Fatal(err)
				}
				slope -= solve(t, m, forall.Optimal).Objective / (2 * d)
			}
			if strings.Contains(source, "maximize") {
				slope = -slope
			}
			near(t, "the multiplier", got, slope, 1e-3)
		})
	}
}

func TestBoundMultipliersHaveSigns(t *testing.T) {
	for _, extra := range []string{"", "; norm(x) <= 9", "; forall t in [0, 1]: x[2] <= 9 + t"} {
		res := solve(t, parse(t, lines("var x[0..2] in [0, 1]; minimize 2*x[0] - 3*x[1] + (x[2] - 0.5)^2"+extra)), forall.Optimal)
		x := res.Variable("x")
		nearAll(t, res.Solver+"'s multiplier", x.Multipliers, []float64{-2, 3, 0}, 1e-6)
		if x.Shape[0] != 3 || x.First[0] != 0 || res.Variable("y") != nil {
			t.Errorf("got %+v", x)
		}
	}
}

func TestInfeasibleAndUnboundedModels(t *testing.T) {
	for source, want := range map[string]forall.Status{
		"var x; x >= 1; x <= 0":                                     forall.Infeasible,
		"var x; 0*x >= 1":                                           forall.Infeasible,
		"var x; x >= inf":                                           forall.Infeasible,
		"var x; psd -eye(2)":                                        forall.Infeasible,
		"var x; x^2 <= -1":                                          forall.Infeasible,
		"var x; norm(x, 2) <= 1":                                    forall.Infeasible,
		"var x; minimize x":                                         forall.Unbounded,
		"var x, y; minimize x; norm(x, 1) <= y":                     forall.Unbounded,
		"var x; forall t in [0, 1]: t <= 0.5":                       forall.Infeasible,
		"var x; forall t in [0, 1]: abs(x - t) <= 0.4":              forall.Infeasible,
		"var x; forall t in [0, 1]: exp(x - t) + exp(t - x) <= 2.1": forall.Infeasible,
		"var x; minimize x; forall t in [0, 1]: x <= t":             forall.Unbounded,
		"var X symmetric 2; maximize logdet(X); X[1,1] <= -1":       forall.Infeasible,
	} {
		t.Run(source, func(t *testing.T) { solve(t, parse(t, lines(source)), want) })
	}
}

func TestAnInterruptedSolveReturnsAPoint(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	m := load(t, "../cases/d_optimal.forall")
	for want, c := range map[forall.Status]struct {
		ctx      context.Context
		settings forall.Settings
	}{
		forall.Cancelled:      {cancelled, forall.Settings{}},
		forall.TimeLimit:      {t.Context(), forall.Settings{TimeLimit: time.Nanosecond, Progress: func(forall.Progress) { time.Sleep(20 * time.Millisecond) }}},
		forall.IterationLimit: {t.Context(), forall.Settings{MaxIterations: 2}},
	} {
		res, err := m.Solve(c.ctx, model.Settings{Settings: c.settings})
		if err != nil || res.Status != want || len(res.Variable("X").Values) != 16 {
			t.Errorf("got %+v, %v; want %v", res, err, want)
		}
	}
}

func TestProgressIsInTheModelsSense(t *testing.T) {
	var last forall.Progress
	res, err := load(t, "../cases/e_optimal.forall").Solve(t.Context(), model.Settings{Settings: forall.Settings{Progress: func(p forall.Progress) { last = p }}})
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the last objective reported", last.Objective, res.Objective, 1e-3)
}

// The abs under the cube falls, so the unknown that bounds it under exp cannot stand for it there.
func TestALiftedKinkStaysUnderASmoothPower(t *testing.T) {
	m := parse(t, "var x in [0, 2] start 1.5\nminimize (x - 0.3)^2\nexp(abs(x) - 1) - abs(x)^3 <= 0")
	near(t, "x", solve(t, m, forall.Optimal).Variable("x").Values[0], 1, 1e-6)
}

func TestValuesKeepTheirDeclaredBounds(t *testing.T) {
	for _, cost := range []string{"x[1] + x[2] + x[3]", "x[1] - x[2]", "1000*x[1] - x[3]", "-x[1] - x[2] + x[3]"} {
		m := parse(t, "var x[3] in [0, [1, 0, 0.3]]\nminimize "+cost+"\nnorm(x - 0.5) <= 5")
		for i, v := range solve(t, m, forall.Optimal).Variable("x").Values {
			if v < 0 || v > []float64{1, 0, 0.3}[i] {
				t.Errorf("%s: x[%d] is %g", cost, i+1, v)
			}
		}
	}
}

func TestALiftedKinkLeavesTheBoundItsMultiplier(t *testing.T) {
	res := solve(t, parse(t, "var x in [1, 2]\nminimize exp(abs(x))"), forall.Optimal)
	near(t, "the multiplier", res.Variable("x").Multipliers[0], -math.E, 1e-6)
}

// No line is nearer to t^2 on [0, 1] than 0.125, whatever constant is added.
func TestALargeOffsetHidesNoViolation(t *testing.T) {
	for _, constraint := range []string{
		"forall t in [0, 1]: abs(1e8 + t^2 - a - b*t) <= r",
		"forall t in [0, 1]: norm(1e8 + t^2 - a - b*t, 0.01*t) <= r",
		"for t in {0, 0.25, 0.5, 1}: norm(1e8 + t^2 - a - b*t, 0.01) <= r",
	} {
		t.Run(constraint, func(t *testing.T) {
			res, err := parse(t, "param r = 0.1\nvar a, b\n"+constraint).Solve(t.Context(), model.Settings{})
			if err != nil || res.Status != forall.Infeasible && res.Status != forall.Inaccurate {
				t.Errorf("with too narrow a band: %+v, %v", res, err)
			}
			near(t, "the violation", solve(t, parse(t, "param r = 0.13\nvar a, b\n"+constraint), forall.Optimal).Violation, 0, 1e-3)
		})
	}
}
