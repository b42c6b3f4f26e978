package fuzz

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/format"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/model"
)

// FuzzModel reads and solves any text. An error must have a place inside the
// text, and an optimal point must pass the independent check.
func FuzzModel(f *testing.F) {
	for _, pattern := range []string{"../cases/*.forall", "../model/testdata/classical/price*.forall"} {
		paths, _ := filepath.Glob(pattern)
		for _, path := range paths {
			source, err := os.ReadFile(path)
			if err != nil {
				f.Fatal(err)
			}
			f.Add(string(source))
		}
	}
	f.Add("var x[2] in [0, [1, 2]] start 1\nmaximize min(x) - norm(x - [1, 2])\nfor i in 1..2 where i != 1: 0 ≤ x[i]² ≤ 3")
	f.Add("param A = [[1, 2], [3, 4]]\nvar X symmetric 2\nvar s\nminimize s + sum(abs(X))\npsd [[X, A], [A', s*eye(2)]]\nX[1, :] == A[2, :]")
	f.Add("let T(k, t) = if(k < 1, 1, t*T(k - 1, t))\nvar a\nminimize a\n∀ s ∈ {0, 1} ∪ [2, 3], t in [0, s] where s + t <= 4: T(2, t) <= a")
	f.Add("var X[2, 0..1]\nlet M = matrix(i in 1..2, j in 0..1, mod(i, 2)*X[i,j])\nminimize trace(M'*M) + prod(v in diag(X), v)\nX^2 >= ones(2, 2)")
	limits := format.Limits{Size: 40, Nodes: 3000, Depth: 30}
	f.Fuzz(func(t *testing.T, source string) {
		var res *model.Result
		m, err := model.Parse("m", source, limits)
		if err == nil {
			res, err = m.Solve(t.Context(), model.Settings{Settings: forall.Settings{MaxIterations: 30, TimeLimit: 50 * time.Millisecond, MaxMemory: 64 << 20}})
		}
		var placed *format.Error
		if errors.As(err, &placed) && placed.Line > 0 {
			if lines := 1 + strings.Count(source, "\n") + strings.Count(source, "\r"); placed.Line > lines || placed.Col > 1+len(source) {
				t.Fatalf("the error is outside the text: %v", err)
			}
		}
		if err != nil || res.Status != forall.Optimal {
			return
		}
		report, err := m.Check(t.Context(), res.Variables)
		if err != nil || !(math.Abs(report.Objective-res.Objective) <= 1e-12*math.Abs(res.Objective)) {
			t.Fatalf("optimal at %v, but the check gives %+v, %v", res.Objective, report, err)
		}
		for i, c := range report.Constraints {
			if c.Kind != model.ForAll && c.Slack != res.Constraints[i].Slack {
				t.Fatalf("line %d has slack %v in the result and %v in the check", c.Line, res.Constraints[i].Slack, c.Slack)
			}
		}
	})
}

// modelExpression builds an expression in two variables and two indices, from
// three bytes a node.
func modelExpression(g *expr.Graph, code []byte) expr.ID {
	pool := []expr.ID{g.Const(2), g.Const(-0.7), g.Index(0), g.Index(1), g.Var(0), g.Var(1)}
	for ; len(code) >= 3 && len(pool) < 24; code = code[3:] {
		op := expr.Neg + expr.Op(code[0])%(expr.Max-expr.Neg+1)
		a, b := pool[len(pool)-1-int(code[1])%len(pool)], pool[int(code[2])%len(pool)]
		switch {
		case op == expr.Step:
			pool = append(pool, g.Binary(expr.Pow, a, g.Const(float64(code[2]%8)-3)))
		case op.Operands() == 1:
			pool = append(pool, g.Unary(op, a))
		default:
			pool = append(pool, g.Binary(op, a, b))
		}
	}
	return pool[len(pool)-1]
}

