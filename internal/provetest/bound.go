package provetest

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/prove"
)

// tree is an expression that knows nothing of a graph's folding and sharing.
type tree struct {
	op    expr.Op
	a, b  *tree
	value float64 // of a constant, with NaN for pi; or the position of an index
	id    expr.ID
}

type generator struct {
	*rand.Rand
	g    *expr.Graph
	dim  int
	made []*tree
}

func (r *generator) constant(v float64) *tree {
	if math.IsNaN(v) {
		return &tree{op: expr.Const, value: v, id: r.g.Pi()}
	}
	return &tree{op: expr.Const, value: v, id: r.g.Const(v)}
}

func (r *generator) node(op expr.Op, a, b *tree) *tree {
	t := &tree{op: op, a: a, b: b}
	if b == nil {
		t.id = r.g.Unary(op, a.id)
	} else {
		t.id = r.g.Binary(op, a.id, b.id)
	}
	if t.id == expr.Zero || t.id == expr.One { // the language has 0*a = 0 even where a is undefined
		return r.constant(float64(t.id))
	}
	r.made = append(r.made, t)
	return t
}

func (r *generator) leaf() *tree {
	switch r.IntN(10) {
	case 0:
		return r.constant([]float64{math.NaN(), 1, 2, 3, -1, 0.1, 30, 1e-3}[r.IntN(8)])
	case 1, 2:
		return r.constant(2 * r.NormFloat64())
	case 3:
		if r.made != nil {
			return r.made[r.IntN(len(r.made))]
		}
	}
	k := r.IntN(r.dim)
	return &tree{op: expr.Index, value: float64(k), id: r.g.Index(k)}
}

func (r *generator) expression(depth int) *tree {
	if depth == 0 || r.IntN(8) == 0 {
		return r.leaf()
	}
	op, a := Operations[r.IntN(len(Operations))], r.expression(depth-1)
	if r.IntN(3) == 0 {
		op = []expr.Op{expr.Add, expr.Sub, expr.Mul}[r.IntN(3)]
	}
	positive := func(t *tree) *tree { // most of the time, so that most expressions are defined
		if r.IntN(5) == 0 {
			return t
		}
		return r.node(expr.Add, r.node(expr.Mul, t, t), r.constant(r.Float64()))
	}
	switch {
	case op == expr.Log, op == expr.Sqrt:
		return r.node(op, positive(a), nil)
	case op.Operands() == 1:
		return r.node(op, a, nil)
	case op == expr.Div:
		return r.node(op, a, positive(r.expression(depth-1)))
	case op == expr.Pow && r.IntN(2) == 0:
		return r.node(op, a, r.constant(float64(r.IntN(13)-1)))
	case op == expr.Pow:
		return r.node(op, positive(a), r.expression(min(depth-1, 1)))
	}
	return r.node(op, a, r.expression(depth-1))
}

// at returns the tree's value, or nil where it is undefined. It clears trusted if
// a value on the way is so large that the precision would not do.
func (t *tree) at(index []float64, trusted *bool) *big.Float {
	const p = arithmetic(320)
	switch {
	case t.op == expr.Index:
		return p.of(index[int(t.value)])
	case t.op == expr.Const && math.IsNaN(t.value):
		return p.new().Set(pi())
	case t.op == expr.Const:
		return p.of(t.value)
	}
	a, b := t.a.at(index, trusted), p.of(0)
	if t.b != nil {
		b = t.b.at(index, trusted)
	}
	if a == nil || b == nil || !*trusted {
		return nil
	}
	v := p.apply(t.op, a, b)
	if v != nil && (exponent(v) > 60 || exponent(v) < -150) {
		*trusted = false
	}
	return v
}

