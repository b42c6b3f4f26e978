package conic

import (
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/psd"
	"github.com/forall/forall/internal/sparse"
)

// dualizer replaces a program in primal form by its dual, which is smaller.
//
// A cone owns its variables if each of its rows is s_k = d x_j + b_k, with a
// variable x_j of its own. The dual equation of x_j then gives that row's
// multiplier from those of the other rows, y:
//
//	z_k = (c_j - sum a_ij y_i) / d.
//
// So the dual is: minimise b'z over y, with z in the cones, and with an equality
// for each variable that no cone owns. A matrix variable of order 100 under ten
// equations has 5,050 unknowns in primal form, and ten in this one.
type dualizer struct {
	program
	owner    []int     // by primal variable, its row, or -1
	variable []int     // by primal row, its dual variable, or -1 if its cone owns variables
	rowOf    []int     // by primal row, its row in the dual, or -1
	home     []int     // by primal variable, the dual row that holds its equation
	gain     []float64 // by primal variable, what multiplies its equation there
	used     []bool    // by primal variable, whether it has a cost or is in an unowned row
}

// pays reports whether p has a matrix variable, and a dual with fewer unknowns.
func (d *dualizer) pays(p *program) bool {
	if len(p.blocks) == 0 || len(p.q.Value) > 0 {
		return false
	}
	d.owner, d.variable = grow.Kept(d.owner, p.n), grow.Zeroed(d.variable, p.rows())
	for j := range d.owner {
		d.owner[j] = -1
	}
	found, unknowns := false, float64(p.n+p.vectors)
	for _, b := range p.blocks {
		if b.size == psd.Triangle(b.order) && d.claim(p, b.span) {
			found, unknowns = true, unknowns-float64(b.size)
		} else {
			unknowns += float64(psd.Triangle(b.order))
		}
	}
	if !found {
		return false
	}
	for _, c := range p.socs {
		if d.claim(p, c.span) {
			unknowns -= 2 * float64(c.size)
		}
	}
	for i := p.equalities; i < p.scalars; i++ {
		if d.claim(p, span{i, 1}) {
			unknowns -= 2
		}
	}
	return unknowns < float64(p.n+p.equalities)
}

// claim gives a cone its variables, if it can own them.
func (d *dualizer) claim(p *program, rows span) bool {
	for k := range rows.size {
		i := rows.first + k
		if p.a.Len(i) == 1 && d.owner[p.a.Col[p.a.Start[i]]] < 0 {
			d.owner[p.a.Col[p.a.Start[i]]], d.variable[i] = i, -1
			continue
		}
		for i--; i >= rows.first; i-- {
			d.owner[p.a.Col[p.a.Start[i]]], d.variable[i] = -1, 0
		}
		return false
	}
	return true
}

// build forms the dual of a program for which it pays.
func (d *dualizer) build(p *program, builder *sparse.Builder) {
	d.used = grow.Kept(d.used, p.n)
	for j, c := range p.c {
		d.used[j] = c != 0
	}
	d.n = 0
	for i, v := range d.variable {
		if v < 0 {
			continue
		}
		d.variable[i] = d.n
		d.n++
		cols, _ := p.a.Row(i)
		for _, j := range cols {
			d.used[j] = true
		}
	}
	builder.Reset(len(p.a.Value) + d.n)
	d.placeRows(p, builder)
	d.b, d.c = grow.Zeroed(d.b, d.vectors+len(d.positions)), grow.Zeroed(d.c, d.n)
	for j, c := range p.c {
		if k := d.owner[j]; k >= 0 {
			d.home[j], d.gain[j] = d.rowOf[k], 1/(p.multiplicity(k)*p.a.Value[p.a.Start[k]])
		}
		if c != 0 {
			d.b[d.home[j]] = c * d.gain[j]
		}
	}
	for i, y := range d.variable {
		if y < 0 {
			continue
		}
		if d.c[y] = p.b[i]; i >= p.equalities {
			builder.Add(d.rowOf[i], y, 1/p.multiplicity(i))
		}
		cols, values := p.a.Row(i)
		for at, j := range cols {
			builder.Add(d.home[j], y, -values[at]*d.gain[j])
			if k := d.owner[j]; k >= 0 {
				d.c[y] -= p.b[k] * values[at] / p.a.Value[p.a.Start[k]]
			}
		}
	}
	builder.Build(&d.a, d.rows(), d.n)
	builder.Reset(0)
	builder.Build(&d.q, d.n, d.n)
}

