// Package peaks finds every local maximum of a function on an index set. The
// caller evaluates the function on a grid, in whatever way is fastest, and each
// local maximum of the grid is then refined.
//
// Grids come in levels. Level 0 is the set's own resolution, and each further
// level contains the one before. Memory is taken when a level is first used.
package peaks

import (
	"cmp"
	"math"
	"slices"

	"github.com/forall/forall/index"
	"github.com/forall/forall/internal/smooth"
)

// Levels is the number of grid levels.
const Levels = 5

// Point is an index. Coordinates beyond the set's dimension are zero.
type Point = [3]float64

// Function is what a search maximises. A value of NaN or +Inf inside the set
// ends the search. The function is never called outside the set's boxes.
type Function struct {
	Value func(t []float64) float64
	// Derivatives, if not nil, writes the dim first and the dim by dim second
	// derivatives into zeroed slices and returns the value. Where they are not
	// finite, differences take over.
	Derivatives func(gradient, hessian, t []float64) float64
	// Noise is the rounding error to expect in a value.
	Noise float64
}

// Peak is a local maximum.
type Peak struct {
	T     Point
	Value float64
	// Motion is the matrix P with which the peak moves by P v when the gradient
	// in t changes by v. It is Z (-Z' l_tt Z)^-1 Z', where l is the Lagrangian
	// of the maximisation and Z spans the face that the peak lies on. It is
	// zero at a corner, at a kink and along a flat direction.
	Motion [3]Point
	// Behind and Ahead are coordinates close to T on either side, within its
	// box, at which a derivative in t may be differenced.
	Behind, Ahead Point

	cell Point // the local grid spacing
}

// Moves reports whether Motion is other than zero.
func (p *Peak) Moves() bool { return p.Motion != [3]Point{} }

// Cells returns the distance from the peak to t in local grid cells.
func (p *Peak) Cells(t Point) float64 {
	far := 0.0
	for k, cell := range p.cell {
		if d := math.Abs(t[k] - p.T[k]); d > 0 {
			far = max(far, d/cell)
		}
	}
	return far
}

// Searcher searches one set. Once each level has been used, it allocates nothing.
type Searcher struct {
	set            index.Set
	dim, samples   int
	limit          int
	even, onlyBest bool
	where          region
	grids          [Levels]grid
	tracked        []Point // where the climb from each seed last ended
	spikes         []Point // peaks too narrow for the grid that were found all the same
	candidates     []candidate
	found          []Peak
	climber
}

type candidate struct {
	patch, node int
	promise     float64
}

// Samples returns the set's number of grid points an axis, or a default for a
// constraint in n variables, which can have about n ripples.
func Samples(set index.Set, n int) int {
	if set.Samples > 0 {
		return max(set.Samples, 3)
	}
	n = min(n, 1<<24)
	switch set.Dim() {
	case 1:
		return max(257, 4*n+1)
	case 2:
		return max(41, 4*int(math.Sqrt(float64(2*n)))+1)
	}
	return max(17, 2*int(math.Cbrt(float64(6*n)))+1)
}

// Size returns the most points that a level's grid can have. A Searcher takes
// about [FloatsPerPoint] words for each.
func Size(set index.Set, samples, level int) float64 {
	total := 0.0
	for _, box := range set.Boxes {
		points := 1.0
		for _, r := range box {
			if r.Lo != r.Hi {
				points *= axisPoints(len(box), samples, level)
			}
		}
		total += points
	}
	return total
}

// FloatsPerPoint and FloatsPerPeak are for callers' memory guards.
const (
	FloatsPerPoint = 8
	FloatsPerPeak  = 20 * (refinedPerKept + 1)
)

// refinedPerKept allows for climbs that end on the same peak.
const refinedPerKept = 3

// New returns a searcher with so many samples an axis at level 0, whose
// searches return at most limit peaks.
func New(set index.Set, samples, limit int) (*Searcher, error) {
	if err := set.Check(); err != nil {
		return nil, err
	}
	h, err := smooth.NewVector("Where", set.Where, set.Dim())
	if err != nil {
		return nil, err
	}
	s := &Searcher{set: set, dim: set.Dim(), samples: samples, limit: limit, tracked: make([]Point, len(set.Seeds))}
	s.where = newRegion(h, s.dim)
	s.climber.region = &s.where
	return s, s.Reset()
}

// Reset reads the set again, whose numbers may have changed, and forgets all
// earlier searches.
func (s *Searcher) Reset() error {
	if err := s.set.Check(); err != nil {
		return err
	}
	s.spikes = s.spikes[:0]
	for level := range s.grids {
		s.grids[level].built = false
	}
	for i, seed := range s.set.Seeds {
		copy(s.tracked[i][:], seed)
	}
	if len(s.Points(0)) == 0 {
		return errEmpty
	}
	return nil
}

// SearchAsPrinted makes the grids evenly spaced, as in the papers. With onlyBest,
// a search refines only the highest grid point, as the SIPLOG paper does.
func (s *Searcher) SearchAsPrinted(onlyBest bool) {
	if !s.even {
		s.grids[0].built = false
	}
	s.even, s.onlyBest = true, onlyBest
}

// Contains reports whether t is in the set.
func (s *Searcher) Contains(t Point) bool {
	for _, box := range s.set.Boxes {
		if s.where.enter(box, Point{}); s.where.clamp(t) == t {
			return s.where.holds(t)
		}
	}
	return false
}

