package expr_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/testenv"
)

const variables, indices = 3, 2

// grow returns a random expression. Its nodes are shared at random.
func grow(g *expr.Graph, random *rand.Rand, size int) expr.ID {
	pool := []expr.ID{g.Var(0), g.Var(1), g.Var(2), g.Index(0), g.Index(1), g.Const(2), g.Const(-0.7)}
	pick := func() expr.ID {
		return pool[len(pool)-1-random.IntN(1+random.IntN(len(pool)))]
	}
	for range size {
		op, a, b := expr.Neg+expr.Op(random.IntN(int(expr.Max-expr.Neg)+1)), pick(), pool[random.IntN(len(pool))]
		switch {
		case op == expr.Step:
			pool = append(pool, g.Square(a))
		case op.Operands() == 1:
			pool = append(pool, g.Unary(op, a))
		case random.IntN(2) == 0:
			pool = append(pool, g.Binary(op, a, b))
		default:
			pool = append(pool, g.Binary(op, b, a))
		}
	}
	return pool[len(pool)-1]
}

func draw(random *rand.Rand, n int, lo, hi float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = lo + (hi-lo)*random.Float64()
	}
	return v
}

// tame reports whether every node under id has a modest value.
func tame(g *expr.Graph, id expr.ID, x, t []float64) bool {
	return !slices.ContainsFunc(g.Values(g.Reachable(id), x, t), func(v float64) bool { return !(math.Abs(v) < 100) })
}

func agree(a, b, tol float64) bool { return math.Abs(a-b) <= tol*(1+math.Abs(a)+math.Abs(b)) }

func seeds() uint64 {
	if testing.Short() {
		return 200
	}
	return 4000
}

func TestEqualExpressionsAreOneNode(t *testing.T) {
	g := expr.NewGraph()
	x, y := g.Var(0), g.Var(1)
	for k := range 1000 { // past several growths of the table
		c := g.Const(float64(k))
		if g.Add(g.Mul(c, x), y) != g.Add(y, g.Mul(x, c)) {
			t.Fatalf("%d x + y has two nodes", k)
		}
	}
	if g.Sub(x, y) == g.Sub(y, x) || g.Neg(g.Neg(x)) != x || g.Const(math.Copysign(0, -1)) != expr.Zero {
		t.Error("the identities are wrong")
	}
}

func TestDegrees(t *testing.T) {
	g := expr.NewGraph()
	x, wave := g.Var(0), g.Unary(expr.Cos, g.Index(0))
	for id, want := range map[expr.ID]expr.Degree{
		wave: expr.Free, g.Div(g.Mul(wave, x), g.Add(wave, expr.One)): expr.Affine,
		g.Square(g.Sub(x, wave)): expr.Quadratic, g.Mul(x, g.Var(1)): expr.Quadratic,
		g.Mul(x, g.Square(x)): expr.Nonlinear, g.Div(wave, x): expr.Nonlinear, g.Binary(expr.Max, x, wave): expr.Nonlinear,
	} {
		if got := g.Degree(id); got != want {
			t.Errorf("%+v has degree %d, want %d", g.Node(id), got, want)
		}
	}
}

// A program skips the stages whose inputs did not change, so it is moved in x
// and in t by turns. Its two ways to a gradient must also agree.
func TestProgramAgreesWithThePlainWalk(t *testing.T) {
	for seed := range seeds() {
		random, g := rand.New(rand.NewPCG(seed, 0)), expr.NewGraph()
		roots := []expr.ID{grow(g, random, 4), grow(g, random, 10)}
		p := g.Compile(roots...)
		p.PrepareSparse(math.MaxInt32)
		x, at := draw(random, variables, 0.1, 2), draw(random, indices, 0.1, 2)
		for step := range 4 {
			copy([][]float64{x, at}[step%2], draw(random, variables, 0.1, 2))
			if p.Eval(x, at); !tame(g, roots[0], x, at) || !tame(g, roots[1], x, at) {
				continue
			}
			for i, want := range g.Values(roots, x, at) {
				if !agree(p.Value(i), want, 1e-9) {
					t.Fatalf("seed %d: root %d is %v, want %v", seed, i, p.Value(i), want)
				}
			}
			gradient, jacobian := make([]float64, variables), make([]float64, 2*variables)
			p.AddGradient(gradient, []float64{2, -3})
			p.Jacobian(jacobian, variables)
			for i, got := range gradient {
				if want := 2*jacobian[i] - 3*jacobian[variables+i]; math.Abs(got+want) < 1e6 && !agree(got, want, 1e-9) {
					t.Fatalf("seed %d: the gradient is %v in reverse and %v forward", seed, got, want)
				}
			}
		}
	}
}

