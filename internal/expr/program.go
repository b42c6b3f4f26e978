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
	waves         []wave // in the order of their instructions
	endX, endT    int    // code[:endX] depends on x alone, and code[endX:endT] on t alone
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
	v, waves := p.value, p.waves
	out := v[int(p.first)+from:][:to-from]
	for i, in := range p.code[from:to] {
		switch in.op {
		case Add:
			sum := 0.0
			for _, t := range p.terms[in.a:in.b] {
				sum += t.c * v[t.a] * v[t.b]
			}
			out[i] = sum
		case rotate:
			waves[0].run(v, v[in.a])
			waves = waves[1:]
		default:
			out[i] = Apply(in.op, v[in.a], v[in.b])
		}
	}
}
