package prove

import (
	"slices"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/interval"
)

// tape is a constraint at a fixed x, as a list of steps in t. Each step's result
// has the step's position as its slot. The conditions come first.
type tape struct {
	steps []step
	// guarded is the number of steps that serve the conditions. An index at which
	// one of them is undefined is not in the set.
	guarded int
	root    int32
	// constant is the most doubtful of the parts that do not depend on t.
	constant expr.Enclosure
	indices  uint8 // bit k is set if any step depends on t[k]
}

// step is an operation on the slots a and b, with these differences from a node:
//
//	Index      is t[a]
//	Add        is k plus the terms
//	Pow        is a^k if b is absent
//	condition  demands a >= 0
type step struct {
	op    expr.Op
	a, b  int32
	k     interval.Interval
	terms []term
}

const (
	condition = expr.Op(255)
	absent    = -1
)

type term struct {
	weight interval.Interval
	slot   int32
}

// entry is what the recorder knows of a node.
type entry struct {
	value  expr.Enclosure // if it does not depend on t
	users  int32
	inside bool  // is it part of its only user's sum?
	slot   int32 // absent until it is recorded
	term   int32 // its place among the terms of the sum in hand, if it is there
}

type recorder struct {
	tape
	g       *expr.Graph
	ids     []expr.ID
	entries []entry
}

// record returns the tape of root at x, under the conditions where >= 0.
func record(g *expr.Graph, root expr.ID, where []expr.ID, x []float64) tape {
	roots := append(slices.Clone(where), root)
	r := &recorder{g: g, ids: g.Reachable(roots...)}
	r.entries = make([]entry, len(r.ids))
	r.survey(roots, x)
	for _, h := range where {
		slot := r.emitUnder(h)
		r.push(step{op: condition, a: slot, b: absent})
		r.addSquaredCondition(slot)
	}
	r.guarded = len(r.steps)
	r.root = r.emitUnder(root)
	return r.tape
}

func (r *recorder) entry(id expr.ID) *entry {
	i, _ := slices.BinarySearch(r.ids, id)
	return &r.entries[i]
}

func (r *recorder) fixed(id expr.ID) bool { return r.g.Node(id).Indices == 0 }

// survey evaluates the nodes that do not depend on t, and finds those that fold into a sum.
func (r *recorder) survey(roots []expr.ID, x []float64) {
	var fixed []expr.ID
	for _, id := range roots {
		r.entry(id).users++
	}
	for i, id := range r.ids {
		r.entries[i].slot = absent
		n := r.g.Node(id)
		if r.indices |= n.Indices; n.Indices == 0 {
			fixed = append(fixed, id)
		}
	}
	for i, value := range r.g.Enclosures(fixed, x, nil) {
		if r.entry(fixed[i]).value = value; value.Doubt > r.constant.Doubt {
			r.constant = value
		}
	}
	for _, id := range r.ids {
		n := r.g.Node(id)
		operands := [2]expr.ID{n.A, n.B}
		for _, operand := range operands[:n.Op.Operands()] {
			// A factor is not spread over a sum: (t - c)/w would lose the exact difference.
			e, inner := r.entry(operand), r.g.Node(operand)
			e.users++
			e.inside = e.users == 1 && r.linear(n) && r.linear(inner) && (isSum(n.Op) || !isSum(inner.Op))
		}
	}
}

func isSum(op expr.Op) bool { return op == expr.Add || op == expr.Sub || op == expr.Neg }

// linear reports whether n depends on t, and is a sum or a constant multiple.
func (r *recorder) linear(n expr.Node) bool {
	switch {
	case n.Indices == 0:
		return false
	case n.Op == expr.Mul:
		return r.fixed(n.A) || r.fixed(n.B)
	case n.Op == expr.Div:
		return r.fixed(n.B)
	}
	return isSum(n.Op)
}

func (r *recorder) push(s step) int32 {
	r.steps = append(r.steps, s)
	return int32(len(r.steps) - 1)
}

// emitUnder records what root needs, and returns its slot.
func (r *recorder) emitUnder(root expr.ID) int32 {
	for _, id := range r.g.Reachable(root) {
		if e := r.entry(id); e.slot == absent && !e.inside && !r.fixed(id) {
			e.slot = r.push(r.step(id))
		}
	}
	return r.slot(root)
}

// slot returns that of a node which is recorded already, or is a constant.
func (r *recorder) slot(id expr.ID) int32 {
	e := r.entry(id)
	if e.slot == absent {
		e.slot = r.push(step{op: expr.Add, k: e.value.Interval})
	}
	return e.slot
}

