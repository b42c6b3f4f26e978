package kkt

import (
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// Each diagonal entry is raised by a share of itself, the shift, so that
// dependent rows and columns leave a factorisation. The caller's iterative
// refinement removes the effect where the system has a solution.
const (
	leastShift   = 0x1p-51
	largestShift = 1e-4
	// emptyPivot stands in for the diagonal entry of an empty row or column.
	emptyPivot = 1e-9
)

// Factorize assembles and factorises the system. It reports false if the
// system is not finite, or if the workspace was stopped.
func (s *System) Factorize(blocks Blocks) bool {
	for s.shift = max(s.shift/4, leastShift); s.shift <= largestShift; s.shift *= 4 {
		if s.assemble(blocks); s.ws.Stopped() {
			break
		}
		if s.eliminateGroups() && s.factorizeTail() {
			return true
		}
	}
	return false
}

// assemble forms M in each group.
func (s *System) assemble(blocks Blocks) {
	for k := range s.groups {
		clearLower(s.groups[k].m)
	}
	clearLower(s.tail)
	for k := range s.Cliques.Rows() {
		if cols, _ := s.Cliques.Row(k); len(cols) > 0 {
			blocks.AddBlock(k, s.groups[s.sets.Of[cols[0]]].m)
		}
	}
	for j, k := range s.sets.Of {
		cols, values := s.Q.Row(j)
		row := s.groups[k].m.Row(s.Place(j))
		for at, i := range cols {
			if int(i) <= j {
				row[s.sets.Place[i]] += values[at]
			}
		}
	}
	for k := range s.groups {
		rows, _ := s.merged.Row(k)
		s.merge(s.groups[k].m, rows)
	}
}

// clearLower leaves the upper triangle alone, so a large matrix takes up only
// half of its pages.
func clearLower(m dense.Matrix) {
	for i := range m.Rows {
		clear(m.Data[i*m.Stride:][:i+1])
	}
}

// merge adds h a a' to m for each of the rows a.
func (s *System) merge(m dense.Matrix, rows []int32) {
	n, place, count := m.Rows, s.sets.Place, 0
	flush := func() {
		plain, weighted := dense.Wrap(count, n, s.panel), dense.Wrap(count, n, s.panel[panelWidth*n:])
		s.ws.MulLower(m, 1, weighted, dense.Transposed, plain, dense.Plain, 1)
		count = 0
	}
	for _, i := range rows {
		cols, values := s.A.Row(int(i))
		if !isDense(len(cols), n) {
			for a, j := range cols {
				row, v := m.Row(int(place[j])), s.Weights[i]*values[a]
				for b, k := range cols[:a+1] {
					row[place[k]] += v * values[b]
				}
			}
			continue
		}
		row := s.panel[count*n:][:n]
		if len(cols) == n {
			copy(row, values)
		} else {
			clear(row)
			for a, j := range cols {
				row[place[j]] = values[a]
			}
		}
		vec.ScaleTo(s.panel[(panelWidth+count)*n:][:n], s.Weights[i], row)
		if count++; count == panelWidth {
			flush()
		}
	}
	if count > 0 {
		flush()
	}
}

// factorizeShifted replaces m by the Cholesky factor of m with a raised diagonal.
func (s *System) factorizeShifted(m dense.Matrix) bool {
	for i := range m.Rows {
		d := &m.Data[i*m.Stride+i]
		if *d += s.shift * math.Abs(*d); *d == 0 {
			*d = emptyPivot
		}
	}
	return s.cholesky.FactorizeInPlace(m)
}

// eliminateGroups factorises the groups outside the core, and sets the border's
// part of the tail to N = 1/h + E M^-1 E', where E holds the border rows.
func (s *System) eliminateGroups() bool {
	order := len(s.border)
	n := s.tail.View(s.core, s.core, order, order)
	for row, i := range s.border {
		n.Set(row, row, s.Slackness(int(i)))
	}
	// The panel gathers L^-1 E' from the groups that meet most of the border.
	count := 0
	flush := func() {
		if count > 0 {
			s.ws.RankK(n, 1, dense.Wrap(count, order, s.panel), dense.Transposed, 1)
		}
		count = 0
	}
	for k := range s.groups {
		g := &s.groups[k]
		if g.inCore {
			continue
		}
		if !s.factorizeShifted(g.m) {
			return false
		}
		if g.links == 0 {
			continue
		}
		if (count+g.size)*order > len(s.panel) {
			flush()
		}
		if free := s.panel[count*order:]; isDense(g.links, order) {
			s.solveLinks(dense.Wrap(g.size, order, free), g)
			count += g.size
		} else {
			s.addSparseLinks(n, dense.Wrap(g.links, g.size, free), g)
		}
	}
	flush()
	return true
}

// solveLinks sets x = L^-1 E' for one group.
func (s *System) solveLinks(x dense.Matrix, g *group) {
	x.Zero()
	for _, e := range g.entries {
		x.Set(int(e.place), int(e.row), s.A.Value[e.at])
	}
	s.ws.SolveTriangular(x, dense.Left, g.m, dense.Plain)
}

// addSparseLinks adds E M^-1 E' to n for a group that meets few border rows.
// x is scratch, with a row for each of them.
func (s *System) addSparseLinks(n, x dense.Matrix, g *group) {
	x.Zero()
	rows := s.linked[:0]
	for _, e := range g.entries {
		if len(rows) == 0 || rows[len(rows)-1] != e.row {
			rows = append(rows, e.row)
		}
		x.Set(len(rows)-1, int(e.place), s.A.Value[e.at])
	}
	if g.size == 1 {
		vec.Scale(x.Data, 1/g.m.Data[0])
		for a, i := range rows {
			row, v := n.Row(int(i)), x.Data[a]
			for b, j := range rows[:a+1] {
				row[j] += v * x.Data[b]
			}
		}
		return
	}
	s.ws.SolveTriangular(x, dense.Right, g.m, dense.Transposed)
	for a, i := range rows {
		row := n.Row(int(i))
		for b, j := range rows[:a+1] {
			row[j] += vec.Dot(x.Row(a), x.Row(b))
		}
	}
}

// factorizeTail factorises N, or [M_core E'; E -N] if there is a core or N may
// be indefinite.
func (s *System) factorizeTail() bool {
	s.pivoted = s.core > 0
	for _, i := range s.border {
		s.pivoted = s.pivoted || s.Slackness(int(i)) < 0
	}
	t := s.tail
	if !s.pivoted {
		return t.Rows == 0 || s.factorizeShifted(t)
	}
	for i := s.core; i < t.Rows; i++ {
		vec.Scale(t.Row(i)[s.core:i+1], -1)
	}
	for k := range s.groups {
		if g := &s.groups[k]; g.inCore {
			for _, e := range g.entries {
				t.Set(s.core+int(e.row), g.offset+int(e.place), s.A.Value[e.at])
			}
		}
	}
	s.balanceTail()
	for i := range t.Rows {
		shift := s.shift
		if s.work[i] == 0 {
			shift = emptyPivot
		}
		if i >= s.core {
			shift = -shift
		}
		t.Row(i)[i] += shift
	}
	if s.indefinite == nil || s.capacity[1] < t.Rows {
		s.indefinite, s.capacity[1] = chol.NewIndefinite(t.Rows, s.ws), t.Rows
	}
	return s.indefinite.Factorize(t)
}

// balanceTail scales the tail symmetrically so that each row's largest entry is
// near 1, which makes pivots comparable. It leaves work[i] = 0 for empty rows.
func (s *System) balanceTail() {
	t, scale, largest := s.tail, s.tailScale, s.work[:s.tail.Rows]
	vec.Fill(scale, 1)
	for range 3 {
		clear(largest)
		for i := range t.Rows {
			for j, v := range t.Row(i)[:i+1] {
				if v != 0 {
					v = math.Abs(v) * scale[i] * scale[j]
					largest[i], largest[j] = max(largest[i], v), max(largest[j], v)
				}
			}
		}
		for i, v := range largest {
			if v > 0 {
				scale[i] /= math.Sqrt(v)
			}
		}
	}
	for i, si := range scale {
		row := t.Row(i)[:i+1]
		for j := range row {
			row[j] *= si * scale[j]
		}
	}
}

// Solve replaces f by u and g by y.
func (s *System) Solve(f, g []float64) {
	for i := s.Equalities; i < len(g); i++ {
		if !s.isBorder(i) && g[i] != 0 {
			s.A.Axpy(f, -s.Weights[i]*g[i], i)
		}
	}
	if len(s.border) > 0 {
		s.solveTail(f, g)
	}
	for k := range s.groups {
		members := s.sets.Members(k)
		u := s.rhs
		if gr := &s.groups[k]; gr.inCore {
			u = u[gr.offset:]
		} else {
			u = s.solveGroup(k, f)
		}
		for place, j := range members {
			f[j] = u[place]
		}
	}
	for i := s.Equalities; i < len(g); i++ {
		if !s.isBorder(i) {
			g[i] = s.Weights[i] * (s.A.Dot(i, f) + g[i])
		}
	}
}

// solveGroup returns M^-1 f for one group, in the scratch vector.
func (s *System) solveGroup(k int, f []float64) []float64 {
	l := s.groups[k].m
	u := s.work[:l.Rows]
	for place, j := range s.sets.Members(k) {
		u[place] = f[j]
	}
	solveFactored(u, l)
	return u
}

func solveFactored(u []float64, l dense.Matrix) {
	if len(u) == 1 {
		u[0] = u[0] / l.Data[0] / l.Data[0]
		return
	}
	dense.SolveTriangularVec(u, l, dense.Plain)
	dense.SolveTriangularVec(u, l, dense.Transposed)
}

// solveTail leaves the core's u in s.rhs and the border's y in g, and takes
// E'y from f.
func (s *System) solveTail(f, g []float64) {
	y := s.rhs[s.core:]
	for row, i := range s.border {
		y[row] = g[i]
	}
	for k := range s.groups {
		if gr := &s.groups[k]; gr.inCore {
			for place, j := range s.sets.Members(k) {
				s.rhs[gr.offset+place] = f[j]
			}
		} else if gr.links > 0 {
			u := s.solveGroup(k, f)
			for _, e := range gr.entries {
				y[e.row] += s.A.Value[e.at] * u[e.place]
			}
		}
	}
	if s.pivoted {
		vec.Scale(y, -1)
		s.scaleRHS()
		s.indefinite.SolveVec(s.rhs)
		s.scaleRHS()
	} else {
		solveFactored(y, s.tail)
	}
	for row, i := range s.border {
		g[i] = y[row]
		s.A.Axpy(f, -y[row], int(i))
	}
}

func (s *System) scaleRHS() {
	for i, scale := range s.tailScale {
		s.rhs[i] *= scale
	}
}
