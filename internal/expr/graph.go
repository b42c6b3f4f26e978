// Package expr holds scalar expressions in the variables x and the indices t as
// one directed acyclic graph, and evaluates and differentiates them.
//
// Equal expressions are one node, and a node's operands have smaller IDs than
// it has, so ascending order is an order of evaluation.
//
// Building a graph rounds in one place only: an operation whose operands are
// all constants is done at once in float64, and its result is the constant from
// then on. So 1/3 and 2*pi are float64 numbers. Every other rewriting is an
// identity over the reals: a+0, a-0, a*1, a/1 and a^1 are a; 0-a and a*-1 are
// -a; --a is a; a^0 is 1; and a*0 is 0 even where a is undefined. Operands of
// commutative operations are sorted. Sums and products are never regrouped.
// A graph from [NewExactGraph] also keeps track of that one rounding.
package expr

// MaxIndices is the largest number of indices t in one expression.
const MaxIndices = 3

// ID names a node of a [Graph].
type ID int32

// The constants that every graph starts with.
const (
	Zero ID = iota
	One
)

// Op is the operation of a node.
type Op uint8

// The operations: leaves, then those of one operand, then those of two.
const (
	Const Op = iota // Value
	Var             // x[A]
	Index           // t[A]

	Neg
	Exp
	Log
	Sqrt
	Sin
	Cos
	Tan
	Atan
	Tanh
	Abs
	Step // 1 if A >= 0, else 0. Only derivatives hold it.

	Add
	Sub
	Mul
	Div
	Pow // as math.Pow: a negative base needs a whole exponent, and 0^0 is 1
	Min
	Max
)

// Operands returns how many of a node's A and B are other nodes.
func (op Op) Operands() int {
	switch {
	case op >= Add:
		return 2
	case op >= Neg:
		return 1
	}
	return 0
}

// Node is one operation.
type Node struct {
	Op Op
	// Degree classifies the node as a function of x, for any fixed t.
	Degree Degree
	// Indices has bit k set if the node depends on t[k].
	Indices uint8
	A, B    ID
	Value   float64
}

// Degree is the degree of an expression as a polynomial in x.
type Degree uint8

// The degrees. Nonlinear covers all that is not of a lower one.
const (
	Free Degree = iota
	Affine
	Quadratic
	Nonlinear
)

// Graph is a set of expressions. It only grows, and serves one goroutine at a time.
type Graph struct {
	nodes []Node
	vars  []ID // by unknown; Zero until it has a node
	lookup
	position []int32 // see order
	expected int     // see Expect
	exact    *exactConstants
}

// NewGraph returns a graph that holds Zero and One.
func NewGraph() *Graph {
	g := &Graph{}
	g.Const(0)
	g.Const(1)
	return g
}

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.nodes) }

// Node returns the node called id.
func (g *Graph) Node(id ID) Node { return g.nodes[id] }

// Degree returns the degree of id in x.
func (g *Graph) Degree(id ID) Degree { return g.nodes[id].Degree }

// Constant returns the value of id, and whether it is a constant.
func (g *Graph) Constant(id ID) (float64, bool) {
	n := &g.nodes[id]
	return n.Value, n.Op == Const
}

// Const returns the constant v.
func (g *Graph) Const(v float64) ID {
	if v == 0 {
		v = 0 // one zero, the positive one
	}
	return g.intern(Node{Op: Const, Value: v})
}

// Var returns x[i].
func (g *Graph) Var(i int) ID {
	if i >= len(g.vars) {
		g.vars = append(g.vars, make([]ID, i+1-len(g.vars))...)
	}
	if g.vars[i] == Zero {
		g.vars[i] = g.add(Node{Op: Var, A: ID(i), Degree: Affine})
	}
	return g.vars[i]
}

// Index returns t[k].
func (g *Graph) Index(k int) ID { return g.intern(Node{Op: Index, A: ID(k), Indices: 1 << k}) }

// Unary returns op(a).
func (g *Graph) Unary(op Op, a ID) ID {
	n := g.nodes[a]
	switch {
	case n.Op == Const:
		return g.foldConstants(op, a, Zero)
	case op == Neg && n.Op == Neg:
		return n.A
	case op != Neg && n.Degree != Free:
		n.Degree = Nonlinear
	}
	return g.intern(Node{Op: op, A: a, Degree: n.Degree, Indices: n.Indices})
}

// Binary returns op(a, b).
func (g *Graph) Binary(op Op, a, b ID) ID {
	if a > b && (op == Add || op == Mul || op == Min || op == Max) {
		a, b = b, a
	}
	p, q := g.nodes[a], g.nodes[b]
	switch {
	case p.Op == Const && q.Op == Const:
		return g.foldConstants(op, a, b)
	case op == Add && a == Zero, op == Mul && a == One:
		return b
	case op == Sub && b == Zero, (op == Div || op == Pow) && b == One, op == Mul && a == Zero:
		return a
	case op == Sub && a == Zero, op == Mul && p == Node{Op: Const, Value: -1}:
		return g.Neg(b)
	case op == Mul && q == Node{Op: Const, Value: -1}:
		return g.Neg(a)
	case op == Pow && b == Zero:
		return One
	}
	return g.intern(Node{Op: op, A: a, B: b, Degree: binaryDegree(op, p, q), Indices: p.Indices | q.Indices})
}

func binaryDegree(op Op, a, b Node) Degree {
	switch {
	case op == Add, op == Sub, a.Degree == Free && b.Degree == Free:
		return max(a.Degree, b.Degree)
	case op == Mul:
		return min(a.Degree+b.Degree, Nonlinear)
	case op == Div && b.Degree == Free:
		return a.Degree
	case op == Pow && a.Degree == Affine && b.Op == Const && b.Value == 2:
		return Quadratic
	}
	return Nonlinear
}

// Neg returns -a.
func (g *Graph) Neg(a ID) ID { return g.Unary(Neg, a) }

// Add returns a + b.
func (g *Graph) Add(a, b ID) ID { return g.Binary(Add, a, b) }

// Sub returns a - b.
func (g *Graph) Sub(a, b ID) ID { return g.Binary(Sub, a, b) }

// Mul returns a * b.
func (g *Graph) Mul(a, b ID) ID { return g.Binary(Mul, a, b) }

// Div returns a / b.
func (g *Graph) Div(a, b ID) ID { return g.Binary(Div, a, b) }

// Square returns a^2.
func (g *Graph) Square(a ID) ID { return g.Binary(Pow, a, g.Const(2)) }
