package expr

import "math"

// Program evaluates a list of expressions, and their derivatives in x, without
// allocating. It is independent of the graph that it came from.
//
// Each value has a slot. Sums of products are fused into one instruction. The
// instructions come in three stages, by whether they depend on x, on t or on
// both, and a stage is run only if what it depends on has changed.
type Program struct {
	value   []float64 // by slot: leaves, then one for each instruction
	adjoint []float64
	varies  []bool // by slot: does it depend on x?
	roots   []int32

	vars, indices []leaf
	first         int32 // the slot of code[0]
	code          []instruction
	terms         []term
	endX, endT    int // code[:endX] depends on x alone, and code[endX:endT] on t alone
	evaluated     bool

	gradients
}

// leaf ties a slot to an entry of x or t.
type leaf struct{ slot, entry int32 }

// instruction is op on the slots a and b. If op is Add it is the sum of terms[a:b].
type instruction struct {
	op   Op
	a, b int32
}

// term is c times the slots a and b.
type term struct {
	c    float64
	a, b int32
}

// Compile returns a program for the roots.
func (g *Graph) Compile(roots ...ID) *Program {
	c := compiler{g: g, p: &Program{value: []float64{1}, varies: []bool{false}}}
	list := g.order(roots, everything)
	c.findFused(list, roots)
	c.slot = make([]int32, len(list))

	p := c.p
	var stages [3][]ID
	for i, id := range list {
		switch n := g.nodes[id]; {
		case c.fused[i]:
		case n.Op.Operands() == 0:
			c.place(id)
		case n.Indices == 0:
			stages[0] = append(stages[0], id)
		case n.Degree == Free:
			stages[1] = append(stages[1], id)
		default:
			stages[2] = append(stages[2], id)
		}
	}
	p.first, p.endX, p.endT = int32(len(p.value)), len(stages[0]), len(stages[0])+len(stages[1])
	for _, stage := range stages {
		for _, id := range stage {
			c.place(id)
			p.code = append(p.code, c.instruction(id))
		}
	}
	for _, id := range roots {
		p.roots = append(p.roots, c.slotOf(id))
	}
	p.adjoint = make([]float64, len(p.value))
	return p
}

// oneSlot holds the constant 1, the second factor of a term that has only one.
const oneSlot = 0

type compiler struct {
	g     *Graph
	p     *Program
	fused []bool  // by position: is the node part of its only user's sum?
	slot  []int32 // by position
	stack []signed
}

type signed struct {
	id   ID
	sign float64
}

func isSum(op Op) bool { return op == Add || op == Sub || op == Neg }

// findFused marks the sums and products whose one use is in a sum. One that
// depends on less than its user stays apart, to be computed less often, unless
// it is a single product, which costs no more than reading its result.
func (c *compiler) findFused(list, roots []ID) {
	g := c.g
	c.fused = make([]bool, len(list))
	used := make([]bool, len(list))
	for _, id := range roots {
		used[g.position[id]] = true
	}
	for _, id := range list {
		n := g.nodes[id]
		operands := [2]ID{n.A, n.B}
		for _, operand := range operands[:n.Op.Operands()] {
			m, i := g.nodes[operand], g.position[operand]
			sameStage := (m.Indices == 0) == (n.Indices == 0) && (m.Degree == Free) == (n.Degree == Free)
			c.fused[i] = !used[i] && isSum(n.Op) && (m.Op == Mul || isSum(m.Op) && sameStage)
			used[i] = true
		}
	}
}

func (c *compiler) slotOf(id ID) int32 { return c.slot[c.g.position[id]] }

// place gives id the next slot.
func (c *compiler) place(id ID) {
	p, n := c.p, c.g.nodes[id]
	slot := int32(len(p.value))
	c.slot[c.g.position[id]] = slot
	p.value = append(p.value, n.Value)
	p.varies = append(p.varies, n.Degree != Free)
	switch n.Op {
	case Var:
		p.vars = append(p.vars, leaf{slot, int32(n.A)})
	case Index:
		p.indices = append(p.indices, leaf{slot, int32(n.A)})
	}
}

func (c *compiler) instruction(root ID) instruction {
	g, p := c.g, c.p
	switch n := g.nodes[root]; {
	case isSum(n.Op), n.Op == Mul:
	case n.Op.Operands() == 1:
		return instruction{n.Op, c.slotOf(n.A), oneSlot}
	default:
		return instruction{n.Op, c.slotOf(n.A), c.slotOf(n.B)}
	}
	start := len(p.terms)
	for c.stack = append(c.stack, signed{root, 1}); len(c.stack) > 0; {
		top := c.stack[len(c.stack)-1]
		c.stack = c.stack[:len(c.stack)-1]
		switch n := g.nodes[top.id]; {
		case top.id != root && !c.fused[g.position[top.id]]:
			p.terms = append(p.terms, term{top.sign, c.slotOf(top.id), oneSlot})
		case n.Op == Mul:
			p.terms = append(p.terms, term{top.sign, c.slotOf(n.A), c.slotOf(n.B)})
		case n.Op == Neg:
			c.stack = append(c.stack, signed{n.A, -top.sign})
		case n.Op == Sub:
			c.stack = append(c.stack, signed{n.B, -top.sign}, signed{n.A, top.sign})
		default:
			c.stack = append(c.stack, signed{n.B, top.sign}, signed{n.A, top.sign})
		}
	}
	return instruction{Add, int32(start), int32(len(p.terms))}
}

// Len returns the number of roots.
func (p *Program) Len() int { return len(p.roots) }

// Eval moves the program to the point (x, t), where its other methods then
// answer. Either may be nil if no root depends on it.
func (p *Program) Eval(x, t []float64) {
	newX := p.load(p.vars, x) || !p.evaluated
	newT := p.load(p.indices, t) || !p.evaluated
	p.evaluated = true
	if newX {
		p.run(0, p.endX)
	}
	if newT {
		p.run(p.endX, p.endT)
	}
	if newX || newT {
		p.run(p.endT, len(p.code))
		p.gradients.current = false
	}
}

// Value returns the value of root i.
func (p *Program) Value(i int) float64 { return p.value[p.roots[i]] }

// Values writes the value of each root.
func (p *Program) Values(dst []float64) {
	for i, slot := range p.roots {
		dst[i] = p.value[slot]
	}
}

// load copies entries of from into their slots, and reports whether any changed.
func (p *Program) load(leaves []leaf, from []float64) bool {
	var changed uint64
	v := p.value
	for _, l := range leaves {
		changed |= math.Float64bits(v[l.slot]) ^ math.Float64bits(from[l.entry])
		v[l.slot] = from[l.entry]
	}
	return changed != 0
}

// run executes code[from:to].
func (p *Program) run(from, to int) {
	v := p.value
	out := v[int(p.first)+from:][:to-from]
	for i, in := range p.code[from:to] {
		if in.op != Add {
			out[i] = Apply(in.op, v[in.a], v[in.b])
			continue
		}
		sum := 0.0
		for _, t := range p.terms[in.a:in.b] {
			sum += t.c * v[t.a] * v[t.b]
		}
		out[i] = sum
	}
}
