package prove

import (
	"math"
	"math/bits"
	"slices"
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
	var binding multipliers
	c := g.lagrangian(sign, f, nil, binding, point{})
	if m := g.chooseMultipliers(sign, f, conditions); m != binding {
		if other := g.lagrangian(sign, f, conditions, m, point{}); other.upper < c.upper {
			c, binding = other, m
		}
		if m, slope, ok := g.tilt(sign, f, conditions, m); ok {
			if other := g.lagrangian(sign, f, conditions, m, slope); other.upper < c.upper {
				c, binding = other, m
			}
		}
	}
	c.upper = min(c.upper, f.span.Scale(sign).Hi)
	if len(conditions) == 0 {
		return c
	}
	c.at = g.enter(c.at, conditions, binding)
	c.split = g.splitAtBoundary(c, c.upper-sign*g.value(&f.poly, c.at), conditions)
	return c
}

// splitAtBoundary adds the axes of the conditions to c's hint, if its bound may
// come from outside the set. That bound is above the value at c.at by excess.
func (g *algebra) splitAtBoundary(c ceiling, excess float64, conditions []*form) point {
	split := unit(c.split)
	for _, h := range conditions {
		if excess > 4*sumAbs(c.split[:]) { // the hint explains little, so it must not win a tie
			split = plus(split, 4, unit(g.variation(h)))
		} else if g.value(&h.poly, c.at) < 0 {
			split = plus(split, 1, unit(g.variation(h)))
		}
	}
	return split
}

// lagrangian bounds sign*f + sum of m*h over the whole box. Each positive
// multiplier varies across the box by slope, which must leave it positive.
func (g *algebra) lagrangian(sign float64, f *form, conditions []*form, m multipliers, slope point) ceiling {
	p := &g.scratch
	for i, v := range f.c {
		p.c[i] = sign * v
	}
	p.degree, p.rem = f.degree, f.rem
	c := ceiling{split: f.blame}
	for j, h := range conditions {
		switch {
		case m[j] == 0:
			continue
		case slope == point{}:
			g.addScaled(p, m[j], 0, &h.poly)
		default:
			g.step.setConstant(m[j], 0)
			g.step.degree = 1
			copy(g.step.c[1:], slope[:g.dim])
			g.multiply(&g.partial, &g.step, &h.poly)
			g.addScaled(p, 1, 0, &g.partial)
		}
		c.split = plus(c.split, m[j], h.blame)
	}
	c.upper, c.at = g.peak(p)
	if g.dim > 1 {
		c.split = plus(c.split, 1, g.shares(p, 2))
	}
	return c
}

// tilt turns a lone multiplier into an affine function that also cancels the
// second-order terms across the boundary. What is left is f along the boundary,
// so a contact all along it closes as fast as a level curve does.
func (g *algebra) tilt(sign float64, f *form, conditions []*form, m multipliers) (_ multipliers, slope point, ok bool) {
	j := slices.IndexFunc(m[:], func(v float64) bool { return v > 0 })
	if g.dim == 1 || sumAbs(m[j+1:]) > 0 {
		return m, slope, false
	}
	h, n := conditions[j].c, 0 // n is the axis that crosses the boundary most steeply
	for k := range g.dim {
		if math.Abs(h[1+k]) > math.Abs(h[1+n]) {
			n = k
		}
	}
	across := func(k int) float64 { i := g.times[1+n][1+k]; return sign*f.c[i] + m[j]*h[i] }
	for range 3 {
		m[j] = -(sign*f.c[1+n] + slope[n]*h[0]) / h[1+n]
		slope[n] = -across(n) / h[1+n]
		for k := range g.dim {
			if k != n {
				slope[k] = -(across(k) + slope[n]*h[1+k]) / h[1+n]
			}
		}
	}
	return m, slope, m[j] > padded(sumAbs(slope[:]))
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

// enter moves u to just inside each condition that it breaks or that has a
// multiplier, by Newton's method on one condition at a time.
func (g *algebra) enter(u point, conditions []*form, m multipliers) point {
	for range 12 {
		moved := false
		for j, h := range conditions {
			inside := 4*h.rem + 0x1p-30*g.swing(&h.poly)
			short := inside - g.value(&h.poly, u)
			if !(short > inside/2 || m[j] > 0 && short < -inside) {
				continue
			}
			var slope point
			square := 0.0
			for k := range g.dim {
				v := h.c[1+k] + h.c[g.times[1+k][1+k]]*u[k]
				for l := range g.dim {
					v += h.c[g.times[1+k][1+l]] * u[l]
				}
				if u[k] != math.Copysign(1, v*short) {
					slope[k] = v
					square += v * v
				}
			}
			if step := short / square; math.Abs(step) <= math.MaxFloat64 {
				for k := range g.dim {
					u[k], moved = min(max(u[k]+step*slope[k], -1), 1), true
				}
			}
		}
		if !moved {
			break
		}
	}
	return u
}
