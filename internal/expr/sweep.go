package expr

import "slices"

// Sweeper evaluates a program on the same grids of indices again and again, and
// remembers for each index the values that do not depend on x.
type Sweeper struct {
	p     *Program
	dim   int
	slots []int32 // those of t alone that are read after their stage
	grids []grid
	room  int // how many more values may be remembered
}

// grid holds a row of values, those of the slots, for each of its points.
type grid struct{ points, rows []float64 }

// NewSweeper returns a sweeper for indices of dim coordinates, which remembers
// at most room values.
func NewSweeper(p *Program, dim, room int) *Sweeper {
	onT := make([]bool, len(p.value))
	for i := p.endX; i < p.endT; i++ {
		onT[int(p.first)+i] = true
	}
	for _, w := range p.waves {
		for i := range 2 * w.length {
			onT[w.out+i] = true
		}
	}
	s := &Sweeper{p: p, dim: dim, room: room}
	read := func(slot int32) {
		if onT[slot] {
			s.slots, onT[slot] = append(s.slots, slot), false
		}
	}
	for _, in := range p.code[p.endT:] {
		p.operands(in, read)
	}
	for _, slot := range p.roots {
		read(slot)
	}
	return s
}

// Values writes the roots' values at x, for one point after another. It
// allocates only when it meets a grid for the first time.
func (s *Sweeper) Values(dst, x, points []float64) {
	p, width := s.p, len(s.slots)
	rows, known := s.rowsFor(points)
	for i := range len(points) / s.dim {
		t := points[i*s.dim:][:s.dim]
		if known && i > 0 {
			p.load(p.indices, t)
			for k, v := range rows[i*width:][:width] {
				p.value[s.slots[k]] = v
			}
			p.run(p.endT, len(p.code))
		} else {
			p.Eval(x, t)
			if rows != nil {
				for k, slot := range s.slots {
					rows[i*width+k] = p.value[slot]
				}
			}
		}
		p.Values(dst[i*p.Len():])
	}
	p.evaluated = p.evaluated && !known // the other slots of t are stale
}

// rowsFor returns the rows for a grid, or nil if there is no room, and whether they are filled in.
func (s *Sweeper) rowsFor(points []float64) (rows []float64, known bool) {
	for _, g := range s.grids {
		if len(g.points) == len(points) {
			known = slices.Equal(g.points, points)
			copy(g.points, points)
			return g.rows, known
		}
	}
	count := len(points) / s.dim
	if count > s.room/(len(s.slots)+s.dim) {
		return nil, false
	}
	s.room -= count * (len(s.slots) + s.dim)
	s.grids = append(s.grids, grid{slices.Clone(points), make([]float64, count*len(s.slots))})
	return s.grids[len(s.grids)-1].rows, false
}
