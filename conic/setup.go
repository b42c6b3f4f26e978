package conic

import (
	"slices"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/psd"
)

// plan lays out the linear system for p, and returns the float64 values that
// allocate will take.
func (m *method) plan(p *program, workers int, careful bool) float64 {
	m.p = p
	s := &m.system
	s.N, s.Q, s.Equalities = p.n, &p.q, p.equalities
	m.marks, m.sumRow = grow.Zeroed(m.marks, p.n), grow.Zeroed(m.sumRow, p.n)
	entries := p.a.Start[p.vectors]
	for _, c := range p.socs {
		entries += 2 * p.mostVariables(c.span)
	}
	s.A.Reset(entries)
	for i := range p.vectors {
		s.A.AppendRow(p.a.Row(i))
	}
	for _, c := range p.socs {
		cols := m.variablesOf(c.span)
		s.A.AppendRow(cols, m.sumRow[:len(cols)])
		s.A.AppendRow(cols, m.sumRow[:len(cols)])
	}
	s.Cliques.Reset(0)
	floats, order, terms := 0.0, 0, 0
	for _, b := range p.blocks {
		cols := m.variablesOf(b.span)
		s.Cliques.AppendRow(cols, m.sumRow[:len(cols)])
		n, entries := float64(b.order), float64(p.a.Start[b.first+b.size]-p.a.Start[b.first])
		floats += 5*n*n + 2*psd.CholeskyFloats(n) + 200 + 4*entries + psd.FunctionFloats(n, entries, float64(len(cols)), workers)
		order, terms = max(order, b.order), max(terms, len(cols))
	}
	floats += 2*float64(order)*float64(order) + psd.WorkspaceFloats(order, terms, workers)
	return floats + s.Plan(careful)
}

// variablesOf lists the variables of some rows in order. The list lasts until the next call.
func (m *method) variablesOf(rows span) []int32 {
	cols, _ := m.p.entriesOf(rows)
	m.columns = m.columns[:0]
	for _, j := range cols {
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
	for _, v := range [...]*[]float64{&m.u, &m.tu, &m.pulled} {
		*v = grow.Zeroed(*v, p.n)
	}
	for _, v := range [...]*[]float64{&m.v, &m.w, &m.weighed, &m.rowWork, &m.change} {
		*v = grow.Zeroed(*v, p.rows())
	}
	for _, v := range [...]*[]float64{&m.y, &m.g, &m.ty, &m.tg, &m.extended, &m.system.Weights} {
		*v = grow.Zeroed(*v, m.system.A.Rows())
	}

	m.needs.dual, m.needs.primal = grow.Kept(m.needs.dual, p.n), grow.Kept(m.needs.primal, p.equalities)
	m.refinement.resize(p.n + m.system.A.Rows() + 1)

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