// Dim returns the number of coordinates of an index.
func (s *Searcher) Dim() int { return s.dim }

// Points returns a level's grid points, end to end. All lie in the set.
func (s *Searcher) Points(level int) []float64 { return s.grid(level).points }

// Resolution describes a level's grid.
func (s *Searcher) Resolution(level int) index.Resolution {
	g := s.grid(level)
	return index.Resolution{Points: len(g.points) / s.dim, Spacing: g.spacing}
}

// Failure returns the index and the value that ended the last search.
func (s *Searcher) Failure() (t Point, value float64) { return s.badT, s.badValue }

// Maxima returns the local maxima of f, highest first, given its values at
// Points(level). The slice is valid until the next search. A plateau or a ridge
// gives some of its points. If ok is false, see Failure.
func (s *Searcher) Maxima(level int, f Function, values []float64) (found []Peak, ok bool) {
	g := s.grid(level)
	s.f, s.failed, s.found = f, false, s.found[:0]
	for i, v := range values {
		if !(v <= math.MaxFloat64) {
			s.badT, s.badValue = g.point(i, s.dim), v
			return nil, false
		}
	}
	s.candidates = s.candidates[:0]
	for i := range g.patches {
		s.candidates = g.patches[i].localMaxima(s.candidates, i, values)
	}
	if s.onlyBest && len(s.candidates) > 1 {
		height := func(c candidate) float64 { return values[g.patches[c.patch].point[c.node]] }
		s.candidates[0] = slices.MaxFunc(s.candidates, func(a, b candidate) int { return cmp.Compare(height(a), height(b)) })
		s.candidates = s.candidates[:1]
	}
	if most := refinedPerKept * s.limit; len(s.candidates) > most {
		slices.SortStableFunc(s.candidates, func(a, b candidate) int { return cmp.Compare(b.promise, a.promise) })
		s.candidates = s.candidates[:most]
	}
	for _, c := range s.candidates {
		p := &g.patches[c.patch]
		i := int(p.point[c.node])
		s.where.enter(s.set.Boxes[c.patch], p.cell(c.node))
		if c.promise-values[i] <= flat*f.Noise {
			s.found = append(s.found, s.peakAt(g.point(i, s.dim), values[i]))
		} else {
			peak := s.climb(g.point(i, s.dim), values[i], 1)
			if peak.Value-c.promise > 4*(c.promise-values[i])+lastStep*f.Noise && peak.Cells(g.point(i, s.dim)) <= 1 {
				s.remember(&peak)
			}
			s.found = append(s.found, peak)
		}
	}
	for _, t := range s.spikes {
		s.climbFromSeed(g, t)
	}
	for i, seed := range s.set.Seeds {
		var t Point
		copy(t[:], seed)
		// A spike may move with x, so its last place is tried too.
		if last := s.tracked[i]; last != t {
			s.climbFromSeed(g, last)
		}
		if end, ok := s.climbFromSeed(g, t); ok {
			s.tracked[i] = end
		}
	}
	if s.failed {
		return nil, false
	}
	return s.distinct(), true
}

// maxSpikes bounds the peaks that are remembered.
const maxSpikes = 16

// remember makes a seed of a peak that rose far above what the grid promised.
// The next function's tail may be lost in rounding there.
func (s *Searcher) remember(p *Peak) {
	if s.onlyBest {
		return
	}
	s.spikes = slices.DeleteFunc(s.spikes, func(t Point) bool { return p.Cells(t) <= 1 })
	if len(s.spikes) == maxSpikes {
		s.spikes = slices.Delete(s.spikes, 0, 1)
	}
	s.spikes = append(s.spikes, p.T)
}

// flat is the multiple of the noise within which neighbouring values are equal.
const flat = 4

// climbFromSeed adds the peak above t, if t is in the set or very near it.
func (s *Searcher) climbFromSeed(g *grid, t Point) (end Point, ok bool) {
	for i, box := range s.set.Boxes {
		s.where.enter(box, g.patches[i].cell(g.patches[i].nodeNear(t)))
		if start, inside := s.where.project(t, nil); inside && s.where.distance(start, t) <= 1 {
			peak := s.climb(start, s.value(start), seedRadius)
			s.found = append(s.found, peak)
			return peak.T, true
		}
	}
	return t, false
}

// samePeak is the distance in cells within which two climbs have met.
const samePeak = 1e-4

// distinct sorts the peaks by height and drops repeats.
func (s *Searcher) distinct() []Peak {
	slices.SortStableFunc(s.found, func(a, b Peak) int { return cmp.Compare(b.Value, a.Value) })
	kept := s.found[:0]
next:
	for i := range s.found {
		p := &s.found[i]
		if len(kept) == s.limit || math.IsInf(p.Value, -1) {
			break
		}
		for j := len(kept) - 1; j >= 0; j-- {
			if q := &kept[j]; math.Abs(q.T[0]-p.T[0]) <= samePeak*q.cell[0] && q.Cells(p.T) <= samePeak {
				continue next
			}
		}
		kept = append(kept, *p)
	}
	return kept
}

// Probes returns a few grid points, at no special place, at which to check derivatives.
func (s *Searcher) Probes() (probes [3]Point) {
	points, dim := s.Points(0), s.Dim()
	for i, fraction := range [...]float64{0.29, 0.52, 0.83} {
		copy(probes[i][:], points[int(fraction*float64(len(points)/dim))*dim:][:dim])
	}
	return probes
}
