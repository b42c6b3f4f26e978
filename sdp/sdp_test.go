package sdp_test

import (
	"context"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sdp"
)

var inf = math.Inf(1)

func solve(t *testing.T, p sdp.Problem, settings sdp.Settings, want forall.Status) *sdp.Result {
	t.Helper()
	res, err := sdp.Solve(context.Background(), p, settings)
	if err != nil {
		t.Fatal(err)
	}
	if res.Status != want {
		t.Fatalf("%v (%s) after %d iterations at %.4g, want %v", res.Status, res.Reason, res.Iterations, res.X[:min(p.N, 6)], want)
	}
	return res
}

func near(t *testing.T, name string, got []float64, tol float64, want ...float64) {
	t.Helper()
	if !cmp.Equal(got, want, cmpopts.EquateApprox(0, tol)) {
		t.Errorf("%s is %.10g, want %.10g", name, got, want)
	}
}

func linear(c ...float64) forall.Function {
	return forall.Function{Linear: true, Value: func(x []float64) float64 { return vec.Dot(c, x) }, Gradient: func(dst, _ []float64) { copy(dst, c) }}
}

func value(f func(x []float64) float64) forall.Function { return forall.Function{Value: f} }

func one(f func(x []float64) float64) forall.Functions {
	return forall.Functions{Len: 1, Value: func(dst, x []float64) { dst[0] = f(x) }}
}

// rows returns affine functions. Each row holds its coefficients and then its constant.
func rows(a ...[]float64) forall.Functions {
	return forall.Functions{
		Len: len(a), Linear: true,
		Value: func(dst, x []float64) {
			for i, row := range a {
				dst[i] = vec.Dot(row[:len(x)], x) + row[len(x)]
			}
		},
		Jacobian: func(dst, x []float64) {
			for i, row := range a {
				copy(dst[i*len(x):], row[:len(x)])
			}
		},
	}
}

// affine returns the block with the given F0, F1, ..., each row by row.
func affine(size int, matrices ...[]float64) []lmi.Block {
	b := lmi.Block{Size: size}
	for _, m := range matrices {
		b.Dense = append(b.Dense, dense.Wrap(size, size, m))
	}
	return []lmi.Block{b}
}

// bilinear is min x1 + x2 with [x1 x2, 2; 2, 1] semidefinite and x >= 0, with every derivative.
func bilinear(start ...float64) sdp.Problem {
	return sdp.Problem{
		N: 2, Objective: linear(1, 1), Lower: []float64{0, 0}, Start: start,
		NonlinearPSD: []sdp.Block{{
			Size: 2,
			Value: func(dst dense.Matrix, x []float64) {
				dst.Data[0], dst.Data[1], dst.Data[2], dst.Data[3] = x[0]*x[1], 2, 2, 1
			},
			Pattern:     []sdp.Partial{{Var: 0}, {Var: 1}},
			Derivatives: func(dst, x []float64) { dst[0], dst[1] = x[1], x[0] },
			Hessian:     func(dst, _ []float64, z dense.Matrix) { dst[1], dst[2] = z.At(0, 0), z.At(0, 0) },
		}},
	}
}

var variants = map[string]sdp.Settings{"default": {}, "NT": {Direction: lmi.NT}, "SDPIP": {SDPIP: true}, "BFGS": {BFGS: true}}

func TestFault26NonlinearSDP(t *testing.T) {
	forms := map[string]func(*sdp.Block){
		"exact":         func(*sdp.Block) {},
		"no Hessian":    func(b *sdp.Block) { b.Hessian = nil },
		"pattern alone": func(b *sdp.Block) { b.Derivatives, b.Hessian, b.Pattern = nil, nil, append(b.Pattern, b.Pattern...) },
		"value alone":   func(b *sdp.Block) { *b = sdp.Block{Size: 2, Value: b.Value} },
		"dense": func(b *sdp.Block) {
			b.Pattern, b.Derivatives = nil, func(dst, x []float64) { dst[0], dst[4] = x[1], x[0] }
		},
	}
	for form, change := range forms {
		for name, settings := range variants {
			t.Run(form+"/"+name, func(t *testing.T) {
				for _, start := range [][]float64{{5, 1}, {0, 0}, {-3, 100}} {
					p := bilinear(start...)
					change(&p.NonlinearPSD[0])
					if err := sdp.CheckDerivatives(p, []float64{1.5, 3}); err != nil {
						t.Fatal(err)
					}
					res := solve(t, p, settings, forall.Optimal)
					near(t, "x", res.X, 1e-6, 2, 2)
					near(t, "Z", res.NonlinearPSD[0].Data, 1e-4, 0.5, -1, -1, 2)
					near(t, "the objective and the least eigenvalue", []float64{res.Objective, res.MinEigenvalue[0]}, 1e-7, 4, 0)
				}
			})
		}
	}
}