// CheckBound draws a constraint and an index set from a seed, bounds its largest
// value, and verifies the outcome at the worst of many samples. It returns the
// obstacle, so that a caller can see that proofs do succeed.
//
// A limit is subtracted that is just above or below the largest sample, and both
// the budget and the size of the set range down to where only rounding is left.
func CheckBound(seed uint64) (prove.Obstacle, error) {
	r := &generator{Rand: rand.New(rand.NewPCG(seed, 6)), g: expr.NewExactGraph()}
	r.dim = 1 + r.IntN(3)
	root := r.expression(2 + r.IntN(4))
	var set prove.Set
	var sides [][2]float64
	width := []float64{2, 2, 1, 0.1, 1e-3, 1e-8, 1e-15, 0}[r.IntN(8)]
	for range r.dim {
		lo := []float64{0, -width / 2, r.NormFloat64()}[r.IntN(3)]
		sides = append(sides, [2]float64{lo, lo + width})
		set.Axes = append(set.Axes, [][2]expr.ID{{r.g.Const(lo), r.g.Const(lo + width)}})
	}
	sample := func() []float64 {
		t := make([]float64, r.dim)
		for k, side := range sides {
			t[k] = min(max(side[0]+width*(1.2*r.Float64()-0.1), side[0]), side[1])
		}
		return t
	}
	var where []*tree
	for range max(r.IntN(6)-2, 0) { // each boundary passes through the box
		h := r.expression(1 + r.IntN(2))
		if level := r.g.Values([]expr.ID{h.id}, nil, sample())[0]; math.Abs(level) < 1e9 {
			h = r.node(expr.Sub, h, r.constant(level))
			where, set.Where = append(where, h), append(set.Where, h.id)
		}
	}

	worst, value, undefined := search(r, root.id, set.Where, sample)
	if math.Abs(value) < 1e9 {
		root = r.node(expr.Sub, root, r.constant(value+[]float64{0, 1e-6, -1e-7, 1e-2}[r.IntN(4)]))
	}
	o := prove.ForAll(r.g, root.id, nil, set, prove.Goal{Tol: 1e-8, Strict: r.IntN(4) == 0, Boxes: []int{1, 8, 1000, 1000}[r.IntN(4)]})
	if !(o.Lower <= o.Upper) || (o.Obstacle == prove.None) != (o.Upper <= 1e-8) {
		return o.Obstacle, fmt.Errorf("seed %d: the outcome %+v contradicts itself", seed, o)
	}
	for i, t := range [][]float64{o.Worst, worst, undefined, sample()} {
		if t == nil {
			continue
		}
		member, trusted := true, true
		for _, h := range where {
			v := h.at(t, &trusted)
			member = member && v != nil && v.Sign() >= 0
		}
		const slack = 1e-60 // for the reference's own rounding
		switch v := root.at(t, &trusted); {
		case !trusted:
		case i == 0 && (!member || v != nil && difference(v, o.Lower) < -slack):
			return o.Obstacle, fmt.Errorf("seed %d: the witness %v (member: %v) has the value %v, below %v", seed, t, member, v, o.Lower)
		case member && v == nil && o.Upper <= math.MaxFloat64 && i == 2:
			return o.Obstacle, fmt.Errorf("seed %d: the bound is %v, but there is no value at %v", seed, o.Upper, t)
		case member && v != nil && difference(v, o.Upper) > slack:
			return o.Obstacle, fmt.Errorf("seed %d: the bound is %v, but the value at %v is %.25g", seed, o.Upper, t, v)
		}
	}
	return o.Obstacle, nil
}

func difference(a *big.Float, b float64) float64 {
	d, _ := new(big.Float).Sub(a, big.NewFloat(b)).Float64()
	return d
}

// search samples in float64, ever closer to the best so far. It also returns a
// member at which the root is NaN, if it meets one.
func search(r *generator, root expr.ID, where []expr.ID, sample func() []float64) (worst []float64, value float64, undefined []float64) {
	program := r.g.Compile(append([]expr.ID{root}, where...)...)
	value = math.Inf(-1)
	for i := range 1500 {
		t := sample()
		for k := range worst {
			if i > 500 {
				t[k] = worst[k] + (t[k]-worst[k])*math.Pow(0.98, float64(i-500))
			}
		}
		program.Eval(nil, t)
		member := true
		for j := range where {
			member = member && program.Value(1+j) >= 0
		}
		if v := program.Value(0); member && v > value {
			worst, value = t, v
		} else if member && math.IsNaN(v) {
			undefined = t
		}
	}
	return worst, value, undefined
}
