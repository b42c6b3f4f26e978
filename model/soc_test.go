package model_test

import (
	"math"
	"testing"

	"github.com/forall/forall"
)

func TestNormsUnderForAll(t *testing.T) {
	const circle = "var r; var a; var b; minimize r; forall t in [0, 2*pi]: norm(a - 3*cos(t), b - sin(t)) <= r"
	solveAll(t, []worked{
		{source: circle, solvers: "soc", value: 3},
		{source: circle + "; a == 1", solvers: "soc", value: 4},
		{source: circle + "; forall s in [0, 1]: a >= 4*s*(1 - s)", solvers: "soc", value: 4},
		{source: circle + "; norm(a - 3, b) <= 1", solvers: "soc", value: 5},
		{source: circle + "; exp(-a) <= 0.5", solvers: "soc", value: 3 + math.Ln2},
		{source: circle + "; psd [[a, 2], [2, a]]", solvers: "sip", value: 5},
		{source: "var a; var b; maximize a + b; forall t in [0, 1]: norm(a*t, b) <= 2 - t", solvers: "soc", value: math.Sqrt2},
		{source: "var q; var a; minimize q; forall t in [0, 1]: norm(a - t, 1) <= log(q)", solvers: "soc", value: math.Exp(math.Sqrt(1.25))},
		{source: "var r; var w in [0, 1]; minimize r; forall t in [0, 1]: norm(cos(w) - cos(t), sin(w) - sin(t)) <= r", solvers: "soc", value: 2 * math.Sin(0.25)},
		{source: "var r; var a; minimize r; forall t in [0, 1]: norm(a - t, 1) + abs(a - t) <= r", solvers: "soc sip", value: math.Sqrt(1.25) + 0.5},
		{source: "var r; var a; var b; minimize r; forall s in [-1, 1], t in [0, 1] where s^2 + t^2 <= 1: norm(a - s, b - 2*t) <= r", solvers: "soc", value: 1.25},
	})
}

func TestConeCases(t *testing.T) {
	near(t, "the fit", solve(t, load(t, "../cases/hermite.forall"), forall.Optimal).Objective, 1.704958090703, 1e-10)
	if testing.Short() {
		return
	}
	// The two further constraints cost a little over the plain filter's error.
	res := solve(t, load(t, "../cases/low_delay.forall"), forall.Optimal)
	if res.Solver != "soc" || res.Objective < 0.0439722655 || res.Objective > 0.06 || len(res.Constraints[1].Active) < 10 {
		t.Errorf("%s gives the error %g, with %d active frequencies", res.Solver, res.Objective, len(res.Constraints[1].Active))
	}
}

func TestFixedVariableWithAnInfiniteDerivativeUnderANorm(t *testing.T) {
	const fit = "var r; var a; var z in [0, 0]; "
	solveAll(t, []worked{
		{source: fit + "minimize r + sqrt(z); forall t in [0, 1]: norm(a - t, 1) <= r", solvers: "soc", value: math.Sqrt(1.25)},
		{source: fit + "minimize r; forall t in [0, 1]: norm(a - t, 1) <= r + sqrt(z)*(1 + t)", solvers: "soc", value: math.Sqrt(1.25)},
		{source: fit + "minimize r; forall t in [0, 1]: norm(a - t, 1) <= r; exp(-a) <= exp(-1) + sqrt(z)", solvers: "soc", value: math.Sqrt2},
	})
}

// The Hessian of this sum of squares is singular to rounding. The best quartic
// leaves cos(5w) of 16 cos(w)^5, whose 30 squares add up to 15.
func TestNearlySingularSquaresUnderANorm(t *testing.T) {
	const source = `var c[0..4]
let s(i) = cos(pi*(i - 0.5)/30)
let p(s) = sum(k in 0..4, c[k]*(10.5 + 0.5*s)^k)
minimize sum(i in 1..30, (16*s(i)^5 - p(s(i)))^2)
forall t in [-1, 1]: norm(p(t), t) <= 100`
	near(t, "the sum", solve(t, parse(t, source), forall.Optimal).Objective, 15, 1e-5)
}
