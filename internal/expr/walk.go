package expr

import "slices"

// Reachable returns the roots and all nodes under them, in ascending order.
func (g *Graph) Reachable(roots ...ID) []ID {
	return g.order(roots, everything)
}

// order is Reachable, but looks under only those nodes that open accepts. Until
// the next walk, g.position gives each returned node's place in the list. The
// cost does not depend on the size of the rest of the graph.
func (g *Graph) order(roots []ID, open func(Node) bool) []ID {
	var found []ID
	g.position = append(g.position, make([]int32, len(g.nodes)-len(g.position))...)
	visit := func(id ID) {
		if g.position[id] >= 0 {
			g.position[id] = -1
			if len(found) == cap(found) { // append would grow a long list by only a quarter
				found = slices.Grow(found, len(found)+8)
			}
			found = append(found, id)
		}
	}
	for _, id := range roots {
		visit(id)
	}
	for i := 0; i < len(found); i++ {
		if n := g.nodes[found[i]]; n.Op.Operands() > 0 && open(n) {
			visit(n.A)
			if n.Op.Operands() == 2 {
				visit(n.B)
			}
		}
	}
	if len(found) < len(g.nodes)/16 {
		slices.Sort(found)
	} else { // reading the marks in order is cheaper than sorting
		found = found[:0]
		for id, mark := range g.position {
			if mark < 0 {
				found = append(found, ID(id))
			}
		}
	}
	for i, id := range found {
		g.position[id] = int32(i)
	}
	return found
}

// fold computes a T for each node under the roots from those of its operands,
// and returns the roots'. A node that open refuses gets zero Ts for operands.
// The function f may add nodes, but must not walk the graph.
func fold[T any](g *Graph, roots []ID, open func(Node) bool, f func(id ID, n Node, a, b T) T) []T {
	list := g.order(roots, open)
	all := make([]T, len(list))
	for i, id := range list {
		var a, b T
		n := g.nodes[id]
		if n.Op.Operands() > 0 && open(n) {
			a = all[g.position[n.A]]
			if n.Op.Operands() == 2 {
				b = all[g.position[n.B]]
			}
		}
		all[i] = f(id, n, a, b)
	}
	results := make([]T, len(roots))
	for i, id := range roots {
		results[i] = all[g.position[id]]
	}
	return results
}

func everything(Node) bool { return true }

// Values returns the roots' values at one point, an operation at a time as they
// were written. A [Program] is the fast way.
func (g *Graph) Values(roots []ID, x, t []float64) []float64 {
	return fold(g, roots, everything, func(_ ID, n Node, a, b float64) float64 {
		switch n.Op {
		case Const:
			return n.Value
		case Var:
			return x[n.A]
		case Index:
			return t[n.A]
		}
		return Apply(n.Op, a, b)
	})
}

// Derivatives returns the roots' derivatives in t[k].
func (g *Graph) Derivatives(roots []ID, k int) []ID {
	depends := func(n Node) bool { return n.Indices&(1<<k) != 0 }
	return fold(g, roots, depends, func(id ID, n Node, da, db ID) ID {
		if !depends(n) {
			return Zero
		}
		return g.chainRule(id, n, da, db)
	})
}

// chainRule returns the derivative of the node v, given those of its operands.
func (g *Graph) chainRule(v ID, n Node, da, db ID) ID {
	a, b := n.A, n.B
	switch n.Op {
	case Index:
		return One
	case Neg:
		return g.Neg(da)
	case Exp:
		return g.Mul(v, da)
	case Log:
		return g.Div(da, a)
	case Sqrt:
		return g.Div(da, g.Add(v, v))
	case Sin:
		return g.Mul(g.Unary(Cos, a), da)
	case Cos:
		return g.Mul(g.Unary(Sin, a), g.Neg(da))
	case Tan:
		return g.Mul(g.Add(One, g.Square(v)), da)
	case Atan:
		return g.Div(da, g.Add(One, g.Square(a)))
	case Tanh:
		return g.Mul(g.Sub(One, g.Square(v)), da)
	case Abs:
		return g.choose(a, da, g.Neg(da))
	case Add, Sub:
		return g.Binary(n.Op, da, db)
	case Mul:
		return g.Add(g.Mul(da, b), g.Mul(a, db))
	case Div:
		return g.Div(g.Sub(da, g.Mul(v, db)), b)
	case Pow:
		d := g.Mul(g.Mul(b, g.Binary(Pow, a, g.Sub(b, One))), da)
		if db == Zero {
			return d
		}
		return g.Add(d, g.Mul(g.Mul(v, g.Unary(Log, a)), db))
	case Min:
		return g.choose(g.Sub(b, a), da, db)
	case Max:
		return g.choose(g.Sub(a, b), da, db)
	}
	return Zero // Step
}

// choose returns a where sign >= 0, and b elsewhere.
func (g *Graph) choose(sign, a, b ID) ID {
	step := g.Unary(Step, sign)
	return g.Add(g.Mul(step, a), g.Mul(g.Sub(One, step), b))
}
