// Package psd works on one block of a linear matrix inequality. It holds the
// loops that packages lmi and conic share: the Schur matrix, and the step to
// the boundary of the cone.
//
// Symmetric matrices have both triangles filled.
package psd

import (
	"cmp"
	"math"
	"slices"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
)

// Entry is one element of coefficient Var, or of F0 if Var is negative. It
// stands for both (Row, Col) and (Col, Row).
type Entry struct {
	Var, Row, Col int
	Value         float64
}

// element stands for value (e_row e_col' + e_col e_row'), so a diagonal element
// holds half of its entry and no loop needs a special case.
type element struct {
	row, col int32
	value    float64
}

// form says how a coefficient F is written as a short sum of products a b'.
type form uint8

const (
	byRows  form = iota // one product e_r F[r,:] for each nonzero row r
	byCover             // e_r f' + f e_r' for each of a few rows that meet every element
	rankOne             // sign v v'
)

// term is one nonzero coefficient F_i.
type term struct {
	variable int
	elements []element // under byCover, each element's row is in the cover
	form     form
	rank     int       // the number of products
	vector   []element // v, under rankOne; col is unused
	sign     float64
	rest     int // the number of elements in this term and all later ones
}

// Function is F0 + sum x_i F_i for one block. The zero value is ready for Reserve.
type Function struct {
	size     int
	constant []element
	terms    []term // the densest first
	elements []element
	vectors  []element
	// packed holds the lower triangle of each term as a row, if they are dense.
	packed dense.Matrix
	count  []int32   // scratch, by row
	root   []float64 // scratch, by row
}

// denseShare is the share of nonzeros above which inner products with all the
// coefficients are faster as a matrix product than one element at a time.
const denseShare = 1.0 / 12

// Merge moves entries to the lower triangle, sorts them by variable, row and
// column, adds repeats and drops zeros. It works in place.
func Merge(entries []Entry) []Entry {
	for i, e := range entries {
		entries[i].Row, entries[i].Col = max(e.Row, e.Col), min(e.Row, e.Col)
	}
	slices.SortFunc(entries, compareEntries)
	merged := entries[:0]
	for _, e := range entries {
		if last := len(merged) - 1; last >= 0 && compareEntries(merged[last], e) == 0 {
			merged[last].Value += e.Value
		} else {
			merged = append(merged, e)
		}
	}
	return slices.DeleteFunc(merged, func(e Entry) bool { return e.Value == 0 })
}

func compareEntries(a, b Entry) int {
	switch {
	case a.Var != b.Var:
		return a.Var - b.Var
	case a.Row != b.Row:
		return a.Row - b.Row
	}
	return a.Col - b.Col
}

// Reserve makes room for a block with at most so many entries and variables.
// It must come before Load, which never allocates.
func (f *Function) Reserve(size, entries, variables int) {
	f.size, variables = size, min(variables, entries)
	f.elements = grow.Empty(f.elements, entries)
	f.vectors = grow.Empty(f.vectors, int(min(int64(entries), int64(variables)*int64(size))))
	f.terms = grow.Empty(f.terms, variables)
	f.count = grow.Zeroed(f.count, size)
	f.root = grow.Zeroed(f.root, size)
	if isDense(size, entries, variables) {
		f.packed.Data = grow.Empty(f.packed.Data, variables*Triangle(size))
	}
}

func isDense(size, entries, variables int) bool {
	return size > 2 && entries >= 3*variables && float64(entries) >= denseShare*float64(variables)*float64(Triangle(size))
}

// Triangle returns the number of entries in one triangle of a matrix of order n.
func Triangle(n int) int { return int(int64(n) * int64(n+1) / 2) }

// Load sets the coefficients from entries, which it reorders and does not keep.
func (f *Function) Load(entries []Entry) {
	entries = Merge(entries)
	f.constant, f.terms, f.elements, f.vectors = nil, f.terms[:0], f.elements[:0], f.vectors[:0]
	for first := 0; first < len(entries); {
		variable := entries[first].Var
		for _, e := range entries[first:] {
			if e.Var != variable {
				break
			}
			if e.Row == e.Col {
				e.Value /= 2
			}
			f.elements = append(f.elements, element{int32(e.Row), int32(e.Col), e.Value})
		}
		if elements := f.elements[first:]; variable < 0 {
			f.constant = elements
		} else {
			f.terms = append(f.terms, f.analyse(variable, elements))
		}
		first = len(f.elements)
	}
	// Term i meets the later terms only, so the dense ones are seldom met. Ties
	// fall in an order that fills the Schur matrix along its rows.
	slices.SortFunc(f.terms, func(a, b term) int {
		return cmp.Or(len(b.elements)-len(a.elements), b.variable-a.variable)
	})
	rest := 0
	for i := len(f.terms) - 1; i >= 0; i-- {
		rest += len(f.terms[i].elements)
		f.terms[i].rest = rest
	}
	f.pack(rest)
}