// With no bounds to move it, x = 0 is a saddle of the violation.
func TestFault26FailureIsNotInfeasibility(t *testing.T) {
	p := bilinear(0, 0)
	p.Lower, p.Objective = nil, value(func(x []float64) float64 { return x[0]*x[0] + x[1]*x[1] })
	for _, settings := range variants {
		near(t, "the objective", []float64{solve(t, p, settings, forall.Optimal).Objective}, 1e-6, 8)
	}
	p.Lower, p.Upper = []float64{-1, -1}, []float64{1, 1}
	if res := solve(t, p, sdp.Settings{}, forall.Stalled); res.Violation < 0.5 {
		t.Errorf("the violation is %g", res.Violation)
	}
}

func TestMultipliers(t *testing.T) {
	// Each variable is held by one kind of constraint, against the slope of f.
	p := sdp.Problem{
		N: 6, Objective: linear(1, -2, 3, -4, 5, 6),
		Equalities: rows([]float64{1, 0, 0, 0, 0, 0, -1}), Inequalities: rows([]float64{0, 1, 0, 0, 0, 0, -2}),
		Lower: []float64{-inf, -inf, 3, -9, 5, -inf}, Upper: []float64{inf, inf, 9, 4, 5, inf},
		PSD: []lmi.Block{{Size: 2, Diagonal: true, Entries: []lmi.Entry{
			{Var: 5, Value: 1}, {Var: lmi.Constant, Value: -6}, {Var: lmi.Constant, Row: 1, Col: 1, Value: 1},
		}}},
	}
	for _, settings := range []sdp.Settings{{}, {SDPIP: true}, {AsPrinted: true}, {AsPrinted: true, SDPIP: true}} {
		res := solve(t, p, settings, forall.Optimal)
		near(t, "x", res.X, 1e-6, 1, 2, 3, 4, 5, 6)
		near(t, "Equality", res.Equality, 1e-6, -1)
		near(t, "Inequality", res.Inequality, 1e-6, 2)
		near(t, "Bound", res.Bound, 1e-6, 0, 0, -3, 4, -5, 0)
		near(t, "PSD", res.PSD[0].Data, 1e-6, 6, 0)
	}
}

