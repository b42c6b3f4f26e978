package expr

import "slices"

// Reachable returns the roots and all nodes under them, in ascending order.
func (g *Graph) Reachable(roots ...ID) []ID {
	return g.reachable(roots, func(Node) bool { return true })
}

// reachable is Reachable, but looks under only those nodes that open accepts.
// Its cost does not depend on the size of the rest of the graph.
func (g *Graph) reachable(roots []ID, open func(Node) bool) []ID {
	var found []ID
	g.marks = append(g.marks, make([]bool, len(g.nodes)-len(g.marks))...)
	visit := func(id ID) {
		if !g.marks[id] {
			g.marks[id] = true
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
		for id, marked := range g.marks {
			if marked {
				found = append(found, ID(id))
			}
		}
	}
	for _, id := range found {
		g.marks[id] = false
	}
	return found
}
