package sdpa

import (
	"slices"
	"strings"

	"github.com/forall/forall/internal/text"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/lmi"
)

// looksSparse reports whether the rest is lines of five numbers without
// braces, and is not just as many numbers as a dense file would hold.
func (p *parser) looksSparse() bool {
	lines := *p.lines
	ahead := parser{lines: &lines}
	var found, dense float64
	for ; ahead.fill(); ahead.pending = nil {
		if len(ahead.pending) != 5 || strings.Contains(lines.Text, "{") {
			return false
		}
		found += 5
	}
	for _, b := range p.Problem.PSD {
		dense += float64(rowsOf(b)) * float64(b.Size)
	}
	return found > 0 && found != dense*float64(len(p.Problem.Linear)+1)
}

// rowsOf returns how many rows a block takes in a dense file.
func rowsOf(b lmi.Block) int {
	if b.Diagonal {
		return 1
	}
	return b.Size
}

// sparseLine is one line "matrix block row column value", with indices from 1.
type sparseLine struct {
	matrix, block, row, col int
	value                   float64
	number                  int
}

func (p *parser) sparse() error {
	const shortestLine = len("0 1 1 1 1\n")
	room := min(p.lines.LinesLeft(), p.lines.Left()/shortestLine+1)
	lines, places := make([]sparseLine, 0, room), make([]text.Coordinate, 0, room)
	counts := make([]int, len(p.Problem.PSD))
	for ; p.fill(); p.pending = nil {
		l, err := p.sparseLine()
		if err != nil {
			return err
		}
		lines = append(lines, l)
		counts[l.block-1]++
		places = append(places, text.Coordinate{int32(l.matrix), int32(l.block), int32(min(l.row, l.col)), int32(max(l.row, l.col))})
	}
	if len(lines) == 0 && len(p.Problem.PSD) > 0 {
		return p.lines.Truncated("the first matrix entry")
	}
	// Solvers disagree on whether a repeat adds or replaces. Only a matrix
	// written out in both triangles has a single meaning.
	repeats := text.Repeats(places)
	for _, pair := range repeats {
		first, again := lines[pair[0]], &lines[pair[1]]
		if again.row == first.row || again.value != first.value {
			return p.lines.ErrorAt(again.number, "entry (%d,%d) of block %d of F%d was already given on line %d; list each entry once, in one triangle",
				again.row, again.col, again.block, again.matrix, first.number)
		}
		again.value = 0
	}
	for k, count := range counts {
		p.Problem.PSD[k].Entries = slices.Grow(p.Problem.PSD[k].Entries, count)
	}
	for _, l := range lines {
		p.lastMatrix = max(p.lastMatrix, l.matrix)
		if b := &p.Problem.PSD[l.block-1]; l.value != 0 {
			b.Entries = append(b.Entries, entry(l.matrix, min(l.row, l.col)-1, max(l.row, l.col)-1, l.value))
		}
	}
	return nil
}

func (p *parser) sparseLine() (l sparseLine, err error) {
	f := p.pending
	if len(f) > 5 {
		p.pending = f[5:]
		p.skipRemark()
		f = f[:5+len(p.pending)]
	}
	if len(f) != 5 {
		return l, p.lines.Errorf(f[len(f)-1].Offset, "an entry is five numbers (matrix, block, row, column, value), but this line has %d", len(f))
	}
	l.number = p.lines.Number
	if l.matrix, err = p.lines.Int(f[0], "the matrix number", 0, len(p.Problem.Linear)); err != nil {
		return l, err
	}
	if l.block, err = p.lines.Int(f[1], "the block number", 1, len(p.Problem.PSD)); err != nil {
		return l, err
	}
	b := &p.Problem.PSD[l.block-1]
	if l.row, err = p.lines.Int(f[2], "the row", 1, b.Size); err != nil {
		return l, err
	}
	if l.col, err = p.lines.Int(f[3], "the column", 1, b.Size); err != nil {
		return l, err
	}
	if l.value, err = p.lines.Float(f[4], "the value"); err != nil {
		return l, err
	}
	if b.Diagonal && l.row != l.col && l.value != 0 {
		return l, p.lines.Errorf(f[2].Offset, "block %d is diagonal, so it has no entry (%d,%d)", l.block, l.row, l.col)
	}
	return l, nil
}

func (p *parser) dense() error {
	m := len(p.Problem.Linear)
	var values []float64
	for matrix := 0; matrix <= m && len(p.Problem.PSD) > 0; matrix++ {
		for k := range p.Problem.PSD {
			b := &p.Problem.PSD[k]
			values = values[:0]
			for range int64(rowsOf(*b)) * int64(b.Size) {
				v, err := p.float("a matrix entry")
				if err != nil {
					return err
				}
				values = append(values, v)
			}
			if !b.Diagonal {
				if err := valid.Symmetric("it", b.Size, b.Size, values); err != nil {
					return p.lines.Errorf(0, "block %d of F%d ends here, and %v (counting from 0)", k+1, matrix, err)
				}
			}
			for at, v := range values {
				row, col := at/b.Size, at%b.Size
				if b.Diagonal {
					row = col
				}
				if v != 0 && row <= col {
					b.Entries = append(b.Entries, entry(matrix, row, col, v))
				}
			}
		}
	}
	if p.fill() {
		return p.lines.Errorf(p.pending[0].Offset, "the file goes on after its last matrix, F%d", m)
	}
	p.lastMatrix = m
	return nil
}