func TestHardCases(t *testing.T) {
	e11, e12, e22, zero := []float64{1, 0, 0, 0}, []float64{0, 1, 1, 0}, []float64{0, 0, 0, 1}, make([]float64, 4)
	matrix := affine(2, zero, e11, e12, e22)
	for name, c := range map[string]struct {
		p    sdp.Problem
		want float64
	}{
		"nothing at all":         {sdp.Problem{N: 2}, 0},
		"no objective":           {sdp.Problem{N: 3, PSD: matrix, Equalities: rows([]float64{0, 1, 0, -1})}, 0},
		"Fault14 dependent rows": {sdp.Problem{N: 3, Objective: linear(1, 0, 1), PSD: matrix, Equalities: rows([]float64{0, 1, 0, -1}, []float64{0, 2, 0, -2})}, 2},
		"Fault15 empty row":      {sdp.Problem{N: 3, Objective: linear(2, 0, 3), PSD: matrix, Equalities: rows(zero), Inequalities: rows(zero)}, 0},
		"Fault16 rank one":       {sdp.Problem{N: 3, Objective: linear(0, 2, 0), PSD: matrix, Equalities: rows([]float64{1, 0, 0, -4}, []float64{0, 0, 1, -9})}, -12},
		"Fault09 huge bound":     {sdp.Problem{N: 1, Objective: value(func(x []float64) float64 { return x[0]*x[0]/2 - x[0] }), Lower: []float64{-1e300}, Upper: []float64{1e20}}, -0.5},
		"far bound is no ray":    {sdp.Problem{N: 1, Objective: linear(-1), Upper: []float64{1e15}}, -1e15},
		"far minimum is no ray":  {sdp.Problem{N: 1, Objective: value(func(x []float64) float64 { return x[0]*x[0]/2e10 - x[0] }), Lower: []float64{0}}, -5e9},
		"a large constant":       {sdp.Problem{N: 1, Objective: value(func(x []float64) float64 { return 1e6 + math.Cosh(x[0]-3) })}, 1e6 + 1},
		"all fixed":              {sdp.Problem{N: 2, Objective: linear(1, 2), Lower: []float64{1, 3}, Upper: []float64{1, 3}, Inequalities: rows([]float64{1, 1, -4})}, 7},
		"fixed, to rounding":     {sdp.Problem{N: 2, Objective: linear(1, 2), Lower: []float64{0.1, 0.2}, Upper: []float64{0.1, 0.2}, Inequalities: rows([]float64{1, 1, -0.3})}, 0.5},
		"redundant variable": {sdp.Problem{N: 3, Objective: linear(0.3, 0.7, 1), Inequalities: forall.Functions{Len: 2, Value: func(dst, x []float64) {
			u := 0.3*x[0] + 0.7*x[1]
			dst[0], dst[1] = 1-u-0.1*x[2], 1-0.1*u-x[2]
		}}}, 20.0 / 11},
		"unused variable":          {sdp.Problem{N: 2, Objective: linear(1, 0), Lower: []float64{1, -inf}}, 1},
		"no interior":              {sdp.Problem{N: 2, Objective: linear(1, 2), Lower: []float64{0, 0}, Inequalities: rows([]float64{1, 1, -1}, []float64{-1, -1, 1})}, 1},
		"a singular block":         {sdp.Problem{N: 1, Objective: linear(1), PSD: affine(2, []float64{-1, 0, 0, 0}, e11)}, 1},
		"an empty block":           {sdp.Problem{N: 1, Objective: linear(1), Lower: []float64{2}, PSD: []lmi.Block{{}}}, 2},
		"an equality on a bound":   {sdp.Problem{N: 2, Objective: linear(1, 1), Lower: []float64{0, 1}, Equalities: rows([]float64{1, 0, 0})}, 1},
		"the barrier has no floor": {sdp.Problem{N: 2, Objective: linear(1, 0), Lower: []float64{1, 0}}, 1},
		"the penalty has no floor": {sdp.Problem{N: 1, Objective: value(func(x []float64) float64 { return -10 * math.Pow(x[0], 6) }), Equalities: rows([]float64{1, -3}), Lower: []float64{-1}, Start: []float64{0.1}}, -7290},
		"NaN beyond the minimum":   {sdp.Problem{N: 1, Objective: value(func(x []float64) float64 { return x[0] - math.Log(x[0]) }), Start: []float64{30}}, 1},
		"a row guards a domain":    {sdp.Problem{N: 2, Objective: value(func(x []float64) float64 { return x[0] - x[1] - math.Log(x[0]-x[1]) }), Inequalities: rows([]float64{-1, 1, 0.1}), Start: []float64{-2, 3}}, 1},
		"a start on that row":      {sdp.Problem{N: 2, Objective: value(func(x []float64) float64 { return x[0] - x[1] - math.Log(x[0]-x[1]) }), Inequalities: rows([]float64{-1, 1, 0})}, 1},
		"a maximum at the start":   {sdp.Problem{N: 1, Objective: value(func(x []float64) float64 { return math.Cos(x[0]) })}, -1},
		"a start all but outside":  {sdp.Problem{N: 2, Objective: linear(-1, 0), Inequalities: one(func(x []float64) float64 { return x[0]*x[0] + x[1]*x[1] - 1 }), Start: []float64{0, 1 - 1e-14}}, -1},
	} {
		t.Run(name, func(t *testing.T) {
			res := solve(t, c.p, sdp.Settings{}, forall.Optimal)
			near(t, "the objective", []float64{res.Objective}, 2e-8*max(1, math.Abs(c.want)), c.want)
			if res.Violation > 1e-7 || res.Iterations > 200 {
				t.Errorf("a violation of %g after %d iterations", res.Violation, res.Iterations)
			}
		})
	}
}

