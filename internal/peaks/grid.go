package peaks

import (
	"errors"
	"math"
	"slices"

	"github.com/forall/forall/index"
)

var errEmpty = errors.New("the index set is empty: no sampled t meets its Where conditions")

// grid is one sampling of the set.
type grid struct {
	built   bool
	patches []patch
	points  []float64
	spacing float64
}

// patch is the tensor grid on one box. Its nodes are numbered with the last
// axis running fastest; an axis beyond the dimension has one node.
type patch struct {
	axes [3][]float64
	// point gives each node's place in grid.points, or -1 if it is outside the set.
	point []int32
}

func axisPoints(dim, samples, level int) float64 {
	factor := 2.0
	if dim == 1 {
		factor = 4
	}
	return float64(samples-1)*math.Pow(factor, float64(level)) + 1
}

func (g *grid) point(i, dim int) (t Point) {
	copy(t[:], g.points[i*dim:][:dim])
	return t
}

// grid returns a level's grid, and builds it if need be.
func (s *Searcher) grid(level int) *grid {
	g := &s.grids[level]
	if g.built {
		return g
	}
	if g.patches == nil {
		g.patches = make([]patch, len(s.set.Boxes))
		g.points = make([]float64, 0, s.dim*int(Size(s.set, s.samples, level)))
	}
	g.built, g.points, g.spacing = true, g.points[:0], 0
	count := int(axisPoints(s.dim, s.samples, level))
	for i, box := range s.set.Boxes {
		p := &g.patches[i]
		nodes := 1
		for k := range p.axes {
			var r index.Range
			if k < s.dim {
				r = box[k]
			}
			axis := spread(p.axes[k][:0], r, count, s.even)
			if mid := len(axis) / 2; mid > 0 {
				g.spacing = max(g.spacing, axis[mid]-axis[mid-1])
			}
			p.axes[k], nodes = axis, nodes*len(axis)
		}
		p.point = slices.Grow(p.point[:0], nodes)[:nodes]
		for node := range p.point {
			at := p.split(node)
			t, inside := Point{p.axes[0][at[0]], p.axes[1][at[1]], p.axes[2][at[2]]}, true
			if s.where.len > 0 {
				s.where.enter(box, p.cell(node))
				t, inside = s.where.snap(t)
			}
			p.point[node] = -1
			if inside {
				p.point[node] = int32(len(g.points) / s.dim)
				g.points = append(g.points, t[:s.dim]...)
			}
		}
	}
	return g
}

// spread appends points that, unless even, crowd towards the ends of r as the
// ripples of a polynomial do. A range that is only a few floats wide gets fewer.
func spread(axis []float64, r index.Range, count int, even bool) []float64 {
	axis = append(axis, r.Lo)
	if r.Lo == r.Hi {
		return axis
	}
	axis = slices.Grow(axis, count)
	half := (r.Hi - r.Lo) / 2
	for i := 1; i < count-1; i++ {
		u := float64(2*i-count+1) / float64(count-1)
		if !even {
			u = math.Sin(math.Pi / 2 * u)
		}
		if t := r.Lo + half + half*u; axis[len(axis)-1] < t && t < r.Hi {
			axis = append(axis, t)
		}
	}
	return append(axis, r.Hi)
}

func (p *patch) split(node int) [3]int {
	n1, n2 := len(p.axes[1]), len(p.axes[2])
	return [3]int{node / (n1 * n2), node / n2 % n1, node % n2}
}

func (p *patch) join(at [3]int) int { return (at[0]*len(p.axes[1])+at[1])*len(p.axes[2]) + at[2] }

func (p *patch) nodeNear(t Point) int {
	var at [3]int
	for k, axis := range p.axes {
		i, _ := slices.BinarySearch(axis, t[k])
		at[k] = min(i, len(axis)-1)
	}
	return p.join(at)
}

// cell returns the spacing at a node, which is zero along an axis of no width.
// It has a floor, lest differences in the tiny cells at the ends drown in noise.
func (p *patch) cell(node int) (cell Point) {
	for k, i := range p.split(node) {
		axis := p.axes[k]
		if last := len(axis) - 1; last > 0 {
			mean := (axis[last] - axis[0]) / float64(last)
			cell[k] = max(axis[i]-axis[max(i-1, 0)], axis[min(i+1, last)]-axis[i], mean/16)
		}
	}
	return cell
}

// localMaxima appends the nodes that no neighbour beats. A tie goes to the
// earlier node, so a plateau gives few. The promise of a node is its value plus
// its rise over the lowest neighbour.
func (p *patch) localMaxima(dst []candidate, id int, values []float64) []candidate {
	// Most nodes lose to a neighbour along the fastest axis, which is quick to see.
	run := len(p.axes[2])
	for k := 1; run == 1 && k >= 0; k-- {
		run = len(p.axes[k])
	}
	for first := 0; first < len(p.point); first += run {
		line := p.point[first : first+run]
		for j, i := range line {
			if i < 0 || j > 0 && line[j-1] >= 0 && values[i-1] >= values[i] ||
				j+1 < run && line[j+1] >= 0 && values[i+1] > values[i] {
				continue
			}
			if lowest, ok := p.beatsNeighbours(first+j, values); ok {
				dst = append(dst, candidate{id, first + j, values[i] + (values[i] - lowest)})
			}
		}
	}
	return dst
}

func (p *patch) beatsNeighbours(node int, values []float64) (lowest float64, ok bool) {
	at, value := p.split(node), values[p.point[node]]
	lowest = math.Inf(1)
	for a := max(at[0]-1, 0); a <= min(at[0]+1, len(p.axes[0])-1); a++ {
		for b := max(at[1]-1, 0); b <= min(at[1]+1, len(p.axes[1])-1); b++ {
			for c := max(at[2]-1, 0); c <= min(at[2]+1, len(p.axes[2])-1); c++ {
				other := p.join([3]int{a, b, c})
				if other == node || p.point[other] < 0 {
					continue
				}
				v := values[p.point[other]]
				if v > value || v == value && other < node {
					return 0, false
				}
				lowest = min(lowest, v)
			}
		}
	}
	if math.IsInf(lowest, 1) { // a lone node says nothing of the slope
		lowest = math.Inf(-1)
	}
	return lowest, !math.IsInf(value, -1)
}
