package expr

import (
	"math"
	"slices"
)

// trend is the set of ways in which an expression may move as one of its nodes grows.
type trend uint8

const (
	rises trend = 1 << iota
	falls
	either = rises | falls
)

// through returns the trend in an operand, given that the derivative in it has the sign of slope.
func (t trend) through(slope Interval) trend {
	switch {
	case t == 0 || slope.Lo >= 0:
		return t
	case slope.Hi <= 0:
		return t>>1 | (t&rises)<<1 // rises and falls change places
	}
	return either
}

// Monotone offers take, from the top down, each nonlinear node in which root is
// monotone throughout the box, with the node's range. It does not look under a
// node that take accepts. The function take must not walk the graph.
func (g *Graph) Monotone(root ID, box Box, take func(id ID, rising bool, values Interval) bool) {
	list := g.Reachable(root)
	ranges := fold(g, list, everything, func(_ ID, n Node, a, b Interval) Interval { return box.rangeOf(n, a, b) })
	trends := make([]trend, len(list))
	trends[len(list)-1] = rises
	for i, id := range slices.Backward(list) {
		n, t := g.nodes[id], trends[i]
		if n.Degree != Nonlinear || t == 0 {
			continue
		}
		if t != either && take(id, t == rises, ranges[i]) {
			continue
		}
		a, b := g.position[n.A], g.position[n.A]
		if n.Op.Operands() == 2 {
			b = g.position[n.B]
		}
		base := ranges[a]
		if power := g.nodes[n.B].Value; t == falls && (n.Op == Log || n.Op == Sqrt || n.Op == Pow && power > 0 && power != math.Trunc(power)) {
			base.Lo = max(base.Lo, 0) // a smaller operand that is in the domain shows that the true one is
		}
		da, db := slopeSigns(n.Op, base, ranges[b])
		trends[a] |= t.through(da)
		if n.Op.Operands() == 2 {
			trends[b] |= t.through(db)
		}
	}
}

// slopeSigns returns intervals with the signs of the derivatives of op(a, b).
func slopeSigns(op Op, a, b Interval) (da, db Interval) {
	up, down := Interval{1, 1}, Interval{-1, -1}
	switch op {
	case Exp, Atan, Tanh, Add, Min, Max:
		return up, up
	case Log, Sqrt:
		if a.Lo >= 0 { // else moving a could move the edge of the domain
			return up, up
		}
	case Neg:
		return down, down
	case Sub:
		return up, down
	case Abs:
		return a, a
	case Mul:
		return b, a
	case Div:
		if b.Lo >= 0 || b.Hi <= 0 {
			return b, Interval{-a.Hi, -a.Lo}
		}
		return b, wholeLine
	case Pow:
		if a.Lo >= 0 {
			return b, Interval{math.Log(a.Lo), math.Log(a.Hi)}
		}
	}
	return wholeLine, wholeLine
}

// Replace returns root with some of its nonlinear nodes replaced by others.
func (g *Graph) Replace(root ID, by map[ID]ID) ID {
	nonlinear := func(n Node) bool { return n.Degree == Nonlinear }
	return fold(g, []ID{root}, nonlinear, func(id ID, n Node, a, b ID) ID {
		switch other, ok := by[id]; {
		case ok:
			return other
		case !nonlinear(n):
			return id
		case n.Op.Operands() == 1:
			return g.Unary(n.Op, a)
		}
		return g.Binary(n.Op, a, b)
	})[0]
}
