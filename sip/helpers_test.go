package sip_test

import (
	"context"
	"math"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
	"github.com/forall/forall/sip"
)

func solve(t *testing.T, p sip.Problem, settings sip.Settings) *sip.Result {
	t.Helper()
	res, err := sip.Solve(context.Background(), p, settings)
	if err != nil {
		t.Fatal(err)
	}
	return res
}

// optimum solves with the default settings, and requires the value to a relative tolerance.
func optimum(t *testing.T, p sip.Problem, want, tol float64) *sip.Result {
	t.Helper()
	res := solve(t, p, sip.Settings{})
	requireOptimum(t, res, want, tol)
	return res
}

func requireOptimum(t *testing.T, res *sip.Result, want, tol float64) {
	t.Helper()
	t.Logf("%d iterations, %d QPs, error %.1e", res.Iterations, res.Subproblems, res.Objective-want)
	if want != 0 {
		tol *= math.Abs(want)
	}
	if res.Status != forall.Optimal || !(math.Abs(res.Objective-want) <= tol) {
		t.Fatalf("%v (%s) at %.12g with %+v, want optimal at %.12g", res.Status, res.Reason, res.Objective, res.Residuals, want)
	}
}

func requireClose(t *testing.T, name string, got, want []float64, tol float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s is %v, want %v", name, got, want)
	}
	for i := range got {
		if !(math.Abs(got[i]-want[i]) <= tol) {
			t.Fatalf("entry %d of %s is %v, want %v", i, name, got[i], want[i])
		}
	}
}

func linear(c ...float64) forall.Function {
	return forall.Function{
		Value:    func(x []float64) float64 { return vec.Dot(c, x) },
		Gradient: func(dst, _ []float64) { copy(dst, c) },
		Linear:   true,
	}
}

// last is the objective x[n-1].
func last(n int) forall.Function {
	c := make([]float64, n)
	c[n-1] = 1
	return linear(c...)
}

// rows returns the functions a'x - b, each given as a and then b.
func rows(data ...[]float64) forall.Functions {
	return forall.Functions{
		Len: len(data), Linear: true,
		Value: func(dst, x []float64) {
			for i, row := range data {
				dst[i] = vec.Dot(row[:len(x)], x) - row[len(x)]
			}
		},
		Jacobian: func(dst, x []float64) {
			for i, row := range data {
				copy(dst[i*len(x):], row[:len(x)])
			}
		},
	}
}

// minimax is the best uniform fit of a target by the n functions that basis
// writes. The last of the n+1 variables is the error.
func minimax(set index.Set, n int, basis func(a, t []float64) (target float64)) sip.Problem {
	p := sip.Problem{N: n + 1, Objective: last(n + 1)}
	for _, sign := range []float64{1, -1} {
		p.ForAll = append(p.ForAll, sip.Constraint{Set: set, Affine: func(a, t []float64) float64 {
			b := basis(a[:n], t)
			vec.Scale(a, sign)
			a[n] = -1
			return sign * b
		}})
	}
	return p
}

func powers(a []float64, t float64) {
	for i, power := 0, 1.0; i < len(a); i, power = i+1, power*t {
		a[i] = power
	}
}

// symmetric is the block whose upper triangle, by rows, is the first variables.
func symmetric(m int) lmi.Block {
	block := lmi.Block{Size: m}
	for i := range m {
		for j := i; j < m; j++ {
			block.Entries = append(block.Entries, lmi.Entry{Var: len(block.Entries), Row: i, Col: j, Value: 1})
		}
	}
	return block
}

// worstOnFineGrid samples each constraint evenly, with none of the solver's search.
func worstOnFineGrid(p sip.Problem, x []float64) (worst float64) {
	a := make([]float64, p.N)
	for _, c := range p.ForAll {
		steps := []int{20011, 211, 37}[c.Set.Dim()-1]
		if testing.Short() {
			steps /= 8
		}
		for _, box := range c.Set.Boxes {
			t, h := make([]float64, len(box)), make([]float64, c.Set.Where.Len)
			for node := range int(math.Pow(float64(steps+1), float64(len(box)))) {
				for k, r := range box {
					t[k] = r.Lo + (r.Hi-r.Lo)*float64(node%(steps+1))/float64(steps)
					node /= steps + 1
				}
				if len(h) > 0 {
					if c.Set.Where.Value(h, t); h[0] < 0 {
						continue
					}
				}
				if clear(a); c.Affine != nil {
					b := c.Affine(a, t)
					worst = max(worst, vec.Dot(a, x)-b)
				} else {
					worst = max(worst, c.Value(x, t))
				}
			}
		}
	}
	return worst
}