// modelIsSmooth reports whether no node under id is large, or near a kink or a pole.
func modelIsSmooth(g *expr.Graph, id expr.ID, x, t []float64) bool {
	return !slices.ContainsFunc(g.Reachable(id), func(id expr.ID) bool {
		n := g.Node(id)
		if n.Op.Operands() == 0 {
			return !(math.Abs(n.Value) < 20)
		}
		v := g.Values([]expr.ID{id, n.A, n.B}, x, t)
		clearance := map[expr.Op]float64{
			expr.Abs: v[1], expr.Log: v[1], expr.Sqrt: v[1], expr.Pow: v[1], expr.Div: v[2], expr.Min: v[1] - v[2], expr.Max: v[1] - v[2],
		}
		gap, singular := clearance[n.Op]
		return !(math.Abs(v[0]) < 20) || singular && math.Abs(gap) < 0.05 ||
			n.Op == expr.Pow && v[1] < 0 && g.Node(n.B).Op != expr.Const
	})
}

// FuzzModelDerivatives compares the first and second derivatives in x and t
// with central differences of the order below.
func FuzzModelDerivatives(f *testing.F) {
	for op := range byte(expr.Max - expr.Neg + 1) {
		const add, mul = byte(expr.Add - expr.Neg), byte(expr.Mul - expr.Neg)
		f.Add([]byte{mul, 0, 2, mul, 2, 3, add, 0, 6, op, 0, 7, mul, 0, 6}, 0.7, 1.3, 0.4, 0.9)
	}
	f.Fuzz(func(t *testing.T, code []byte, x0, x1, t0, t1 float64) {
		g := expr.NewGraph()
		id, z := modelExpression(g, code), []float64{x0, x1, t0, t1}
		if !(math.Abs(x0)+math.Abs(x1)+math.Abs(t0)+math.Abs(t1) < 20) || !modelIsSmooth(g, id, z[:2], z[2:]) {
			return
		}
		slopes := slices.Concat(g.Derivatives([]expr.ID{id}, 0), g.Derivatives([]expr.ID{id}, 1))
		p := g.Compile(slices.Concat([]expr.ID{id}, slopes, g.Derivatives(slopes, 0), g.Derivatives(slopes, 1))...)
		p.PrepareSparse(math.MaxInt32)
		// first returns the value and the four first derivatives.
		first := func() [5]float64 {
			p.Eval(z[:2], z[2:])
			out := [5]float64{0: g.Values([]expr.ID{id}, z[:2], z[2:])[0], 3: p.Value(1), 4: p.Value(2)}
			p.AddGradient(out[1:3], []float64{1, 0, 0, 0, 0, 0, 0})
			return out
		}
		at := first()
		hessian, jacobian := make([]float64, 4), make([]float64, 2*p.Len())
		p.AddHessian(hessian, 2, []float64{1, 0, 0, 0, 0, 0, 0})
		p.Jacobian(jacobian, 2)
		exact := [4][5]float64{
			{at[1], hessian[0], hessian[1], jacobian[2], jacobian[4]},
			{at[2], hessian[2], hessian[3], jacobian[3], jacobian[5]},
			{at[3], jacobian[2], jacobian[3], p.Value(3), p.Value(4)},
			{at[4], jacobian[4], jacobian[5], p.Value(5), p.Value(6)},
		}
		for k, center := range slices.Clone(z) {
			difference := func(h float64) (d [5]float64) {
				z[k] = center + h
				ahead := first()
				z[k] = center - h
				for i, behind := range first() {
					d[i] = (ahead[i] - behind) / (2 * h)
				}
				z[k] = center
				return d
			}
			coarse, fine := difference(1e-5), difference(1e-6)
			for i, want := range fine {
				// The two differences disagree by about the error of the worse.
				if tol := 10*math.Abs(want-coarse[i]) + 1e-4*(1+math.Abs(want)+math.Abs(at[i])); math.Abs(exact[k][i]-want) > tol || math.IsNaN(exact[k][i]) {
					t.Fatalf("the derivative of entry %d along %d is %v, and differences give %v", i, k, exact[k][i], want)
				}
			}
		}
	})
}
