package conic

import (
	"math"
	"slices"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/psd"
	"github.com/forall/forall/internal/vec"
)

// plan lays out the linear system for p, and returns the float64 values that
// allocate will take.
func (m *method) plan(p *program, workers int) float64 {
	m.p = p
	s := &m.system
	s.N, s.Q, s.Equalities = p.n, &p.q, p.equalities
	m.marks, m.sumRow = grow.Zeroed(m.marks, p.n), grow.Zeroed(m.sumRow, p.n)
	s.A.Reset()
	for i := range p.vectors {
		s.A.AppendRow(p.a.Row(i))
	}
	for _, c := range p.socs {
		cols := m.variablesOf(c.span)
		s.A.AppendRow(cols, m.sumRow[:len(cols)])
		s.A.AppendRow(cols, m.sumRow[:len(cols)])
	}
	s.Cliques.Reset()
	floats, order, terms := 0.0, 0, 0
	for _, b := range p.blocks {
		cols := m.variablesOf(b.span)
		s.Cliques.AppendRow(cols, m.sumRow[:len(cols)])
		n, entries := float64(b.order), float64(p.a.Start[b.first+b.size]-p.a.Start[b.first])
		floats += 5*n*n + 200 + 4*entries + psd.FunctionFloats(n, entries, float64(len(cols)), workers)
		order, terms = max(order, b.order), max(terms, len(cols))
	}
	floats += 2*float64(order)*float64(order) + psd.WorkspaceFloats(order, terms, workers)
	return floats + s.Plan(false)
}

// variablesOf lists the variables of some rows in order. The list lasts until the next call.
func (m *method) variablesOf(rows span) []int32 {
	a := &m.p.a
	m.columns = m.columns[:0]
	for _, j := range a.Col[a.Start[rows.first]:a.Start[rows.first+rows.size]] {
		if m.marks[j] != int32(rows.first+1) {
			m.marks[j] = int32(rows.first + 1)
			m.columns = append(m.columns, j)
		}
	}
	slices.Sort(m.columns)
	return m.columns
}

// allocate takes the memory for the plan.
func (m *method) allocate(ws *dense.Workspace) {
	p := m.p
	m.system.Allocate(ws)
	m.point.resize(p)
	m.residuals.resize(p)
	for _, v := range [...]*[]float64{&m.u, &m.tu, &m.pulled, &m.du, &m.undoU} {
		*v = grow.Zeroed(*v, p.n)
	}
	for _, v := range [...]*[]float64{&m.v, &m.w, &m.weighed, &m.rowWork, &m.change} {
		*v = grow.Zeroed(*v, p.rows())
	}
	for _, v := range [...]*[]float64{&m.y, &m.g, &m.ty, &m.tg, &m.extended, &m.dy, &m.undoY, &m.system.Weights} {
		*v = grow.Zeroed(*v, m.system.A.Rows())
	}

	m.socs, m.store = grow.Kept(m.socs, len(p.socs)), grow.Kept(m.store, 4*(p.vectors-p.scalars))
	for k, c := range p.socs {
		v, n := m.store[4*(c.first-p.scalars):], c.size
		m.socs[k] = socScaling{soc: c, a: v[:n], lambda: v[n : 2*n], p: v[2*n : 3*n], q: v[3*n : 4*n]}
	}

	order := 0
	for _, b := range p.blocks {
		order = max(order, b.order)
	}
	m.shared.reserve(order, ws)
	m.blocks = grow.Kept(m.blocks, len(p.blocks))
	for k, b := range p.blocks {
		m.blocks[k].load(b, p.positionsOf(b), m.full[k], &m.shared, &m.builder)
		m.loadCoefficients(k)
	}
}

// loadCoefficients hands block k's F_i to the code that forms the Schur matrix.
func (m *method) loadCoefficients(k int) {
	a, c := &m.p.a, &m.blocks[k]
	// Counting each variable's entries first lets them be written in sorted order.
	variables, _ := m.system.Cliques.Row(k)
	next := m.marks
	for _, j := range variables {
		next[j] = 0
	}
	for _, j := range a.Col[a.Start[c.first]:a.Start[c.first+c.size]] {
		next[j]++
	}
	total := int32(0)
	for _, j := range variables {
		next[j], total = total, total+next[j]
	}
	m.entries = grow.Kept(m.entries, int(total))
	for i, at := range c.positions {
		cols, values := a.Row(c.first + i)
		for e, j := range cols {
			m.entries[next[j]] = psd.Entry{Var: m.system.Place(int(j)), Row: int(at.row), Col: int(at.col), Value: values[e]}
			next[j]++
		}
	}
	c.function.Reserve(c.order, len(m.entries), len(variables))
	c.function.Load(m.entries)
	m.shared.Reserve(&c.function)
}

// coldStart sets the point to the centre of the cones.
func (m *method) coldStart() {
	clear(m.x)
	clear(m.s)
	clear(m.z)
	for _, z := range m.full {
		z.Zero()
	}
	m.kappa = 0
	m.blend(1)
}

// blend moves the point by the given share of the way to the cold start, and
// reports whether it is then inside the cones. In each cone the cold start has
// s o z = e, with s as large as the cone's constants, so that a distant bound
// starts with its true slack.
func (m *method) blend(share float64) bool {
	p := m.p
	vec.Scale(m.x, 1-share)
	vec.Scale(m.s, 1-share)
	vec.Scale(m.z, 1-share)
	clear(m.s[:p.equalities])
	ps, pz := 1.0, 1.0
	for i := p.equalities; i < p.scalars; i++ {
		size := max(1, p.b[i])
		m.s[i] += share * size * ps
		m.z[i] += share / size * pz
	}
	for _, c := range p.socs {
		size := max(1, c.least(c.of(p.b)))
		c.addAxis(c.of(m.s), share*size*ps)
		c.addAxis(c.of(m.z), share/size*pz)
	}
	for k := range m.blocks {
		c := &m.blocks[k]
		c.z.Scale(1 - share)
		c.w.Zero()
		for i, at := range c.positions {
			if at.row == at.col {
				m.s[c.first+i] += share * ps
				c.z.Row(int(at.row))[at.row] += share * pz
			}
		}
		gather(c.of(m.z), c.positions, c.z)
	}
	clear(m.v)
	clear(m.w)
	m.kappa, m.lastStep = 1*math.Max(vec.Dot(m.s, m.z)/float64(max(p.degree(), 1)), share), 0
	return m.primalInside(0) && m.dualInside(0)
}
