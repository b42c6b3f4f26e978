package expr

import (
	"math"
	"slices"
)

// lookup finds a node by its contents. An operation is filed under its newest
// operand while there is room, which is nearly always in the cache. Only the
// rest, and the constants and indices, go to the hash table.
type lookup struct {
	users  [][2]ID // by node; Zero marks a free place, since it is no operation
	table  []entry // open addressing, at most half full
	filled int
}

// entry is a place in the table. It is free if next is 0, and else holds node next-1.
type entry struct {
	hash uint32
	next ID
}

// intern returns the ID of n, adding it if it is new.
func (g *Graph) intern(n Node) ID {
	fresh := ID(len(g.nodes))
	if n.Op.Operands() > 0 {
		users := &g.users[max(n.A, n.B)]
		for i, id := range users {
			if id == Zero {
				users[i] = fresh
				return g.add(n)
			}
			if m := &g.nodes[id]; m.Op == n.Op && m.A == n.A && m.B == n.B {
				return id
			}
		}
	}
	if 2*g.filled >= len(g.table) {
		g.rehash()
	}
	bits := math.Float64bits(n.Value)
	h := (uint64(n.A)<<32 | uint64(n.B)) ^ bits ^ uint64(n.Op)<<58
	h = (h ^ h>>32) * 0x9e3779b97f4a7c15
	hash := uint32((h ^ h>>29) * 0xbf58476d1ce4e5b9 >> 32)
	for i := hash; ; i++ {
		e := &g.table[i&uint32(len(g.table)-1)]
		if e.next == 0 {
			*e = entry{hash, fresh + 1}
			g.filled++
			return g.add(n)
		}
		if m := &g.nodes[e.next-1]; e.hash == hash && m.Op == n.Op && m.A == n.A && m.B == n.B && math.Float64bits(m.Value) == bits {
			return e.next - 1
		}
	}
}

// Expect says that up to so many nodes are about to be added, so that the graph grows at most once for them.
func (g *Graph) Expect(nodes int) { g.expected = len(g.nodes) + nodes + nodes/16 }

func (g *Graph) add(n Node) ID {
	if size := len(g.nodes); size == cap(g.nodes) { // append would grow a large graph by only a quarter
		more := max(size+64, g.expected-size)
		g.nodes, g.users = slices.Grow(g.nodes, more), slices.Grow(g.users, more)
	}
	g.nodes, g.users = append(g.nodes, n), append(g.users, [2]ID{})
	return ID(len(g.nodes) - 1)
}

func (l *lookup) rehash() {
	old := l.table
	l.table = make([]entry, max(2*len(old), 256))
	mask := uint32(len(l.table) - 1)
	for _, e := range old {
		if e.next == 0 {
			continue
		}
		i := e.hash & mask
		for l.table[i].next != 0 {
			i = (i + 1) & mask
		}
		l.table[i] = e
	}
}