// analyse finds the form of a coefficient that has the fewest products.
func (f *Function) analyse(variable int, elements []element) term {
	t := term{variable: variable, elements: elements}
	degree := f.count
	for _, e := range elements {
		if degree[e.row]++; degree[e.row] == 1 {
			t.rank++
		}
		if e.col != e.row {
			if degree[e.col]++; degree[e.col] == 1 {
				t.rank++
			}
		}
	}
	if len(elements) == Triangle(t.rank) && f.factorRankOne(&t) {
		t.form, t.rank = rankOne, 1
	} else if cover := 2 * chooseCover(elements, degree); cover < t.rank {
		t.form, t.rank = byCover, cover
	}
	for _, e := range elements {
		degree[e.row], degree[e.col] = 0, 0
	}
	return t
}

// chooseCover gives each element to the busier of its two rows, and returns the
// number of rows that received one. It spoils degree.
func chooseCover(elements []element, degree []int32) int {
	for i, e := range elements {
		if degree[e.col] > degree[e.row] {
			elements[i].row, elements[i].col = e.col, e.row
		}
	}
	rows := 0
	for _, e := range elements {
		if degree[e.row] != 0 {
			degree[e.row] = 0
			rows++
		}
	}
	return rows
}

// factorRankOne sets t.vector and t.sign if the term, whose elements fill the
// triangle of its rows in order, is sign v v' to within rounding.
func (f *Function) factorRankOne(t *term) bool {
	const rounding = 16 * 0x1p-52
	corner := t.elements[0]
	sign, pivot := math.Copysign(1, corner.value), math.Sqrt(2*math.Abs(corner.value))
	first := len(f.vectors)
	for _, e := range t.elements {
		v := e.value
		if e.row == e.col {
			v *= 2
		}
		if e.col == corner.col {
			f.root[e.row] = sign * v / pivot
			f.vectors = append(f.vectors, element{row: e.row, value: f.root[e.row]})
		}
		if !(math.Abs(sign*f.root[e.row]*f.root[e.col]-v) <= rounding*math.Abs(v)) {
			f.vectors = f.vectors[:first]
			return false
		}
	}
	t.vector, t.sign = f.vectors[first:], sign
	return true
}

// pack fills f.packed if the terms, which have so many elements, are dense and
// not all of rank one.
func (f *Function) pack(elements int) {
	f.packed.Rows = 0
	if !isDense(f.size, elements, len(f.terms)) || cap(f.packed.Data) < len(f.terms)*Triangle(f.size) ||
		!slices.ContainsFunc(f.terms, func(t term) bool { return t.form != rankOne }) {
		return
	}
	f.packed = grow.Matrix(f.packed, len(f.terms), Triangle(f.size))
	f.packed.Zero()
	for i, t := range f.terms {
		row := f.packed.Row(i)
		for _, e := range t.elements {
			row[Triangle(int(max(e.row, e.col)))+int(min(e.row, e.col))] = e.value
		}
	}
}

// Terms returns the number of nonzero coefficients, F0 apart.
func (f *Function) Terms() int { return len(f.terms) }

// Term sets dst to the k-th nonzero coefficient and returns its variable.
func (f *Function) Term(dst dense.Matrix, k int) int {
	dst.Zero()
	scatter(dst, 1, f.terms[k].elements)
	return f.terms[k].variable
}

// Eval sets dst = weight F0 + sum x_i F_i.
func (f *Function) Eval(dst dense.Matrix, weight float64, x []float64) {
	dst.Zero()
	if weight != 0 {
		scatter(dst, weight, f.constant)
	}
	for i := range f.terms {
		t := &f.terms[i]
		scatter(dst, x[t.variable], t.elements)
	}
}

// AddAdjoint adds alpha <F_i, z> to dst[i] for every i.
func (f *Function) AddAdjoint(dst []float64, alpha float64, z dense.Matrix) {
	for i := range f.terms {
		t := &f.terms[i]
		dst[t.variable] += 2 * alpha * gather(t.elements, z)
	}
}

func scatter(dst dense.Matrix, alpha float64, elements []element) {
	for _, e := range elements {
		r, c, v := int(e.row), int(e.col), float64(alpha*e.value) // rounded once, for both triangles
		dst.Data[r*dst.Stride+c] += v
		dst.Data[c*dst.Stride+r] += v
	}
}

// gather returns half of the inner product of the elements with a symmetric u.
func gather(elements []element, u dense.Matrix) float64 {
	data, stride := u.Data, u.Stride
	var even, odd float64
	for ; len(elements) >= 2; elements = elements[2:] {
		a, b := elements[0], elements[1]
		even += a.value * data[int(a.row)*stride+int(a.col)]
		odd += b.value * data[int(b.row)*stride+int(b.col)]
	}
	for _, e := range elements {
		even += e.value * data[int(e.row)*stride+int(e.col)]
	}
	return even + odd
}
