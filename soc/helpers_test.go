package soc_test

import (
	"context"
	"math"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/soc"
)

func linear(c ...float64) forall.Function {
	return forall.Function{
		Value:    func(x []float64) float64 { return vec.Dot(c, x[:len(c)]) },
		Gradient: func(dst, _ []float64) { copy(dst, c) },
		Linear:   true,
	}
}

// fit is |A(t)u - b(t)| <= v for x = (v, u). The callback writes the rows of A.
func fit(set index.Set, n, rows int, fill func(a [][]float64, b, t []float64)) soc.Constraint {
	views := make([][]float64, rows)
	return soc.Constraint{Set: set, Size: rows + 1, Affine: func(a, b, t []float64) {
		a[0] = 1
		for i := range views {
			views[i] = a[(i+1)*(n+1)+1:][:n]
		}
		fill(views, b[1:], t)
	}}
}

func minimax(n int, fits ...soc.Constraint) soc.Problem {
	return soc.Problem{N: n + 1, Objective: linear(1), ForAll: fits}
}

// scalar is a(t)'x >= b(t).
func scalar(set index.Set, row func(a []float64, t float64) (b float64)) soc.Constraint {
	return soc.Constraint{Set: set, Size: 1, Affine: func(a, b, t []float64) { b[0] = row(a, t[0]) }}
}

func polynomialFit(set index.Set, degree int, f func(float64) float64) soc.Problem {
	return minimax(degree+1, fit(set, degree+1, 1, func(a [][]float64, b, t []float64) {
		for k := range a[0] {
			a[0][k] = math.Pow(t[0], float64(k))
		}
		b[0] = f(t[0])
	}))
}

func solve(t *testing.T, p soc.Problem, settings soc.Settings) *soc.Result {
	t.Helper()
	res, err := soc.Solve(context.Background(), p, settings)
	if err != nil {
		t.Fatal(err)
	}
	return res
}

// optimum requires an Optimal result whose value is within tol of want, and
// which passes the checks of verify.
func optimum(t *testing.T, p soc.Problem, settings soc.Settings, want, tol float64) *soc.Result {
	t.Helper()
	res := solve(t, p, settings)
	t.Logf("%d iterations, %d subproblems, KKT %.1e, error %.1e", res.Iterations, res.Subproblems, res.KKT, res.Objective-want)
	if res.Status != forall.Optimal || !(math.Abs(res.Objective-want) <= tol) {
		t.Fatalf("%v (%s) with value %.15g, want %.15g; %+v", res.Status, res.Reason, res.Objective, want, res.Residuals)
	}
	verify(t, p, res)
	return res
}

func evaluate(c soc.Constraint, x, t []float64) []float64 {
	g := make([]float64, c.Size)
	if c.Value != nil {
		c.Value(g, x, t)
		return g
	}
	a := make([]float64, c.Size*len(x))
	c.Affine(a, g, t)
	for i := range g {
		g[i] = vec.Dot(a[i*len(x):][:len(x)], x) - g[i]
	}
	return g
}

// lagrangian is the function that Point's comment says is stationary.
func lagrangian(p soc.Problem, at soc.Point, x []float64) (sum float64) {
	if p.Objective.Value != nil {
		sum = p.Objective.Value(x)
	}
	for i, f := range []forall.Functions{p.Equalities, p.Inequalities} {
		if values := make([]float64, f.Len); f.Len > 0 {
			f.Value(values, x)
			sum += vec.Dot(values, [][]float64{at.Equality, at.Inequality}[i])
		}
	}
	for _, a := range at.Active {
		sum -= vec.Dot(a.Multiplier, evaluate(p.ForAll[a.Constraint], x, a.T))
	}
	return sum + vec.Dot(at.Bound, x)
}

// verify checks feasibility on a grid of its own, and stationarity by differences.
func verify(t *testing.T, p soc.Problem, res *soc.Result) {
	t.Helper()
	for i, c := range p.ForAll {
		for _, box := range c.Set.Boxes {
			at, where := make([]float64, len(box)), make([]float64, c.Set.Where.Len)
			for sample := range 500 {
				for k, r := range box {
					_, u := math.Modf(float64(sample) * math.Sqrt([]float64{2, 3, 5}[k]))
					at[k] = r.Lo + u*(r.Hi-r.Lo)
				}
				if len(where) > 0 {
					if c.Set.Where.Value(where, at); where[0] < 0 {
						continue
					}
				}
				if g := evaluate(c, res.X, at); vec.Norm2(g[1:])-g[0] > res.Violation+1e-12*(1+vec.NormInf(res.X)) {
					t.Fatalf("ForAll[%d] is %g at t = %g, but the violation is said to be %g", i, g, at, res.Violation)
				}
			}
		}
	}
	for _, a := range res.Active {
		if y := a.Multiplier; !(y[0] > 0 && vec.Norm2(y[1:]) <= y[0]*(1+1e-12)) {
			t.Errorf("the multiplier %g is outside the cone", y)
		}
	}
	x := append([]float64(nil), res.X...)
	for i, v := range res.X {
		h := 1e-5 * (1 + math.Abs(v))
		x[i] = v + h
		ahead := lagrangian(p, res.Point, x)
		x[i] = v - h
		if slope := (ahead - lagrangian(p, res.Point, x)) / (2 * h); math.Abs(slope) > 1e-5*(1+math.Abs(res.Objective)) {
			t.Errorf("the Lagrangian has slope %g in x[%d]", slope, i)
		}
		x[i] = v
	}
}

func near(t *testing.T, name string, got, want []float64, tol float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s is %g, want %g", name, got, want)
	}
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= tol) {
			t.Fatalf("%s is %.12g, want %.12g", name, got, want)
		}
	}
}
