package expr

import (
	"math"

	"github.com/forall/forall/internal/interval"
)

// Enclosure is a real number known to lie in an interval, if it exists.
type Enclosure struct {
	interval.Interval
	// Doubt is the gravest over the operations that led to it, and Op is that operation.
	Doubt Doubt
	Op    Op
}

// Doubt says how far operands may stray from an operation's domain.
type Doubt uint8

// The doubts, in rising order.
const (
	Defined   Doubt = iota // inside throughout
	Grazing                // the operand of a root reaches below zero, by Graze at most
	Doubtful               // perhaps outside
	Undefined              // outside throughout
)

// Graze is the most by which rounding is allowed to take the operand of a root below zero.
const Graze = 1e-12

// Enclose returns op(a, b) in interval arithmetic. An operation of one operand ignores b.
func Enclose(op Op, a, b Enclosure) Enclosure {
	e := Enclosure{Interval: Image(op, a.Interval, b.Interval), Op: op}
	e.Doubt = Domain(op, a.Interval, b.Interval, e.Interval)
	if op == Pow && b.Whole() {
		e.Op = Div // a whole power fails only by dividing by zero
	}
	if op.Operands() == 2 && b.Doubt > a.Doubt {
		a = b
	}
	if a.Doubt > Grazing || a.Doubt > e.Doubt { // what follows from a doubtful value means little
		e.Doubt, e.Op = a.Doubt, a.Op
	}
	return e
}

// Image returns an interval that holds op(a, b) wherever it is defined.
func Image(op Op, a, b interval.Interval) interval.Interval {
	switch op {
	case Neg:
		return a.Neg()
	case Exp:
		return a.Exp()
	case Log:
		return a.Log()
	case Sqrt:
		return a.Sqrt()
	case Sin:
		return a.Sin()
	case Cos:
		return a.Cos()
	case Tan:
		return a.Tan()
	case Atan:
		return a.Atan()
	case Tanh:
		return a.Tanh()
	case Abs:
		return a.Abs()
	case Step:
		return interval.Interval{Lo: Apply(Step, a.Lo, 0), Hi: Apply(Step, a.Hi, 0)}
	case Add:
		return a.Add(b)
	case Sub:
		return a.Sub(b)
	case Mul:
		return a.Mul(b)
	case Div:
		return a.Div(b)
	case Pow:
		return a.Pow(b)
	case Min:
		return a.Min(b)
	case Max:
		return a.Max(b)
	}
	panic("expr: a leaf is not an operation")
}

// Domain says whether op(a, b), whose [Image] is given, is defined.
func Domain(op Op, a, b, image interval.Interval) Doubt {
	switch {
	case op == Div:
		return nonZero(b)
	case op == Tan && !image.Bounded():
		return Doubtful
	case op == Log && a.Hi <= 0:
		return Undefined
	case op == Log && a.Lo <= 0:
		return Doubtful
	case op == Sqrt:
		return nonNegative(a)
	case op != Pow, a.Lo > 0, b.Lo >= 0 && (a.Lo == 0 || b.Whole()):
		return Defined
	case b.Whole():
		return nonZero(a)
	case math.Ceil(b.Lo) <= b.Hi: // the exponent may be whole
		return Doubtful
	case b.Lo > 0:
		return nonNegative(a)
	case a.Hi <= 0:
		return Undefined
	}
	return Doubtful
}

func nonZero(a interval.Interval) Doubt {
	switch {
	case !a.Has(0):
		return Defined
	case a.Lo == a.Hi:
		return Undefined
	}
	return Doubtful
}

func nonNegative(a interval.Interval) Doubt {
	switch {
	case a.Lo >= 0:
		return Defined
	case a.Hi < 0:
		return Undefined
	case a.Lo >= -Graze:
		return Grazing
	}
	return Doubtful
}

// exactConstants is what an exact graph knows beyond an ordinary one.
type exactConstants struct {
	enclosures []Enclosure  // by a constant's A; entry 0 is unused
	folded     map[[3]ID]ID // by operation and operands
	pi         ID
}

// NewExactGraph returns a graph for proofs. It folds constants to the same
// float64 Values as any other, so a model takes the same shape in it. But a
// constant that was rounded keeps an enclosure of the real number, takes no part
// in identities, and is one node with another only if both were made alike.
func NewExactGraph() *Graph {
	g := NewGraph()
	g.exact = &exactConstants{enclosures: make([]Enclosure, 1), folded: map[[3]ID]ID{}}
	g.exact.pi = g.Rounded(math.Pi, Enclosure{Interval: interval.Pi()})
	return g
}

// Exact reports whether the graph came from [NewExactGraph].
func (g *Graph) Exact() bool { return g.exact != nil }

// Pi returns the constant pi.
func (g *Graph) Pi() ID {
	if g.exact == nil {
		return g.Const(math.Pi)
	}
	return g.exact.pi
}

// Rounded returns a constant that was computed as v and truly lies in e.
func (g *Graph) Rounded(v float64, e Enclosure) ID {
	if g.exact == nil || e.Doubt == Defined && e.Interval == interval.Point(v) {
		return g.Const(v)
	}
	g.exact.enclosures = append(g.exact.enclosures, e)
	return g.intern(Node{Op: Const, A: ID(len(g.exact.enclosures) - 1), Value: v})
}

// Enclosure returns the real number for which the constant id stands.
func (g *Graph) Enclosure(id ID) Enclosure {
	n := &g.nodes[id]
	if n.A == 0 {
		return Enclosure{Interval: interval.Point(n.Value)}
	}
	return g.exact.enclosures[n.A]
}

// foldConstants returns the constant op(a, b).
func (g *Graph) foldConstants(op Op, a, b ID) ID {
	v := Apply(op, g.nodes[a].Value, g.nodes[b].Value)
	if g.exact == nil {
		return g.Const(v)
	}
	key := [3]ID{ID(op), a, b}
	id, ok := g.exact.folded[key]
	if !ok {
		if id = g.Rounded(v, Enclose(op, g.Enclosure(a), g.Enclosure(b))); g.nodes[id].A != 0 {
			g.exact.folded[key] = id
		}
	}
	return id
}

// Enclosures returns the values of the roots for the variables x and for all t
// in a box, by interval arithmetic on each operation as it was written.
func (g *Graph) Enclosures(roots []ID, x []float64, t []interval.Interval) []Enclosure {
	return fold(g, roots, everything, func(id ID, n Node, a, b Enclosure) Enclosure {
		switch n.Op {
		case Const:
			return g.Enclosure(id)
		case Var:
			return Enclosure{Interval: interval.Point(x[n.A])}
		case Index:
			return Enclosure{Interval: t[n.A]}
		}
		return Enclose(n.Op, a, b)
	})
}
