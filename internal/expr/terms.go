package expr

import "slices"

// Term is Coef times X, where Coef does not depend on x.
type Term struct{ Coef, X ID }

// Terms writes id as a sum of terms, each X of which is either at most affine
// or not itself a sum or a multiple. It regroups, so it is not exact in float64.
func (g *Graph) Terms(id ID) []Term {
	linear := func(n Node) bool {
		return n.Degree > Affine && (isSum(n.Op) || (n.Op == Mul || n.Op == Div) && g.Degree(n.B) == Free ||
			n.Op == Mul && g.Degree(n.A) == Free)
	}
	list := g.order([]ID{id}, linear)
	coefs := make([]ID, len(list))
	coefs[len(list)-1] = One
	add := func(to, coef ID) { coefs[g.position[to]] = g.Add(coefs[g.position[to]], coef) }
	var terms []Term
	for i, id := range slices.Backward(list) {
		switch n, coef := g.nodes[id], coefs[i]; {
		case coef == Zero:
		case !linear(n):
			terms = append(terms, Term{coef, id})
		case n.Op == Neg:
			add(n.A, g.Neg(coef))
		case n.Op == Add:
			add(n.A, coef)
			add(n.B, coef)
		case n.Op == Sub:
			add(n.A, coef)
			add(n.B, g.Neg(coef))
		case g.Degree(n.B) == Free:
			add(n.A, g.Binary(n.Op, coef, n.B))
		default:
			add(n.B, g.Mul(coef, n.A))
		}
	}
	slices.Reverse(terms)
	return terms
}

// Sum returns the sum of the terms.
func (g *Graph) Sum(terms []Term) ID {
	sum := Zero
	for _, t := range terms {
		sum = g.Add(sum, g.Mul(t.Coef, t.X))
	}
	return sum
}

// Base returns a, and true, if id is a^2 or a*a.
func (g *Graph) Base(id ID) (a ID, ok bool) {
	n := g.nodes[id]
	return n.A, n.Op == Pow && g.nodes[n.B].Value == 2 || n.Op == Mul && n.A == n.B
}

// Norm returns the parts of which id is the Euclidean norm, or nil if it is not
// the square root of a sum of squares with constant weights.
func (g *Graph) Norm(id ID) []ID {
	n := g.nodes[id]
	if n.Op != Sqrt {
		return nil
	}
	var parts []ID
	for _, t := range g.Terms(n.A) {
		weight, known := g.Constant(t.Coef)
		base, square := g.Base(t.X)
		switch {
		case !known || weight < 0:
			return nil
		case square:
		case g.Degree(t.X) == Free && g.Range(t.X, Box{}).Lo >= 0:
			base = g.Unary(Sqrt, t.X)
		default:
			return nil
		}
		parts = append(parts, g.Mul(g.Unary(Sqrt, t.Coef), base))
	}
	return parts
}

// Pieces returns the operands of a nest of one operation, Min or Max, that starts at id.
func (g *Graph) Pieces(id ID) []ID {
	op := g.nodes[id].Op
	nested := func(n Node) bool { return n.Op == op && n.Degree != Free }
	return slices.DeleteFunc(g.order([]ID{id}, nested), func(id ID) bool { return nested(g.nodes[id]) })
}
