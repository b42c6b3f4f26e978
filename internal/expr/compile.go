package expr

import "slices"

// Compile returns a program for the roots.
func (g *Graph) Compile(roots ...ID) *Program {
	list := g.order(roots, everything)
	p := &Program{value: []float64{1}, varies: []bool{false}}
	c := compiler{g: g, p: p, slot: make([]int32, len(list)), omitted: make([]bool, len(list)), waves: map[ID][]wave{}}
	c.findFused(list, roots)
	c.findWaves(list, roots)

	var indices, onX, onT, onBoth []ID
	terms := 0
	for i, id := range list {
		n := g.nodes[id]
		if isSum(n.Op) {
			terms++
		}
		switch {
		case c.fused[i] || c.omitted[i]:
		case n.Op.Operands() == 0:
			c.place(id)
			if n.Op == Index {
				indices = append(indices, id)
			}
		case n.Indices == 0:
			onX = append(onX, id)
		case n.Degree == Free:
			onT = append(onT, id)
		default:
			onBoth = append(onBoth, id)
		}
	}
	p.first = int32(len(p.value))
	p.terms = slices.Grow(p.terms, terms+len(onX)+len(onT)+len(onBoth))
	c.emit(onX)
	p.endX = len(p.code)
	for _, id := range indices {
		c.emitWaves(id)
	}
	c.emit(onT)
	p.endT = len(p.code)
	c.emit(onBoth)
	for _, id := range roots {
		p.roots = append(p.roots, c.slotOf(id))
	}
	p.adjoint = make([]float64, len(p.value))
	return p
}

// emit appends the instructions of some nodes.
func (c *compiler) emit(nodes []ID) {
	for _, id := range nodes {
		c.place(id)
		c.p.code = append(c.p.code, c.instruction(id))
		c.emitWaves(id)
	}
}

// emitWaves appends the instructions for the waves of an angle that has just been computed.
func (c *compiler) emitWaves(angle ID) {
	p := c.p
	for _, w := range c.waves[angle] {
		p.code, p.waves = append(p.code, instruction{rotate, c.slotOf(angle), oneSlot}), append(p.waves, w)
		p.value, p.varies = append(p.value, 0), append(p.varies, false) // every instruction has a slot
	}
}

// oneSlot holds the constant 1, the second factor of a term that has only one.
const oneSlot = 0

type compiler struct {
	g       *Graph
	p       *Program
	fused   []bool        // by position: is the node part of its only user's sum?
	omitted []bool        // by position: does a wave take the node's place?
	slot    []int32       // by position
	waves   map[ID][]wave // by angle
	stack   []signed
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
