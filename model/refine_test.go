package model_test

import (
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

func TestFault23SpikeIsFoundByTheProof(t *testing.T) {
	res := solveProved(t, parse(t, lines("var x; minimize x; forall t in [0, 1]: x >= exp(-((t-0.3137)/0.001)^2)")), 0)
	near(t, "x", res.Objective, 1, 1e-8)
}

func TestSpikesEndAtTheRightOptimum(t *testing.T) {
	places := 1
	if testenv.Long() {
		places = 4
	}
	// In each model the spike z reaches 1 at (a, b), and elsewhere is nearly zero.
	for n, c := range []struct {
		name, source string
		want         float64
	}{
		{"added", "var x; minimize x; forall SET: x >= z", 1},
		{"on a slope", "var x; minimize x; forall SET: x >= z + (1 - z)*t/2", 1},
		{"times a variable", "var x; maximize x; forall SET: x*(1 + 3*z) <= 1", 0.25},
		{"all that bounds", "var x; maximize x; forall SET: x*z <= 2", 2},
		{"nonlinear", "var x; var y; maximize x + y; forall SET: x^2 + y^2 <= 9 - 7*z", 2},
		{"fit", "var c; var e; minimize e; forall SET: abs(z - c) <= e", 0.5},
		{"norm", "var x[2]; var r; minimize r; forall SET: norm(x[1] - 3*z, x[2] - 4*z) <= r", 2.5},
	} {
		r := rand.New(rand.NewPCG(6, 1))
		for _, width := range []float64{1e-3, 1e-4, 1e-5, 1e-6, 1e-7} {
			for i := range 2 * places {
				a, b, dim := 0.05+0.9*r.Float64(), 0.05+0.9*r.Float64(), 1+i%2
				if !testenv.Long() && (width > 1e-7 || n%(dim*dim) > 0) || testing.Short() && dim+n > 1 {
					continue
				}
				set, z := "t in [0, 1]", fmt.Sprintf("exp(-((t - %v)/%v)^2)", a, width)
				if dim == 2 {
					set, z = "s in [0, 1], t in [0, 1]", fmt.Sprintf("exp(-((s - %v)^2 + (t - %v)^2)/%v^2)", b, a, width)
				}
				t.Run(fmt.Sprintf("%s/%dD/%g", c.name, dim, width), func(t *testing.T) {
					source := strings.NewReplacer("SET", set, "z)", z+")", " z", " "+z, "*z", "*"+z, "(z", "("+z).Replace(c.source)
					t.Log(source)
					res := solveProved(t, parse(t, lines(source)), 0)
					near(t, "the objective", res.Objective, c.want, 5e-8)
				})
			}
		}
	}
}

func TestSeveralSpikes(t *testing.T) {
	if testing.Short() {
		t.Skip("the grids are large")
	}
	const comb = "var x[5]; maximize sum(x); let z(t, k) = exp(-((t - k/5.3137)/1e-9)^2); "
	res := solveProved(t, parse(t, lines(comb+"forall t in [0, 1]: sum(k in 1..5, (x[k] - k)*z(t, k)) <= 1 + t*1e-9")), 0)
	near(t, "the sum", res.Objective, 20, 1e-7)

	// A wall along one axis, with a gentle summit.
	res = solveProved(t, parse(t, lines("var x; minimize x; forall s in [0, 1], t in [0, 1]: x >= exp(-((s - 0.3137)/1e-7)^2)*(2 - (t - 0.6)^2)")), 0)
	near(t, "the wall's height", res.Objective, 2, 1e-8)
}

func TestProofDecidesTheStatus(t *testing.T) {
	const z = "max(0, 1 - ((t - 0.3137)/1e-7)^2)"
	for _, c := range []struct {
		source   string
		status   forall.Status
		obstacle model.Obstacle
	}{
		{"var x in [0, 0.5]; minimize x; forall t in [0, 1]: x >= " + z, forall.Infeasible, model.NoPoint},
		{"var x; maximize x; forall t in [0, 1]: x >= " + z, forall.Unbounded, model.NoPoint},
		{"var x; minimize x; forall t in [0, 1]: x >= t + 1e-22/(t - 0.3137)^2", forall.Stalled, model.Pole},
		{"var x; minimize x; forall t in [0, 1]: x >= t - 1e-22/(t - 0.3137)^2", forall.Optimal, model.Pole},
		{"var x; minimize x; forall t in [0, 1]: x >= 1/t", forall.Stalled, model.Pole},
		{"var x; minimize x; forall t in [0, 1]: x >= sqrt(t - 0.5)", forall.Stalled, model.DomainError},
		{"var x; minimize x; forall t in [0, 1]: x >= sqrt((t - 0.3137)^2 - 1e-20)", forall.Stalled, model.DomainError},
	} {
		res, err := parse(t, lines(c.source)).Solve(t.Context(), model.Settings{Prove: true})
		if err != nil {
			t.Errorf("%s: %v", c.source, err)
		} else if res.Status != c.status || res.Proof.Obstacle != c.obstacle {
			t.Errorf("%s: %v (%s), with the proof %+v", c.source, res.Status, res.Reason, *res.Proof)
		}
	}
}

// The solvers' tolerance is relative, and the proof's is not.
func TestLargeConstraintsAreProved(t *testing.T) {
	for _, scale := range []string{"1e3", "1e6", "1e9"} {
		source := "var c[0..3]; var e; minimize e; forall t in [-1, 1]: abs(" + scale + "*t^4 - sum(k in 0..3, c[k]*t^k)) <= e"
		res := solveProved(t, parse(t, lines(source)), 0)
		near(t, scale, res.Objective, map[string]float64{"1e3": 1e3, "1e6": 1e6, "1e9": 1e9}[scale]/8, 1e-7)
	}
}

func TestMarginMakesTheAnswerStrictlyFeasible(t *testing.T) {
	models := map[string]*model.Model{
		"qp":     parse(t, lines("var x in [0, 1/3]; var y; minimize (x - 1)^2 + (y - 1)^2; x + 3*y <= 1; 0 <= 0")),
		"cone":   parse(t, lines("var x; var y; maximize x + y; norm(x, y) <= 1")),
		"psd":    parse(t, lines("var a; var b; minimize a + b; psd [[a, 2], [2, b]]")),
		"curved": parse(t, lines("var a start 5; var b start 1; minimize a + b; psd [[a*b, 2], [2, 1]]; a >= 0; b >= 0")),
		"circle": parse(t, lines("var x[2]; var r; minimize r; forall t in [0, 2*pi]: norm(x[1] - 3*cos(t), x[2] - sin(t)) <= r")),
		"spike":  parse(t, lines("var x; minimize x; forall t in [0, 1]: x >= exp(-((t - 0.3137)/1e-6)^2)")),
		"fit":    load(t, filepath.Join("..", "cases", "minimax.forall")),
	}
	if testing.Short() {
		delete(models, "spike")
	}
	for name, m := range models {
		t.Run(name, func(t *testing.T) {
			plain := solveProved(t, m, 0)
			for _, margin := range []float64{1e-14, 1e-7, 1e-3} {
				res := solveProved(t, m, margin)
				if res.Proof.ViolationBound != 0 || res.Violation != 0 || res.Solver != plain.Solver {
					t.Errorf("margin %g: %s has the violation %g, and the proof %+v", margin, res.Solver, res.Violation, *res.Proof)
				}
				near(t, "the objective", res.Objective, plain.Objective, 1e-7+5*margin)
				near(t, "the slack", res.Constraints[0].Slack, plain.Constraints[0].Slack+margin, 1e-7)
			}
		})
	}
}

func TestMarginIsChecked(t *testing.T) {
	m := parse(t, lines("var x; minimize x; 1 <= x <= 1.001"))
	for _, margin := range []float64{-1, math.NaN(), math.Inf(1)} {
		if _, err := m.Solve(t.Context(), model.Settings{Margin: margin}); err == nil || !strings.Contains(err.Error(), "Margin") {
			t.Errorf("margin %g gives %v", margin, err)
		}
	}
	res, err := m.Solve(t.Context(), model.Settings{Margin: 0.01})
	if err != nil || res.Status != forall.Infeasible || !strings.Contains(res.Reason, "margin of 0.01") || res.Proof != nil {
		t.Errorf("too wide a margin gives %+v, %v", res, err)
	}
}