func (r *recorder) step(id expr.ID) step {
	switch n := r.g.Node(id); {
	case n.Op == expr.Index:
		return step{op: n.Op, a: int32(n.A)}
	case r.linear(n):
		return r.sum(id)
	case n.Op == expr.Sqrt:
		return step{op: n.Op, a: r.slot(n.A), b: absent, k: interval.Point(0.5)}
	case n.Op.Operands() == 1:
		return step{op: n.Op, a: r.slot(n.A), b: absent}
	case n.Op == expr.Mul && n.A == n.B:
		return step{op: expr.Pow, a: r.slot(n.A), b: absent, k: interval.Point(2)}
	case n.Op == expr.Pow && r.fixed(n.B):
		return step{op: n.Op, a: r.slot(n.A), b: absent, k: r.entry(n.B).value.Interval}
	default:
		return step{op: n.Op, a: r.slot(n.A), b: r.slot(n.B)}
	}
}

// sum gathers a linear node and those inside it into one step. Like terms are
// collected, so that x*f(t) - f(t) is as sharp as (x-1)*f(t).
func (r *recorder) sum(root expr.ID) step {
	type weighted struct {
		id     expr.ID
		weight interval.Interval
	}
	s := step{op: expr.Add}
	for stack := []weighted{{root, interval.Point(1)}}; len(stack) > 0; {
		id, w := stack[len(stack)-1].id, stack[len(stack)-1].weight
		stack = stack[:len(stack)-1]
		switch n, e := r.g.Node(id), r.entry(id); {
		case n.Indices == 0:
			s.k = s.k.Add(w.Mul(e.value.Interval))
		case id != root && !e.inside:
			if int(e.term) >= len(s.terms) || s.terms[e.term].slot != e.slot {
				e.term = int32(len(s.terms))
				s.terms = append(s.terms, term{slot: e.slot})
			}
			s.terms[e.term].weight = s.terms[e.term].weight.Add(w)
		case n.Op == expr.Add:
			stack = append(stack, weighted{n.B, w}, weighted{n.A, w})
		case n.Op == expr.Sub:
			stack = append(stack, weighted{n.B, w.Neg()}, weighted{n.A, w})
		case n.Op == expr.Neg:
			stack = append(stack, weighted{n.A, w.Neg()})
		case n.Op == expr.Div:
			stack = append(stack, weighted{n.A, w.Div(r.entry(n.B).value.Interval)})
			r.checkDivisor(n.B)
		case r.fixed(n.A):
			stack = append(stack, weighted{n.B, w.Mul(r.entry(n.A).value.Interval)})
		default:
			stack = append(stack, weighted{n.A, w.Mul(r.entry(n.B).value.Interval)})
		}
	}
	return s
}

func (r *recorder) checkDivisor(id expr.ID) {
	if e := expr.Enclose(expr.Div, defined(interval.Point(1)), r.entry(id).value); e.Doubt > r.constant.Doubt {
		r.constant = e
	}
}

// addSquaredCondition follows k + w*sqrt(q) >= 0, for w < 0 <= k, with what it
// implies: k^2 - w^2 q >= 0. A ball that was written with norm is then a
// polynomial condition too, whose form is exact.
func (r *recorder) addSquaredCondition(slot int32) {
	s := r.steps[slot]
	if s.op != expr.Add || len(s.terms) != 1 || s.k.Lo < 0 {
		return
	}
	if w, root := s.terms[0].weight, r.steps[s.terms[0].slot]; w.Hi < 0 && root.op == expr.Sqrt {
		squared := r.push(step{op: expr.Add, k: s.k.Square(), terms: []term{{w.Square().Neg(), root.a}}})
		r.push(step{op: condition, a: squared, b: absent})
	}
}

// box is a product of intervals. Its axes beyond the dimension are zero.
type box [maxDim]interval.Interval

// enclose runs the first n steps in plain interval arithmetic on a very small box.
// It reports whether the conditions among them certainly hold.
func (t *tape) enclose(values []expr.Enclosure, at box, n int) (member bool) {
	member = true
	for i := range t.steps[:n] {
		s := &t.steps[i]
		switch {
		case s.op == expr.Index:
			values[i] = defined(at[s.a])
		case s.op == condition:
			member = member && values[s.a].Lo >= 0 && values[s.a].Doubt == expr.Defined
		case s.op == expr.Add:
			sum := defined(s.k)
			for _, term := range s.terms {
				v := values[term.slot]
				if sum.Interval = sum.Add(term.weight.Mul(v.Interval)); v.Doubt > sum.Doubt {
					sum.Doubt, sum.Op = v.Doubt, v.Op
				}
			}
			values[i] = sum
		case s.b == absent:
			values[i] = expr.Enclose(s.op, values[s.a], defined(s.k))
		default:
			values[i] = expr.Enclose(s.op, values[s.a], values[s.b])
		}
	}
	return member
}
