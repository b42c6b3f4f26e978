package expr

import (
	"math"
	"slices"
)

// AddGradient adds to dst the gradient in x of the sum of weights[i] times root i.
func (p *Program) AddGradient(dst, weights []float64) {
	p.reverse(weights)
	for _, l := range p.vars {
		dst[l.entry] += p.adjoint[l.slot]
	}
}

// reverse sets the adjoint of each slot that depends on x: the derivative in it
// of the weighted sum of the roots.
func (p *Program) reverse(weights []float64) {
	v, adjoint := p.value, p.adjoint
	clear(adjoint)
	for i, slot := range p.roots {
		adjoint[slot] += weights[i]
	}
	for i := len(p.code) - 1; i >= 0; i-- {
		if i == p.endT-1 && i >= p.endX {
			i = p.endX
			continue
		}
		in, slot := p.code[i], int(p.first)+i
		switch w := adjoint[slot]; {
		case w == 0:
		case in.op == Add:
			for _, t := range p.terms[in.a:in.b] {
				adjoint[t.a] += times(w, t.c*v[t.b])
				adjoint[t.b] += times(w, t.c*v[t.a])
			}
		default:
			da, db := p.slopes(in, slot)
			adjoint[in.a] += times(w, da)
			adjoint[in.b] += times(w, db)
		}
	}
}

// slopes returns the derivatives of an instruction in its operands.
func (p *Program) slopes(in instruction, slot int) (da, db float64) {
	a, b := p.value[in.a], p.value[in.b]
	if in.op == Pow && !p.varies[in.b] {
		return times(b, pow(a, b-1)), 0 // spares a logarithm
	}
	return slopes(in.op, a, b, p.value[slot])
}

// Sparse is a vector given by some of its entries, in ascending order.
type Sparse struct {
	Index []int32
	Value []float64
}

// gradients holds the sparse gradient in x of every slot.
type gradients struct {
	start   []int // by slot, into entries
	entries Sparse
	scatter []float64 // by variable; zero between uses
	current bool
}

func (s *gradients) of(slot int32) Sparse {
	from, to := s.start[slot], s.start[slot+1]
	return Sparse{s.entries.Index[from:to], s.entries.Value[from:to]}
}

// operands calls f with each slot that an instruction reads.
func (p *Program) operands(in instruction, f func(slot int32)) {
	if in.op != Add {
		f(in.a)
		f(in.b)
		return
	}
	for _, t := range p.terms[in.a:in.b] {
		f(t.a)
		f(t.b)
	}
}

// PrepareSparse finds which variables each value depends on. It must be called
// once before Gradient, Curvature or AddHessian. It reports false, and leaves
// them unusable, if that takes more than limit entries.
func (p *Program) PrepareSparse(limit int) bool {
	s := &p.gradients
	s.start = make([]int, len(p.value)+1)
	var index []int32
	n, next := 0, p.vars
	for slot := range p.first {
		if len(next) > 0 && next[0].slot == slot {
			index = append(index, next[0].entry)
			n, next = max(n, int(next[0].entry)+1), next[1:]
		}
		s.start[slot+1] = len(index)
	}
	leaves := len(index)
	seenBy := make([]int32, n)
	for i, in := range p.code {
		slot := p.first + int32(i)
		p.operands(in, func(operand int32) {
			for _, j := range index[s.start[operand]:s.start[operand+1]] {
				if seenBy[j] != slot {
					seenBy[j] = slot
					index = append(index, j)
				}
			}
		})
		if len(index) > limit {
			return false
		}
		slices.Sort(index[s.start[slot]:])
		s.start[slot+1] = len(index)
	}
	s.entries, s.scatter = Sparse{index, make([]float64, len(index))}, make([]float64, n)
	for i := range leaves {
		s.entries.Value[i] = 1
	}
	return true
}

// forward brings the sparse gradients up to date.
func (p *Program) forward() {
	s, v := &p.gradients, p.value
	if s.current {
		return
	}
	s.current = true
	add := func(w float64, slot int32) {
		for k := s.start[slot]; k < s.start[slot+1]; k++ {
			s.scatter[s.entries.Index[k]] += times(w, s.entries.Value[k])
		}
	}
	for i, in := range p.code {
		slot := p.first + int32(i)
		switch {
		case !p.varies[slot]:
			continue
		case in.op == Add:
			for _, t := range p.terms[in.a:in.b] {
				add(t.c*v[t.b], t.a)
				add(t.c*v[t.a], t.b)
			}
		default:
			da, db := p.slopes(in, int(slot))
			add(da, in.a)
			add(db, in.b)
		}
		out := s.of(slot)
		for k, j := range out.Index {
			out.Value[k], s.scatter[j] = s.scatter[j], 0
		}
	}
}

// Gradient returns the gradient in x of root i. Its Index is the same at every
// point, and its Value holds until the program moves.
func (p *Program) Gradient(i int) Sparse {
	p.forward()
	return p.gradients.of(p.roots[i])
}

// Curvature gives the Hessian in x of the sum of weights[i] times root i, as the
// sum of w (ab' + ba') over its calls of f. Each nonlinear operation gives such
// terms from the gradients of its operands, so linear parts cost nothing. A
// term of infinite weight, as at the apex of a norm, is left out.
func (p *Program) Curvature(weights []float64, f func(w float64, a, b Sparse)) {
	p.forward()
	p.reverse(weights)
	pair := func(w float64, a, b int32) {
		if p.varies[a] && p.varies[b] && w != 0 && math.Abs(w) <= math.MaxFloat64 {
			f(w, p.gradients.of(a), p.gradients.of(b))
		}
	}
	for i, in := range p.code {
		slot := int(p.first) + i
		switch w := p.adjoint[slot]; {
		case w == 0 || !p.varies[slot]:
		case in.op == Add:
			for _, t := range p.terms[in.a:in.b] {
				pair(w*t.c, t.a, t.b)
			}
		default:
			daa, dab, dbb := curvatures(in.op, p.value[in.a], p.value[in.b], p.value[slot])
			pair(w*daa/2, in.a, in.a)
			pair(w*dab, in.a, in.b)
			pair(w*dbb/2, in.b, in.b)
		}
	}
}

// AddHessian adds that Hessian to dst, which is n by n and row-major.
func (p *Program) AddHessian(dst []float64, n int, weights []float64) {
	outer := func(w float64, a, b Sparse) {
		for k, i := range a.Index {
			row, wa := dst[int(i)*n:][:n], w*a.Value[k]
			for l, j := range b.Index {
				row[j] += wa * b.Value[l]
			}
		}
	}
	p.Curvature(weights, func(w float64, a, b Sparse) {
		if &a.Value[0] == &b.Value[0] {
			outer(2*w, a, a)
			return
		}
		outer(w, a, b)
		outer(w, b, a)
	})
}

// Jacobian writes the gradient of each root into a row of dst, which has n
// columns and must be zero.
func (p *Program) Jacobian(dst []float64, n int) {
	for i := range p.roots {
		row, gradient := dst[i*n:][:n], p.Gradient(i)
		for k, j := range gradient.Index {
			row[j] = gradient.Value[k]
		}
	}
}
