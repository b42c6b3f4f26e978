package psd

import (
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

// The Schur matrix has the entries tr(F_i A F_j B), for symmetric A and B. With
// F_i = sum over k of a_k b_k', let P and R have the rows A a_k and B b_k. Then
//
//	tr(F_i A F_j B) = <F_j, U>,  U = P'R.
//
// Each term i takes the cheapest of three routes to its inner products:
//
//	sampled  compute only those entries of U that the F_j touch
//	formed   form U by a matrix product, then pick the entries out
//	packed   form U for a batch of terms, then multiply by all the dense F_j at once

// batch is the number of terms that a worker takes at a time.
const batch = 48

// schurJob is one call of AddSchur. Each entry of dst is written by one batch
// alone, so the result does not depend on which worker takes which.
type schurJob struct {
	f         *Function
	dst, a, b dense.Matrix
	w         *Workspace
	first     int // the batch that task 0 stands for
}

// AddSchur adds tr(F_i a F_j b) to entry (i, j) of dst for every i >= j. If
// the workspace is stopped, it may leave dst incomplete.
func (f *Function) AddSchur(dst, a, b dense.Matrix, w *Workspace) {
	w.schur = schurJob{f: f, dst: dst, a: a, b: b, w: w}
	batches := (len(f.terms) + batch - 1) / batch
	if f.schurWork() < parallelWork {
		for i := range batches {
			w.schur.do(0, i)
		}
		return
	}
	// Between rounds, the caller's goroutine may ask whether to stop.
	round := 8 * w.Dense.Workers()
	for first := 0; first < batches && !w.Dense.Stopped(); first += round {
		w.schur.first = first
		w.Dense.Parallel(min(round, batches-first), w.task)
	}
}

// schurWork estimates the operations in AddSchur.
func (f *Function) schurWork() float64 {
	if len(f.terms) == 0 {
		return 0
	}
	return 8 * float64(len(f.terms)) * float64(f.terms[0].rest+f.size)
}

// do computes the entries of one batch of terms.
func (job *schurJob) do(worker, task int) {
	f, s := job.f, &job.w.scratch[worker]
	first := (job.first + task) * batch
	last := min(first+batch, len(f.terms))
	if f.packed.Rows > 0 {
		job.packedBatch(s, first, last)
		return
	}
	for i := first; i < last; i++ {
		t, later := &f.terms[i], f.terms[i:]
		p, r := s.factors(t, job.a, job.b)
		out := s.products[:len(later)]
		if samplingPays(t, f.size) {
			sample(out, later, p, r)
		} else {
			u := s.form(p, r)
			for j := range later {
				out[j] = gather(later[j].elements, u)
			}
		}
		addProducts(job.dst, later, out)
	}
}

// samplingPays compares the routes, in units of one scalar multiply-add. A
// matrix product does some twenty of those in the same time.
func samplingPays(t *term, size int) bool {
	rank, rest, area := float64(t.rank), float64(t.rest), float64(size)*float64(size)
	return t.form == rankOne || 2*rank*rest < rest+area*(1+rank/20)+200
}

func (job *schurJob) packedBatch(s *scratch, first, last int) {
	f := job.f
	rows := dense.Wrap(last-first, f.packed.Cols, s.packed)
	for i := first; i < last; i++ {
		u, row := s.form(s.factors(&f.terms[i], job.a, job.b)), rows.Row(i-first)
		for k := range f.size {
			row = row[copy(row, u.Row(k)[:k+1]):]
		}
	}
	out := dense.Wrap(last-first, len(f.terms)-first, s.products)
	s.dense.Mul(out, 1, rows, dense.Plain, f.packed.View(first, 0, out.Cols, rows.Cols), dense.Transposed, 0)
	for i := first; i < last; i++ {
		addProducts(job.dst, f.terms[i:], out.Row(i - first)[i-first:])
	}
}

// addProducts adds the inner products of terms[0] with each of the terms.
func addProducts(dst dense.Matrix, terms []term, products []float64) {
	i := terms[0].variable
	row := dst.Row(i)
	for k, v := range products {
		if j := terms[k].variable; j <= i {
			row[j] += v
		} else {
			dst.Data[j*dst.Stride+i] += v
		}
	}
}

// factors returns P and R for a term.
func (s *scratch) factors(t *term, a, b dense.Matrix) (p, r dense.Matrix) {
	n := a.Rows
	p, r = dense.Wrap(t.rank, n, s.p), dense.Wrap(t.rank, n, s.r)
	r.Zero()
	switch t.form {
	case rankOne:
		p.Zero()
		for _, e := range t.vector {
			vec.Axpy(p.Data, e.value, a.Row(int(e.row)))
			vec.Axpy(r.Data, t.sign*e.value, b.Row(int(e.row)))
		}
		return p, r
	case byCover:
		p.Zero()
		for _, e := range t.elements {
			k := 2 * s.slot(e.row)
			vec.Axpy(r.Row(k), e.value, b.Row(int(e.col)))
			vec.Axpy(p.Row(k+1), e.value, a.Row(int(e.col)))
		}
		for k, row := range s.rows {
			copy(p.Row(2*k), a.Row(int(row)))
			copy(r.Row(2*k+1), b.Row(int(row)))
		}
	case byRows:
		s.multiplyRows(r, t.elements, b)
		for k, row := range s.rows {
			copy(p.Row(k), a.Row(int(row)))
		}
	}
	for _, row := range s.rows {
		s.slots[row] = 0
	}
	s.rows = s.rows[:0]
	return p, r
}

// multiplyRows sets r, which arrives zeroed, to the nonzero rows of F times b.
func (s *scratch) multiplyRows(r dense.Matrix, elements []element, b dense.Matrix) {
	if 16*len(elements) < r.Rows*r.Cols || len(elements) < 4 {
		for _, e := range elements {
			vec.Axpy(r.Row(s.slot(e.row)), e.value, b.Row(int(e.col)))
			vec.Axpy(r.Row(s.slot(e.col)), e.value, b.Row(int(e.row)))
		}
		return
	}
	rows := dense.Wrap(r.Rows, r.Cols, s.u)
	rows.Zero()
	for _, e := range elements {
		rows.Data[s.slot(e.row)*rows.Stride+int(e.col)] += e.value
		rows.Data[s.slot(e.col)*rows.Stride+int(e.row)] += e.value
	}
	s.dense.Mul(r, 1, rows, dense.Plain, b, dense.Plain, 0)
}

// slot numbers rows in the order in which they are first asked for.
func (s *scratch) slot(row int32) int {
	if s.slots[row] == 0 {
		s.rows = append(s.rows, row)
		s.slots[row] = int32(len(s.rows))
	}
	return int(s.slots[row]) - 1
}

// form returns U + U'.
func (s *scratch) form(p, r dense.Matrix) dense.Matrix {
	u := dense.Wrap(p.Cols, p.Cols, s.u)
	s.dense.Mul(u, 1, p, dense.Transposed, r, dense.Plain, 0)
	AddTranspose(u, 1)
	return u
}

// sample sets out[j] = <F_j, P'R> without forming the product.
func sample(out []float64, terms []term, p, r dense.Matrix) {
	clear(out)
	k := 0
	for ; k+2 <= p.Rows; k += 2 {
		sampleTwo(out, terms, p.Row(k), r.Row(k), p.Row(k+1), r.Row(k+1))
	}
	if k < p.Rows {
		sampleOne(out, terms, p.Row(k), r.Row(k))
	}
}

// sampleOne adds p'F_j r to out[j].
func sampleOne(out []float64, terms []term, p, r []float64) {
	r = r[:len(p)]
	for j := range out {
		t := &terms[j]
		if t.form == rankOne {
			var vp, vr float64
			for _, e := range t.vector {
				vp += e.value * p[e.row]
				vr += e.value * r[e.row]
			}
			out[j] += t.sign * vp * vr
			continue
		}
		sum := 0.0
		for _, e := range t.elements {
			sum += e.value * (p[e.row]*r[e.col] + p[e.col]*r[e.row])
		}
		out[j] += sum
	}
}

// sampleTwo adds p'F_j r + q'F_j s to out[j]. One pass serves the commonest
// coefficient of all, a single entry off the diagonal.
func sampleTwo(out []float64, terms []term, p, r, q, s []float64) {
	r, q, s = r[:len(p)], q[:len(p)], s[:len(p)]
	for j := range out {
		sum := 0.0
		for _, e := range terms[j].elements {
			a, b := e.row, e.col
			sum += e.value * (p[a]*r[b] + p[b]*r[a] + (q[a]*s[b] + q[b]*s[a]))
		}
		out[j] += sum
	}
}

// AddTranspose sets m = alpha (m + m'), tile by tile so as to stay in the cache.
func AddTranspose(m dense.Matrix, alpha float64) {
	const tile = 16
	data, stride := m.Data, m.Stride
	for i0 := 0; i0 < m.Rows; i0 += tile {
		for j0 := 0; j0 <= i0; j0 += tile {
			for i := i0; i < min(i0+tile, m.Rows); i++ {
				row, at := data[i*stride+j0:i*stride+min(j0+tile, i+1)], j0*stride+i
				for j, v := range row {
					v = alpha * (v + data[at])
					row[j], data[at] = v, v
					at += stride
				}
			}
		}
	}
}

// Damp adds to each diagonal entry of the Schur matrix a share of what it would
// be if a and b were diagonal. That is the scale of its rounding error.
func (f *Function) Damp(dst dense.Matrix, share float64, a, b dense.Matrix) {
	for i := range f.terms {
		t, sum := &f.terms[i], 0.0
		for _, e := range t.elements {
			r, c := int(e.row), int(e.col)
			sum += e.value * e.value * (a.Data[r*a.Stride+r]*b.Data[c*b.Stride+c] + a.Data[c*a.Stride+c]*b.Data[r*b.Stride+r])
		}
		dst.Row(t.variable)[t.variable] += share * sum
	}
}
