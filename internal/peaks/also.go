package peaks

// Also carries on the search that returned found, from more starts that the
// caller has reason to suspect. It returns all the peaks, as Maxima does.
func (s *Searcher) Also(level int, found []Peak, starts []Point) (all []Peak, ok bool) {
	s.found = found
	for _, t := range starts {
		s.climbFromSeed(s.grid(level), t)
	}
	return s.distinct(), !s.failed
}

// Cell returns the local grid spacing along each axis.
func (p *Peak) Cell() Point { return p.cell }
