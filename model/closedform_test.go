package model_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/model"
)

// A closedForm is a model whose optimum is known from theory. Semicolons stand for line ends.
type closedForm struct {
	name   string
	want   float64
	source string
}

// polynomial declares p of degree n, and minimises e.
func polynomial(n int) string {
	return fmt.Sprintf("var c[0..%d], e; let p(t) = sum(k in 0..%[1]d, c[k]*t^k); minimize e;", n)
}

// bivariate declares p of total degree n, and minimises e.
func bivariate(n int) string {
	return fmt.Sprintf("var c[0..%d, 0..%[1]d], e; let p(s, t) = sum(i in 0..%[1]d, j in 0..%[1]d-i, c[i,j]*s^i*t^j); minimize e;", n)
}

const (
	trivariateQuadratic = `var Q symmetric 4; var e; let p(s, t, u) = [1, s, t, u]'*Q*[1, s, t, u]; minimize e;`
	doubleIntegrator    = `param A = [[0, 1], [0, 0]]; param B = [0, 1]; var P symmetric 2;`
	oddCycle            = `param n = 15; var X symmetric n; psd X;`
)

var closedForms = []closedForm{
	// Approximation, after Chebyshev, Markov, Bernstein and Fejer.
	{"monic of degree 16", math.Pow(2, -15), polynomial(15) + "forall t in [-1, 1]: abs(t^16 - p(t)) <= e"},
	{"monic on a long interval", 2 * math.Pow(250, 4), polynomial(3) + "forall t in [0, 1000]: abs(t^4 - p(t)) <= e"},
	{"monic on two intervals", 2 * math.Pow(0.75/4, 3), polynomial(5) + "forall t in [-1, -0.5] union [0.5, 1]: abs(t^6 - p(t)) <= e"},
	{"a pole by degree 20", math.Pow(1.2-math.Sqrt(0.44), 20) / 0.44, polynomial(20) + "forall t in [-1, 1]: abs(1/(t - 1.2) - p(t)) <= e"},
	{"conjugate gradients", 1 / math.Cosh(8*math.Acosh(1001.0/999)), polynomial(8) + "c[0] == 1; forall t in [1, 1000]: abs(p(t)) <= e"},
	{"relative error of a reciprocal", 1.0 / 17, polynomial(1) + "forall t in [0.5, 1]: abs(1/t - p(t))/(1/t) <= e"},
	{"a recursive basis", 1, `let T(k, t) = if(k == 0, 1, if(k == 1, t, 2*t*T(k-1, t) - T(k-2, t))); var c[0..19], e; minimize e
		forall t in [-1, 1]: abs(T(20, t) - sum(k in 0..19, c[k]*T(k, t))) <= e`},
	{"Markov's inequality", 144, "var c[0..12]; maximize sum(k in 0..12, k*c[k]); forall t in [-1, 1]: abs(sum(k in 0..12, c[k]*t^k)) <= 1"},
	{"Bernstein's inequality", 8, `var a[0..8], b[8]; maximize sum(k in 1..8, k*b[k])
		forall t in [-pi, pi]: abs(a[0] + sum(k in 1..8, a[k]*cos(k*t) + b[k]*sin(k*t))) <= 1`},
	{"Fejer's first coefficient", 2 * math.Cos(math.Pi/12), "var a[10]; maximize a[1]; forall t in [0, pi]: 1 + sum(k in 1..10, a[k]*cos(k*t)) >= 0"},
	{"one-sided L1 is Gauss's rule", (8 + 10*math.Cosh(math.Sqrt(0.6))) / 9,
		"var c[0..5]; maximize sum(k in {0, 2, 4}, 2*c[k]/(k + 1)); forall t in [-1, 1]: sum(k in 0..5, c[k]*t^k) <= exp(t)"},
	{"1/(2 - z) on the circle", math.Pow(0.5, 6) / 3, `var a[0..6], b[0..6], e; minimize e
		let re(t) = (2 - cos(t))/(5 - 4*cos(t)) - sum(k in 0..6, a[k]*cos(k*t) - b[k]*sin(k*t))
		let im(t) = sin(t)/(5 - 4*cos(t)) - sum(k in 0..6, a[k]*sin(k*t) + b[k]*cos(k*t))
		forall t in [0, 2*pi]: norm(re(t), im(t)) <= e`},
	{"a monomial on the square", 1.0 / 16, bivariate(5) + "forall s in [-1, 1], t in [-1, 1]: abs(s^3*t^3 - p(s, t)) <= e"},
	{"a monomial on the disc", 1.0 / 16, bivariate(4) + "forall s in [-1, 1], t in [-1, 1] where s^2 + t^2 <= 1: abs(s^3*t^2 - p(s, t)) <= e"},
	{"a monomial on the triangle", 1.0 / 32, bivariate(2) + "forall s in [0, 1], t in [0, 1 - s]: abs(s^2*t - p(s, t)) <= e"},
	{"a monomial on the ball", math.Pow(3, -1.5), trivariateQuadratic +
		"forall s in [-1, 1], t in [-1, 1], u in [-1, 1] where s^2 + t^2 + u^2 <= 1: abs(s*t*u - p(s, t, u)) <= e"},
	{"a monomial on the simplex", 1.0 / 72, trivariateQuadratic +
		"forall s in [0, 1], t in [0, 1 - s], u in [0, 1 - s - t]: abs(s*t*u - p(s, t, u)) <= e"},

	// Antenna arrays: the sidelobe level of Dolph's weights.
	{"101 elements", 1 / math.Cosh(100*math.Acosh(1/math.Cos(0.04))),
		"var w[0..50], e; minimize e; sum(w) == 1; forall u in [0.08, pi]: abs(sum(k in 0..50, w[k]*cos(k*u))) <= e"},
	{"16 complex weights", 1 / math.Cosh(15*math.Acosh(1/math.Cos(0.25))), `var a[16], b[16], e; minimize e; sum(a) == 1; sum(b) == 0
		forall u in [0.5, 2*pi - 0.5]: norm(sum(k in 1..16, a[k]*cos(k*u) - b[k]*sin(k*u)), sum(k in 1..16, a[k]*sin(k*u) + b[k]*cos(k*u))) <= e`},

	// Geometry.
	{"the ellipse in a triangle", -math.Log(6 * math.Sqrt(3)), `var B symmetric 2; var d[2]; maximize logdet(B)
		norm(B*[1, 0]) <= d[1]; norm(B*[0, 1]) <= d[2]; norm(B*[1, 1]) + sum(d) <= 1`},
	{"an ellipse in map coordinates", -math.Log(6), `var A symmetric 2; var b[2]; maximize logdet(A)
		forall t in [0, 2*pi]: norm(A*[5e5 + 3*cos(t), 4e6 + 2*sin(t)] + b) <= 1`},
	{"the ellipsoid round a box", -math.Log(27 * 36), `var X symmetric 3; maximize logdet(X)
		forall s in [-3, 3], t in [-1, 1], u in [-2, 2]: [s, t, u]'*X*[s, t, u] <= 1`},
	{"a robust row", 2 / (2 + math.Sqrt(0.5)), `var x, y; maximize x + y
		forall u in [-1, 1], v in [-1, 1] where u^2 + v^2 <= 1: (1 + u/2)*x + (1 + v/2)*y <= 1`},
	{"the tip of a thin lens", math.Sqrt(1 - 0.99*0.99), `var x; minimize x
		forall s in [-2, 2], t in [-2, 2] where (s - 0.99)^2 + t^2 <= 1 and (s + 0.99)^2 + t^2 <= 1: x >= t`},

	// Control.
	{"a sharp resonance", 1 / (2e-4 * math.Sqrt(1-1e-8)),
		"var g; minimize g; forall w in [0, 1e4]: 1/sqrt((1 - (w/37)^2)^2 + (2e-4*w/37)^2) <= g"},
	{"the bounded-real lemma", 1 / (0.2 * math.Sqrt(0.99)), `param A = [[0, 1], [-1e4, -20]]; param B = [0, 1e4]; param C = [[1, 0]]
		var P symmetric 2; var g; minimize g; psd P; psd -[[A'*P + P*A, P*B, C'], [B'*P, -g, 0], [C, 0, -g]]`},
	{"Riccati's inequality", 2 * math.Sqrt(3), doubleIntegrator + "maximize trace(P); psd A'*P + P*A + eye(2) - P*B*B'*P"},
	{"the regulator as a bilinear inequality", 2 * math.Sqrt(3), doubleIntegrator +
		"var K[1..1, 1..2]; let F = A + B*K; minimize trace(P); psd P; psd -(F'*P + P*F + eye(2) + K'*K)"},
	{"bang-bang in least time", 2, `param n = 20; var x[0..n], v[0..n]; var u[0..n-1] in [-1, 1]; var T >= 0; minimize T
		x[0] == 0; v[0] == 0; x[n] == 1; v[n] == 0
		for k in 0..n-1: x[k+1] == x[k] + T/n*v[k] + (T/n)^2*u[k]/2
		for k in 0..n-1: v[k+1] == v[k] + T/n*u[k]`},

	// Matrices.
	{"theta of an odd cycle", 15 / (1 + 1/math.Cos(math.Pi/15)), oddCycle + "maximize sum(X); trace(X) == 1; for i in 1..n: X[i, mod(i, n) + 1] == 0"},
	{"the cut bound of an odd cycle", 7.5 * (1 + math.Cos(math.Pi/15)), oddCycle + "maximize sum(i in 1..n, 1 - X[i, mod(i, n) + 1])/2; diag(X) == 1"},
	{"completion of most entropy", 9 * math.Log(0.75), "var X symmetric 10; maximize logdet(X); diag(X) == 1; for i in 1..9: X[i, i+1] == 0.5"},
	{"six charges on a sphere", 6*math.Sqrt2 + 1.5, `var X[1..6, 1..3]; minimize sum(i in 1..6, j in 1..i-1, 1/norm(X[i,:] - X[j,:]))
		for i in 1..6: norm(X[i,:])^2 == 1`},
}

func TestClosedForms(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	for _, c := range closedForms {
		t.Run(c.name, func(t *testing.T) {
			res, err := parse(t, strings.ReplaceAll(c.source, ";", "\n")).Solve(t.Context(), model.Settings{})
			if err != nil {
				t.Fatal(err)
			}
			if res.Status != forall.Optimal || !(math.Abs(res.Objective-c.want) <= 1e-6*math.Abs(c.want)) {
				t.Errorf("%s: %v at %.12g, want optimal at %.12g", res.Solver, res.Status, res.Objective, c.want)
			}
		})
	}
}
