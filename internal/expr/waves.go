package expr

import (
	"cmp"
	"math"
	"slices"
)

// A cosine sum spends nearly all its time in math.Cos. So a program computes
// sines and cosines of evenly spaced multiples of one angle by turning a unit
// vector, at four products each. A turn adds about one rounding error, which is
// what forming the multiple would have added anyway.

// rotate is the instruction that computes a [wave].
const rotate = Max + 1

// The shortest run that repays its two calls of math.Sincos, and the longest
// before rounding is cleared by starting afresh.
const shortestWave, longestWave = 4, 64

// wave is the cosines and sines of (first + k*step) times an angle, for k from 0
// to length-1. They fill the slots from out, two by two.
type wave struct {
	first, step float64
	out, length int32
}

func (w wave) run(v []float64, angle float64) {
	sin, cos := math.Sincos(w.first * angle)
	turnSin, turnCos := math.Sincos(w.step * angle)
	for out := v[w.out:][:2*w.length]; len(out) >= 2; out = out[2:] {
		out[0], out[1] = cos, sin
		cos, sin = cos*turnCos-sin*turnSin, sin*turnCos+cos*turnSin
	}
}

// harmonic is a node that is the sine or cosine of multiple*angle.
type harmonic struct {
	id, angle ID
	multiple  float64
}

// findWaves gives slots to the sines and cosines of t that form waves, and takes
// them out of the code, together with the multiples that only they use.
func (c *compiler) findWaves(list, roots []ID) {
	g := c.g
	var all []harmonic
	for _, id := range list {
		if n := g.nodes[id]; (n.Op == Sin || n.Op == Cos) && n.Degree == Free {
			switch m := g.nodes[n.A]; {
			case m.Op != Mul:
			case g.nodes[m.A].Op == Const:
				all = append(all, harmonic{id, m.B, g.nodes[m.A].Value})
			case g.nodes[m.B].Op == Const:
				all = append(all, harmonic{id, m.A, g.nodes[m.B].Value})
			}
		}
	}
	slices.SortFunc(all, func(a, b harmonic) int {
		return cmp.Or(cmp.Compare(a.angle, b.angle), cmp.Compare(a.multiple, b.multiple))
	})
	var multiples []ID
	for len(all) > 0 {
		w, members := longestRun(all)
		// An angle that is a sine or cosine may belong to a wave, and have no instruction to follow.
		if op := g.nodes[all[0].angle].Op; w.length < shortestWave || op == Sin || op == Cos {
			all = all[1:]
			continue
		}
		w.out = int32(len(c.p.value))
		c.p.value = append(c.p.value, make([]float64, 2*w.length)...)
		c.p.varies = append(c.p.varies, make([]bool, 2*w.length)...)
		c.waves[all[0].angle] = append(c.waves[all[0].angle], w)
		for _, h := range all[:members] {
			n, i := g.nodes[h.id], g.position[h.id]
			c.omitted[i], c.slot[i] = true, w.out+2*int32(math.Round((h.multiple-w.first)/w.step))
			if n.Op == Sin {
				c.slot[i]++
			}
			multiples = append(multiples, n.A)
		}
		all = all[members:]
	}
	if multiples != nil {
		c.omitUnused(multiples, list, roots)
	}
}

// longestRun returns the wave at the head of a sorted list, and how many of the list it covers.
func longestRun(list []harmonic) (w wave, members int) {
	w = wave{first: list[0].multiple, length: 1}
	last := w.first
	for i, h := range list {
		if h.angle != list[0].angle {
			break
		}
		if h.multiple != last {
			// The step is refitted to the whole run, so that its own rounding does not build up.
			step := (h.multiple - w.first) / float64(w.length)
			stray := math.Abs(w.first + step*float64(w.length-1) - last)
			if w.length == longestWave || !(stray <= 0x1p-51*max(math.Abs(w.first), math.Abs(h.multiple))) {
				break
			}
			w.step, w.length, last = step, w.length+1, h.multiple
		}
		members = i + 1
	}
	return w, members
}

// omitUnused omits those of some nodes that only the members of waves use.
func (c *compiler) omitUnused(candidates, list, roots []ID) {
	g, needed := c.g, make([]bool, len(list))
	for _, id := range roots {
		needed[g.position[id]] = true
	}
	for i, id := range list {
		if n := g.nodes[id]; !c.omitted[i] {
			operands := [2]ID{n.A, n.B}
			for _, operand := range operands[:n.Op.Operands()] {
				needed[g.position[operand]] = true
			}
		}
	}
	for _, id := range candidates {
		c.omitted[g.position[id]] = !needed[g.position[id]]
	}
}
