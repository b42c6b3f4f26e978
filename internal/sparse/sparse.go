// Package sparse holds matrices by compressed rows, and disjoint sets for
// finding their independent parts. Every type reuses its memory.
package sparse

import (
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/vec"
)

// Matrix keeps row i in Col and Value from Start[i] to Start[i+1], with the
// columns ascending.
type Matrix struct {
	Start []int
	Col   []int32
	Value []float64
}

// Reset leaves m with no rows, and room for so many entries.
func (m *Matrix) Reset(entries int) {
	m.Start, m.Col, m.Value = append(m.Start[:0], 0), grow.Empty(m.Col, entries), grow.Empty(m.Value, entries)
}

// AppendRow adds a row at the bottom.
func (m *Matrix) AppendRow(cols []int32, values []float64) {
	m.Col, m.Value = append(m.Col, cols...), append(m.Value, values...)
	m.Start = append(m.Start, len(m.Col))
}

// Rows returns the number of rows.
func (m *Matrix) Rows() int { return len(m.Start) - 1 }

// Len returns the number of entries in row i.
func (m *Matrix) Len(i int) int { return m.Start[i+1] - m.Start[i] }

// Row returns the columns and values of row i.
func (m *Matrix) Row(i int) ([]int32, []float64) {
	from, to := m.Start[i], m.Start[i+1]
	return m.Col[from:to], m.Value[from:to]
}

// unbroken reports whether the columns are a run that suits the vector kernels.
func unbroken(cols []int32) bool {
	return len(cols) >= 8 && int(cols[len(cols)-1]-cols[0]) == len(cols)-1
}

// Dot returns row i times x.
func (m *Matrix) Dot(i int, x []float64) float64 {
	cols, values := m.Row(i)
	if unbroken(cols) {
		return vec.Dot(values, x[cols[0]:][:len(cols)])
	}
	sum := 0.0
	for k, v := range values {
		sum += v * x[cols[k]]
	}
	return sum
}

// Axpy adds alpha times row i to dst.
func (m *Matrix) Axpy(dst []float64, alpha float64, i int) {
	cols, values := m.Row(i)
	if unbroken(cols) {
		vec.Axpy(dst[cols[0]:][:len(cols)], alpha, values)
		return
	}
	for k, v := range values {
		dst[cols[k]] += alpha * v
	}
}

// Mul sets dst[i] to row first+i times x.
func (m *Matrix) Mul(dst []float64, first int, x []float64) {
	start := m.Start[first:][:len(dst)+1]
	for i := range dst {
		switch from := start[i]; start[i+1] - from {
		case 0:
			dst[i] = 0
		case 1:
			dst[i] = m.Value[from] * x[m.Col[from]]
		default:
			dst[i] = m.Dot(first+i, x)
		}
	}
}

// AddTransposed adds alpha y[i] times row first+i to dst, for each i.
func (m *Matrix) AddTransposed(dst []float64, alpha float64, first int, y []float64) {
	start := m.Start[first:][:len(y)+1]
	// Neighbouring rows of one entry often share their column, and a sum in a
	// register does not wait for the last store.
	col, sum := int32(-1), 0.0
	for i, v := range y {
		switch from := start[i]; start[i+1] - from {
		case 0:
		case 1:
			if m.Col[from] != col {
				if col >= 0 {
					dst[col] += alpha * sum
				}
				col, sum = m.Col[from], 0
			}
			sum += v * m.Value[from]
		default:
			m.Axpy(dst, alpha*v, first+i)
		}
	}
	if col >= 0 {
		dst[col] += alpha * sum
	}
}

// Builder collects entries in any order. Entries for the same position add.
type Builder struct {
	entries, byColumn []entry
	next              []int
}

type entry struct {
	row, col int32
	value    float64
}

// Reset discards the entries and makes room for so many.
func (b *Builder) Reset(capacity int) { b.entries = grow.Empty(b.entries, capacity) }

// Add records an entry.
func (b *Builder) Add(row, col int, value float64) {
	b.entries = append(b.entries, entry{int32(row), int32(col), value})
}

// Build sets m to the matrix of the entries, without its zeros.
func (b *Builder) Build(m *Matrix, rows, cols int) {
	// Two stable counting sorts: by column, then by row.
	b.byColumn = grow.Kept(b.byColumn, len(b.entries))
	b.next = grow.Zeroed(b.next, max(rows, cols)+1)
	for _, e := range b.entries {
		b.next[e.col+1]++
	}
	accumulate(b.next)
	for _, e := range b.entries {
		b.byColumn[b.next[e.col]] = e
		b.next[e.col]++
	}
	clear(b.next)
	for _, e := range b.entries {
		b.next[e.row+1]++
	}
	accumulate(b.next)
	for _, e := range b.byColumn {
		b.entries[b.next[e.row]] = e
		b.next[e.row]++
	}

	m.Start = grow.Zeroed(m.Start, rows+1)
	m.Col, m.Value = grow.Empty(m.Col, len(b.entries)), grow.Empty(m.Value, len(b.entries))
	for k := 0; k < len(b.entries); {
		e := b.entries[k]
		for k++; k < len(b.entries) && b.entries[k].row == e.row && b.entries[k].col == e.col; k++ {
			e.value += b.entries[k].value
		}
		if e.value != 0 {
			m.Col, m.Value = append(m.Col, e.col), append(m.Value, e.value)
			m.Start[e.row+1]++
		}
	}
	accumulate(m.Start)
}

func accumulate(counts []int) {
	for i := 1; i < len(counts); i++ {
		counts[i] += counts[i-1]
	}
}