// placeRows lays out the dual's rows: its equalities, then the primal's cones.
func (d *dualizer) placeRows(p *program, builder *sparse.Builder) {
	d.home, d.gain, d.rowOf = grow.Kept(d.home, p.n), grow.Kept(d.gain, p.n), grow.Kept(d.rowOf, p.rows())
	d.equalities = 0
	for j, k := range d.owner {
		if k < 0 {
			d.home[j], d.gain[j] = d.equalities, 1
			d.equalities++
		}
	}
	shift := d.equalities - p.equalities
	d.scalars, d.vectors = p.scalars+shift, p.vectors+shift
	for i := range d.rowOf {
		if d.rowOf[i] = -1; i >= p.equalities && i < p.vectors {
			d.rowOf[i] = i + shift
		}
	}
	d.socs, d.blocks, d.positions = append(d.socs[:0], p.socs...), d.blocks[:0], d.positions[:0]
	for k := range d.socs {
		d.socs[k].first += shift
	}
	for _, b := range p.blocks {
		first, i := d.vectors+len(d.positions), b.first
		for row := range int32(b.order) {
			for col := range row + 1 {
				at, next := position{row, col}, d.vectors+len(d.positions)
				if p.positions[i-p.vectors] != at {
					// No primal row bears on this entry of Z, so it is a free unknown.
					builder.Add(next, d.n, 1)
					d.n++
					d.positions = append(d.positions, at)
					continue
				}
				if d.variable[i] >= 0 || row == col || d.used[p.a.Col[p.a.Start[i]]] {
					d.rowOf[i], d.positions = next, append(d.positions, at)
				}
				i++
			}
		}
		d.blocks = append(d.blocks, block{span{first, d.vectors + len(d.positions) - first}, b.order})
	}
}

// toPrimal sets dst to the point of p that a point of the dual stands for. The
// weight of the constants b is 1 for a solution and 0 for a certificate.
func (d *dualizer) toPrimal(dst *point, p *program, at *point, weight float64) {
	for i := range p.vectors {
		if i < p.equalities {
			dst.z[i], dst.s[i] = at.x[d.variable[i]], 0
		} else {
			dst.z[i], dst.s[i] = at.s[d.rowOf[i]], at.z[d.rowOf[i]]
		}
	}
	for k, b := range p.blocks {
		scatter(dst.full[k], d.positionsOf(d.blocks[k]), d.blocks[k].of(at.s))
		gather(b.of(dst.z), p.positionsOf(b), dst.full[k])
		for i, place := range p.positionsOf(b) {
			dst.s[b.first+i] = at.full[k].At(int(place.row), int(place.col))
		}
	}
	for j, k := range d.owner {
		if k < 0 {
			dst.x[j] = at.z[d.home[j]]
		} else {
			dst.x[j] = (dst.s[k] - weight*p.b[k]) / p.a.Value[p.a.Start[k]]
		}
	}
}

// fromPrimal is the inverse of toPrimal, for a start.
func (d *dualizer) fromPrimal(dst *point, p *program, at *point) {
	for j, k := range d.owner {
		if k < 0 {
			dst.z[d.home[j]], dst.s[d.home[j]] = at.x[j], 0
		}
	}
	for i := p.equalities; i < p.vectors; i++ {
		dst.s[d.rowOf[i]], dst.z[d.rowOf[i]] = at.z[i], at.s[i]
	}
	for k, b := range d.blocks {
		scatter(dst.full[k], p.positionsOf(p.blocks[k]), p.blocks[k].of(at.s))
		gather(b.of(dst.z), d.positionsOf(b), dst.full[k])
		for i, place := range d.positionsOf(b) {
			row := b.first + i
			dst.s[row] = at.full[k].At(int(place.row), int(place.col))
			if d.a.Len(row) == 1 { // covers the free unknowns; the next loop corrects the rest
				dst.x[d.a.Col[d.a.Start[row]]] = dst.s[row]
			}
		}
	}
	for i, y := range d.variable {
		if y >= 0 {
			dst.x[y] = at.z[i]
		}
	}
}
