package model_test

import (
	"math"
	"testing"

	"github.com/forall/forall"
)

// These are inputs on which users of other solvers have reported faults.

func TestFault01To09DegenerateQuadraticModels(t *testing.T) {
	const head = "var x, y, z; minimize (x^2 + y^2 + z^2)/2; "
	solveAll(t, []worked{
		{"qp", 1, head + "0.1*x + 0.2*y >= 0.3; 0.3*x + 0.6*y >= 0.9; x >= 1; y >= 1; x + y >= 2"},
		{"qp", 0.09, head + "0.1*x + 0.7*y == 0.3; 0.9 <= 0.3*x + 2.1*y <= 0.9"},
		{"qp", 4.0 / 3, head + "x + y == 2; y + z == 2; x + 2*y + z == 4"},
		{"qp", 2e9 / 7, "var x[3] >= 0; minimize 1e9*x'*diag([1, 2, 4])*x/2; sum(x) == 1"},
		{"qp", -2.5, "var x, y; minimize (x^2 + y^2)/2 - x - 2*y; 0*x + 0*y >= 0"},
		{"qp conic", 2, "var x, y; minimize x^2/2 + y; y >= 2"},
		{"qp", -0.875, "var x, y; minimize (x^2 + y^2)/2 - x - y; x <= 0.5; y <= 1e20; y <= inf"},
	})
	solve(t, parse(t, lines(head+"x + y == 2; y + z == 2; x + 2*y + z == 5")), forall.Infeasible)
	solve(t, parse(t, lines(head+"x + y >= 2.000001; x <= 1; y <= 1")), forall.Infeasible)
}

func TestFault11AnAsymmetricFormUsesBothTriangles(t *testing.T) {
	res := solve(t, parse(t, lines("var x[2]; minimize x'*[[2, 2], [0, 2]]*x/2 - 3*sum(x)")), forall.Optimal)
	nearAll(t, "x", res.Variable("x").Values, []float64{1, 1}, 1e-12)
}

func TestFault14To19SmallMatrixModels(t *testing.T) {
	const head = "var X symmetric 2; psd X; "
	solveAll(t, []worked{
		{"conic", 2, head + "minimize trace(X); X[1,2] == 1; 2*X[1,2] == 2"},
		{"conic", 0, head + "minimize 2*X[1,1] + 3*X[2,2]; 0 == 0"},
		{"conic", -12, head + "minimize 2*X[1,2]; diag(X) == [4, 9]"},
		{"sip", 0, head + "maximize logdet(X); psd diag([1, 4]) - X; psd diag([4, 1]) - X"},
		{"sip", 3 * math.Ln2, "var X symmetric 3; maximize logdet(X); trace(X) <= 6"},
	})
	solve(t, parse(t, lines("var x; psd [[x, 2], [2, 1 - x]]")), forall.Infeasible)
}

func TestFault20TheDualMatrixIsUnscaled(t *testing.T) {
	res := solve(t, parse(t, lines("var t; minimize t; psd t*eye(3) - [[2, 0, 3], [0, 1, 0], [3, 0, 2]]")), forall.Optimal)
	near(t, "t", res.Objective, 5, 1e-7)
	nearAll(t, "the dual", res.Constraints[0].Dual.Data, []float64{0.5, 0, 0.5, 0, 0, 0, 0.5, 0, 0.5}, 1e-6)
	near(t, "the least eigenvalue", res.Constraints[0].Slack, 0, 1e-7)
}

func TestFault22To25SemiInfiniteModels(t *testing.T) {
	const fit = "var c[0..d], e; minimize e; forall t in [-1, 1]: abs(t^6 - sum(k in 0..d, c[k]*t^k)) <= e"
	solveAll(t, []worked{
		{"sip", 1.0 / 32, "param d = 5; " + fit},
		{"sip", 0, "param d = 10; " + fit},
		{"sip", math.Sin(0.3), "var x; minimize x; forall t in [0.3, 0.3]: x >= sin(t)"},
		{"sip", 1, "var x; minimize x; forall t in [0, 1]: x >= exp(-((t - 0.3137)/0.001)^2)"},
		{"sip", 1.0 / 48, "var a, b, e; minimize e; forall t in [-1, -0.5] union [0.5, 1]: abs(abs(t) - a - b*t^2) <= e"},
		{"sip", 1.25, "var x, y; minimize x + y; forall t in [0, 1]: x >= t*(1 - t); forall t in [0, 1]: y >= sin(pi*t)"},
	})
}

func TestFault29SmallConeModels(t *testing.T) {
	solveAll(t, []worked{
		{"conic", 0, "var x; norm(x - 0.7, 0) <= 0.25"},
		{"conic", 0, "var x, y, r; minimize r; norm(x - 1, y + 2) <= r"},
		{"soc", 3, "var x[2], r; minimize r; forall t in [0, 2*pi]: norm(x - [3*cos(t), sin(t)]) <= r"},
	})
}