func TestInfeasible(t *testing.T) {
	res := solve(t, sdp.Problem{N: 1, PSD: affine(2, []float64{0, 2, 2, 1}, []float64{1, 0, 0, -1})}, sdp.Settings{}, forall.Infeasible)
	near(t, "the certificate", res.PSD[0].Data, 1e-6, 1.0/3, -1.0/3, -1.0/3, 1.0/3)

	for _, gap := range []float64{1, 1e-5} {
		p := sdp.Problem{N: 2, Objective: linear(1, -1), Equalities: rows([]float64{1, 1, 0}, []float64{2, 2, gap})} // it has a ray, too
		near(t, "the certificate", solve(t, p, sdp.Settings{}, forall.Infeasible).Equality, 1e-6/gap, -2/gap, 1/gap)
	}
	solve(t, sdp.Problem{N: 1, Equalities: rows([]float64{0, 1})}, sdp.Settings{}, forall.Infeasible)

	disc := sdp.Problem{N: 2, Lower: []float64{2, -inf}, Inequalities: one(func(x []float64) float64 { return x[0]*x[0] + x[1]*x[1] - 1 })}
	solve(t, disc, sdp.Settings{}, forall.Stalled)
	disc.Convex = true
	near(t, "the point of least violation", solve(t, disc, sdp.Settings{}, forall.Infeasible).X, 1e-5, 2, 0)
}

func TestUnbounded(t *testing.T) {
	strip := sdp.Problem{N: 2, Objective: linear(-1, 0), Inequalities: rows([]float64{1, -1, -1}, []float64{-1, 1, 0})}
	near(t, "the ray", solve(t, strip, sdp.Settings{}, forall.Unbounded).Ray, 1e-7, 1, 1)
	solve(t, sdp.Problem{N: 1, Objective: linear(1)}, sdp.Settings{}, forall.Unbounded)
	solve(t, sdp.Problem{N: 1, Objective: value(func(x []float64) float64 { return -x[0] * x[0] })}, sdp.Settings{}, forall.Unbounded)
	solve(t, sdp.Problem{N: 2, Objective: value(func(x []float64) float64 { return x[0] * x[1] * x[1] }), Lower: []float64{-inf, 1}}, sdp.Settings{}, forall.Unbounded)
	solve(t, sdp.Problem{N: 1, Objective: value(func(x []float64) float64 { return -math.Exp(x[0]) })}, sdp.Settings{}, forall.Unbounded)
}

// These have no minimum, but fall too slowly to show a ray, or have a gap.
func TestNoFalseOptimum(t *testing.T) {
	for name, p := range map[string]sdp.Problem{
		"-log x":        {N: 1, Objective: value(func(x []float64) float64 { return -math.Log(x[0]) }), Lower: []float64{1}},
		"log x":         {N: 1, Objective: value(func(x []float64) float64 { return math.Log(x[0]) }), Lower: []float64{0}},
		"a parabola":    {N: 2, Objective: linear(-1, 0), Inequalities: one(func(x []float64) float64 { return x[0]*x[0] - x[1] })},
		"a flat valley": {N: 2, Objective: value(func(x []float64) float64 { return (x[0]-x[1])*(x[0]-x[1]) - 1e-3*x[0] })},
		"Fault17d":      {N: 1, PSD: affine(2, []float64{0, 2, 2, 0}, []float64{0, 0, 0, 1})},
	} {
		res, err := sdp.Solve(context.Background(), p, sdp.Settings{})
		if err != nil || res.Status == forall.Optimal {
			t.Errorf("%s: %+v, %v", name, res, err)
		}
	}
}

func TestAsPrintedDivergesWhereTheDefaultRecovers(t *testing.T) {
	p := sdp.Problem{N: 1, Objective: value(func(x []float64) float64 { return -10 * x[0] * x[0] }), Equalities: rows([]float64{1, -1}), Lower: []float64{-1}}
	solve(t, p, sdp.Settings{AsPrinted: true}, forall.Stalled)
	near(t, "x", solve(t, p, sdp.Settings{}, forall.Optimal).X, 1e-8, 1)
}