func TestRangeHoldsTheValuesAndConvexIsNeverWrong(t *testing.T) {
	convex := 0
	for seed := range 4 * seeds() {
		random, g := rand.New(rand.NewPCG(seed, 1)), expr.NewGraph()
		id := grow(g, random, 1+int(seed%6))
		lo := []float64{-2, 0, 0.5, -4}[seed%4]
		box := expr.Box{Lower: []float64{lo, lo, lo}, Upper: []float64{lo + 3, lo + 3, lo + 3}, T: []expr.Interval{{Lo: 0, Hi: 1}, {Lo: -1, Hi: 1}}}
		within, claimed := g.Range(id, box), g.Degree(id) > expr.Affine && g.Convex(id, box)
		if claimed {
			convex++
		}
		for range 10 {
			a, b, at := draw(random, variables, lo, lo+3), draw(random, variables, lo, lo+3), draw(random, indices, 0, 1)
			at[1] = 2*at[1] - 1
			if !tame(g, id, a, at) || !tame(g, id, b, at) {
				continue
			}
			value := func(x []float64) float64 { return g.Values([]expr.ID{id}, x, at)[0] }
			if v := value(a); v < within.Lo-1e-9 || v > within.Hi+1e-9 {
				t.Fatalf("seed %d: %v is outside %v", seed, v, within)
			}
			if middle := value([]float64{(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2}); claimed && !(middle <= (value(a)+value(b))/2+1e-9) {
				t.Fatalf("seed %d: called convex, but %v lies above the chord", seed, middle)
			}
		}
	}
	if convex < int(seeds())/20 {
		t.Errorf("only %d expressions were found convex", convex)
	}
}

func TestTermsAddUpToTheExpression(t *testing.T) {
	for seed := range seeds() {
		random, g := rand.New(rand.NewPCG(seed, 2)), expr.NewGraph()
		id, x, at := grow(g, random, 8), draw(random, variables, 0.1, 2), draw(random, indices, 0.1, 2)
		if v := g.Values([]expr.ID{id, g.Sum(g.Terms(id))}, x, at); tame(g, id, x, at) && !agree(v[0], v[1], 1e-9) {
			t.Fatalf("seed %d: %v and %v", seed, v[0], v[1])
		}
	}
}

func TestDerivativesAtTheEdgeOfADomain(t *testing.T) {
	g := expr.NewGraph()
	x, at := g.Var(0), g.Index(0)
	for name, id := range map[string]expr.ID{
		"sqrt(t*x)": g.Unary(expr.Sqrt, g.Mul(at, x)), "t^x": g.Binary(expr.Pow, at, x),
		"sqrt((x-2)^2)": g.Unary(expr.Sqrt, g.Square(g.Sub(x, g.Const(2)))),
	} {
		p, gradient, hessian := g.Compile(id), []float64{0}, []float64{0}
		p.PrepareSparse(100)
		p.Eval([]float64{2}, []float64{0})
		p.AddGradient(gradient, []float64{1})
		p.AddHessian(hessian, 1, []float64{1})
		if p.Value(0) != 0 || gradient[0] != 0 || hessian[0] != 0 {
			t.Errorf("%s at x = 2, t = 0: %v, %v, %v", name, p.Value(0), gradient, hessian)
		}
	}
}

func TestDetailSeesFrequencyAndSpikes(t *testing.T) {
	g := expr.NewGraph()
	at := g.Index(0)
	for id, want := range map[expr.ID]expr.Interval{
		g.Unary(expr.Exp, at): {Lo: 1, Hi: 5},
		g.Mul(g.Var(0), g.Unary(expr.Cos, g.Mul(g.Const(500*math.Pi), at))):                {Lo: 500, Hi: 510},
		g.Unary(expr.Exp, g.Neg(g.Square(g.Div(g.Sub(at, g.Const(0.5)), g.Const(0.001))))): {Lo: 400, Hi: 1000},
	} {
		if got := g.Detail([]expr.ID{id}, 0, expr.Box{T: []expr.Interval{{Lo: 0, Hi: 1}}}); got < want.Lo || got > want.Hi {
			t.Errorf("the detail is %v, want within %v", got, want)
		}
	}
}

func TestEvaluationAllocatesNothing(t *testing.T) {
	random, g := rand.New(rand.NewPCG(1, 1)), expr.NewGraph()
	p := g.Compile(g.Add(grow(g, random, 30), g.Unary(expr.Exp, g.Mul(g.Var(0), g.Index(0)))))
	p.PrepareSparse(math.MaxInt32)
	x, at, out, one := draw(random, variables, 1, 2), draw(random, indices, 1, 2), make([]float64, variables*variables), []float64{1}
	testenv.NoAllocations(t, func() {
		x[0], at[0] = x[0]+0.01, at[0]+0.01
		p.Eval(x, at)
		p.AddGradient(out, one)
		p.Jacobian(out, variables)
		p.AddHessian(out, variables, one)
	})
}

func TestWavesAreAsAccurateAsSinesAndCosines(t *testing.T) {
	for name, multiple := range map[string]func(k float64) float64{
		"whole": func(k float64) float64 { return k }, "of pi": func(k float64) float64 { return k * math.Pi },
		"delayed": func(k float64) float64 { return (k - 20.3) * math.Pi }, "uneven": func(k float64) float64 { return k * k / 300 },
		"nearly even": func(k float64) float64 { return k + 1e-9*math.Mod(k, 3) }, "with gaps": func(k float64) float64 { return k + math.Floor(k/7) },
	} {
		g := expr.NewGraph()
		at := g.Index(0)
		var roots []expr.ID
		for _, angle := range []expr.ID{at, g.Add(at, expr.One), g.Mul(g.Const(3), at), g.Unary(expr.Cos, g.Mul(g.Const(4), at))} {
			for k := range 300 {
				a := g.Mul(g.Const(multiple(float64(k))), angle)
				roots = append(roots, g.Unary(expr.Cos, a), g.Add(g.Unary(expr.Sin, a), g.Mul(g.Const(float64(k%5/4)), a)))
			}
		}
		p := g.Compile(roots...)
		for _, where := range []float64{0, 1e-9, 0.3, -1} {
			p.Eval(nil, []float64{where})
			for i, want := range g.Values(roots, nil, []float64{where}) {
				// The angle is at most 3000, and so has a rounding error of 4e-13.
				if got := p.Value(i); !(math.Abs(got-want) <= 2e-12) {
					t.Fatalf("%s: root %d at t = %v is %v, want %v", name, i, where, got, want)
				}
			}
		}
	}
}

func TestASweepIsEvaluationPointByPoint(t *testing.T) {
	for seed := range seeds() / 4 {
		random, g := rand.New(rand.NewPCG(seed, 3)), expr.NewGraph()
		roots := []expr.ID{grow(g, random, 12), expr.Zero, g.Unary(expr.Exp, g.Index(1))}
		for k := range 6 {
			roots[1] = g.Add(roots[1], g.Mul(g.Var(k%variables), g.Unary(expr.Sin, g.Mul(g.Const(float64(k+2)), g.Index(0)))))
		}
		p, plain := g.Compile(roots...), g.Compile(roots...)
		sweeper := expr.NewSweeper(p, indices, 100)
		grids := [][]float64{draw(random, 6, 0, 1), draw(random, 8, 0, 1), draw(random, 6, 0, 1), draw(random, 100, 0, 1)}
		for _, k := range []int{0, 1, 0, 0, 2, 3, 1, 2} {
			x, points := draw(random, variables, 0.1, 2), grids[k]
			got, want := make([]float64, len(points)/indices*3+3), make([]float64, len(points)/indices*3+3)
			sweeper.Values(got, x, points)
			p.Eval(x, points[len(points)-indices:])
			p.Values(got[len(got)-3:])
			for i := 0; i < len(want); i += 3 {
				plain.Eval(x, points[min(i/3*indices, len(points)-indices):])
				plain.Values(want[i:])
			}
			if slices.Compare(got, want) != 0 {
				t.Fatalf("seed %d, grid %d: got %v, want %v", seed, k, got, want)
			}
		}
	}
}
