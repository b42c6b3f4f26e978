package prove

import (
	"math"
	"math/bits"
)

// Where conditions h >= 0 hold, f is at most f + sum of m*h for any multipliers
// m >= 0. Those that cancel f's slope across the boundary make a contact there as
// easy as one in the interior.

// maxConditions caps the conditions that one bound draws on.
const maxConditions = 6

type multipliers [maxConditions]float64

// ceiling is an upper bound on a form over a box, with hints for the search.
type ceiling struct {
	upper float64
	at    point // where the form seems largest
	split point // how much halving each axis may help
}

// ceiling bounds sign*f where the conditions hold.
func (g *algebra) ceiling(sign float64, f *form, conditions []*form) ceiling {
	conditions = conditions[max(len(conditions)-maxConditions, 0):]
	c := g.lagrangian(sign, f, nil, multipliers{})
	if m := g.chooseMultipliers(sign, f, conditions); m != (multipliers{}) {
		if other := g.lagrangian(sign, f, conditions, m); other.upper < c.upper {
			c = other
		}
	}
	c.upper = min(c.upper, f.span.Scale(sign).Hi)
	c.split = unit(c.split)
	for _, h := range conditions {
		if g.value(&h.poly, c.at) < h.rem { // the bound may come from outside the set
			c.split = plus(c.split, 0.5, unit(plus(g.shares(&h.poly, 2), 1, h.blame)))
		}
	}
	c.at = g.enter(c.at, conditions)
	return c
}

// lagrangian bounds sign*f + sum of m*h over the whole box.
func (g *algebra) lagrangian(sign float64, f *form, conditions []*form, m multipliers) ceiling {
	p := &g.scratch
	for i, v := range f.c {
		p.c[i] = sign * v
	}
	p.degree, p.rem = f.degree, f.rem
	c := ceiling{split: f.blame}
	for j, h := range conditions {
		if m[j] > 0 {
			g.addScaled(p, m[j], 0, &h.poly)
			c.split = plus(c.split, m[j], h.blame)
		}
	}
	c.upper, c.at = g.peak(p)
	if g.dim > 1 {
		c.split = plus(c.split, 1, g.shares(p, 2))
	}
	return c
}

// chooseMultipliers tries the multipliers that cancel one term of degree 1 or 2
// with one condition, or as many slopes as they use conditions. It returns those
// that leave the least sum of magnitudes.
func (g *algebra) chooseMultipliers(sign float64, f *form, conditions []*form) (best multipliers) {
	least := math.Inf(1)
	try := func(m multipliers) {
		score := 0.0
		for i := range g.first[3] {
			v := sign * f.c[i]
			for j, h := range conditions {
				v += m[j] * h.c[i]
			}
			if i > 0 {
				v = math.Abs(v)
			}
			score += v
		}
		for j, h := range conditions {
			if !(m[j] >= 0) {
				return
			}
			if m[j] > 0 {
				score += m[j] * h.rem
			}
		}
		if score < least {
			least, best = score, m
		}
	}
	for chosen := uint(1); chosen < 1<<len(conditions); chosen++ {
		if count := bits.OnesCount(chosen); count > 1 {
			for axes := uint(3); axes < 1<<g.dim; axes++ {
				if bits.OnesCount(axes) == count {
					try(cancelSlopes(sign, f, conditions, chosen, axes))
				}
			}
			continue
		}
		j := bits.TrailingZeros(chosen)
		for i := 1; i < g.first[3]; i++ {
			var m multipliers
			if m[j] = -sign * f.c[i] / conditions[j].c[i]; m[j] > 0 {
				try(m)
			}
		}
	}
	return best
}

// cancelSlopes solves, by Cramer's rule, for the multipliers of the chosen
// conditions that cancel the slopes of sign*f along the axes. Both are bit sets.
func cancelSlopes(sign float64, f *form, conditions []*form, chosen, axes uint) (m multipliers) {
	along := func(c []float64) (slopes point) {
		n := 0
		for k := range maxDim {
			if axes&(1<<k) != 0 {
				slopes[n] = c[1+k]
				n++
			}
		}
		return slopes
	}
	columns := [maxDim]point{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	owners := make([]int, 0, maxDim)
	for j, h := range conditions {
		if chosen&(1<<j) != 0 {
			columns[len(owners)] = along(h.c)
			owners = append(owners, j)
		}
	}
	for i, j := range owners {
		replaced := columns
		replaced[i] = along(f.c)
		m[j] = -sign * determinant(replaced) / determinant(columns)
	}
	return m
}

func determinant(a [maxDim]point) float64 {
	return a[0][0]*(a[1][1]*a[2][2]-a[1][2]*a[2][1]) -
		a[0][1]*(a[1][0]*a[2][2]-a[1][2]*a[2][0]) +
		a[0][2]*(a[1][0]*a[2][1]-a[1][1]*a[2][0])
}

// enter moves u towards the side on which the conditions hold.
func (g *algebra) enter(u point, conditions []*form) point {
	for range 8 {
		before := u
		for _, h := range conditions {
			short := 2*h.rem - g.value(&h.poly, u)
			if !(short > 0) {
				continue
			}
			var slope point
			square := 0.0
			for k := range g.dim {
				if v := h.c[1+k]; u[k] != math.Copysign(1, v) {
					slope[k] = v
					square += v * v
				}
			}
			if step := 1.1 * short / square; step <= math.MaxFloat64 {
				for k := range g.dim {
					u[k] = min(max(u[k]+step*slope[k], -1), 1)
				}
			}
		}
		if u == before {
			break
		}
	}
	return u
}
