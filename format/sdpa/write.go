package sdpa

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/lmi"
)

// Write writes p in the sparse format, with every digit that reading it back
// needs. The format holds a linear cost with no constant, PSD blocks, and
// NonNegative cones, which become a last diagonal block. Anything else is an
// error, and then nothing is written.
func Write(w io.Writer, p conic.Problem) error {
	blocks, lines, err := flatten(p)
	if err != nil {
		return err
	}
	out := writeHeader(w, p.Linear, blocks)
	for _, l := range lines {
		fmt.Fprintln(out, l.matrix, l.block, l.row, l.col, l.value)
	}
	return out.Flush()
}

// WriteDense is [Write] for the dense format.
func WriteDense(w io.Writer, p conic.Problem) error {
	blocks, lines, err := flatten(p)
	if err != nil {
		return err
	}
	out := writeHeader(w, p.Linear, blocks)
	for matrix := range len(p.Linear) + 1 {
		for k, b := range blocks {
			values := make(map[[2]int]float64)
			for ; len(lines) > 0 && lines[0].matrix == matrix && lines[0].block == k+1; lines = lines[1:] {
				values[[2]int{lines[0].row, lines[0].col}] = lines[0].value
			}
			for row := 1; row <= rowsOf(b); row++ {
				out.WriteString("{")
				for col := 1; col <= b.Size; col++ {
					at := [2]int{min(row, col), max(row, col)}
					if b.Diagonal {
						at[0] = col
					}
					fmt.Fprint(out, " ", values[at])
				}
				out.WriteString(" }\n")
			}
		}
	}
	return out.Flush()
}

func writeHeader(w io.Writer, cost []float64, blocks []lmi.Block) *bufio.Writer {
	out := bufio.NewWriter(w)
	fmt.Fprintf(out, "%d\n%d\n", len(cost), len(blocks))
	for _, b := range blocks {
		if b.Diagonal {
			out.WriteString("-")
		}
		fmt.Fprint(out, b.Size, " ")
	}
	out.WriteString("\n")
	for _, c := range cost {
		fmt.Fprint(out, c, " ")
	}
	out.WriteString("\n")
	return out
}

// flatten returns p's blocks and their entries, sorted and with repeats summed.
func flatten(p conic.Problem) ([]lmi.Block, []sparseLine, error) {
	if len(p.Quadratic) > 0 || p.Constant != 0 {
		return nil, nil, errors.New("sdpa: the format has no quadratic or constant term in the cost")
	}
	if err := valid.Vector("sdpa: Linear", p.Linear, len(p.Linear)); err != nil {
		return nil, nil, err
	}
	blocks, err := withRows(p)
	if err != nil {
		return nil, nil, err
	}
	var lines []sparseLine
	for k, b := range blocks {
		if err := b.Check(len(p.Linear)); err != nil {
			return nil, nil, fmt.Errorf("sdpa: block %d: %w", k, err)
		}
		for e := range b.All {
			l := sparseLine{matrix: e.Var + 1, block: k + 1, row: min(e.Row, e.Col) + 1, col: max(e.Row, e.Col) + 1, value: e.Value}
			if e.Var == lmi.Constant {
				l.value = -l.value
			}
			lines = append(lines, l)
		}
	}
	order := func(a, b sparseLine) int { return cmp.Or(a.matrix-b.matrix, a.block-b.block, a.row-b.row, a.col-b.col) }
	slices.SortStableFunc(lines, order)
	summed := lines[:0]
	for _, l := range lines {
		if last := len(summed) - 1; last >= 0 && order(summed[last], l) == 0 {
			summed[last].value += l.value
		} else {
			summed = append(summed, l)
		}
	}
	if len(summed) == 0 && len(blocks) > 0 {
		// A file with no entry would read as truncated.
		summed = append(summed, sparseLine{block: 1, row: 1, col: 1})
	}
	return blocks, summed, nil
}

// withRows returns p's PSD blocks, then a diagonal one for its rows.
func withRows(p conic.Problem) ([]lmi.Block, error) {
	rows := lmi.Block{Diagonal: true}
	for i, c := range p.Cones {
		if c.Kind != conic.NonNegative {
			return nil, fmt.Errorf("sdpa: Cones[%d] is not NonNegative, the only kind that the format has", i)
		}
		rows.Size += c.Size
	}
	for i, v := range p.Offset {
		if v != 0 {
			rows.Entries = append(rows.Entries, lmi.Entry{Var: lmi.Constant, Row: i, Col: i, Value: v})
		}
	}
	for _, e := range p.A {
		rows.Entries = append(rows.Entries, lmi.Entry{Var: e.Col, Row: e.Row, Col: e.Row, Value: e.Value})
	}
	if rows.Size == 0 && len(rows.Entries) == 0 {
		return p.PSD, nil
	}
	return append(slices.Clip(p.PSD), rows), nil
}
