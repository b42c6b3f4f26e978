package lmi

import (
	"fmt"
	"math"
	"slices"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/psd"
)

// Function is the block-diagonal F(x) = F0 + sum x_i F_i, arranged for speed.
type Function struct {
	blocks  []Block
	n       int
	pieces  []piece
	entries []psd.Entry // scratch for Reload
	a, b    []float64   // scratch for two matrices of the largest order
	column  []float64   // scratch of length n
	work    *psd.Workspace
}

// piece is a block, or one entry of a diagonal block, which is a block of order 1.
type piece struct {
	psd.Function
	block, offset, size int
}

// of returns the piece's part of m.
func (p *piece) of(m Matrix) dense.Matrix {
	if p.size == 1 {
		return dense.Wrap(1, 1, m[p.block].Data[p.offset:])
	}
	return m[p.block]
}

// Bytes bounds the memory of a Function of n variables on so many workers, with
// one Scaling, three Factors and eight Matrices.
func Bytes(blocks []Block, n, workers int) int64 {
	floats, largest := 0.0, 0
	for _, b := range blocks {
		size, entries := float64(max(b.Size, 0)), float64(b.capacity())
		floats += 4 * entries
		if b.Diagonal {
			floats += size*200 + psd.FunctionFloats(1, entries, entries, workers)
			continue
		}
		floats += 17*size*size + 3*psd.CholeskyFloats(size) + 100 + psd.FunctionFloats(size, entries, float64(n), workers)
		largest = max(largest, b.Size)
	}
	floats += 2*float64(largest)*float64(largest) + psd.WorkspaceFloats(largest, n, workers)
	return int64(min(8*floats, 0x1p62))
}

// NewFunction checks the blocks of a function of n variables and compiles them.
// It keeps the blocks for [Function.Reload], and ws for all its products.
func NewFunction(blocks []Block, n int, ws *dense.Workspace) (*Function, error) {
	if n < 0 {
		return nil, fmt.Errorf("the number of variables is negative (%d)", n)
	}
	f := &Function{blocks: blocks, n: n, column: make([]float64, n), work: psd.NewWorkspace(ws)}
	if err := f.check(); err != nil {
		return nil, err
	}
	largest, entries := 1, 0
	for k, b := range blocks {
		entries = max(entries, b.capacity())
		if b.Diagonal {
			f.addDiagonal(k)
		} else if b.Size > 0 {
			p := piece{block: k, size: b.Size}
			p.Reserve(b.Size, b.capacity(), n)
			f.pieces = append(f.pieces, p)
			largest = max(largest, b.Size)
		}
	}
	for i := range f.pieces {
		f.work.Reserve(&f.pieces[i].Function)
	}
	f.work.Eigensolver(largest)
	f.entries = make([]psd.Entry, 0, entries)
	f.a, f.b = make([]float64, largest*largest), make([]float64, largest*largest)
	f.load()
	return f, nil
}

func (f *Function) addDiagonal(k int) {
	b := f.blocks[k]
	counts := make([]int, b.Size)
	for _, e := range b.Entries {
		counts[e.Row]++
	}
	for i, count := range counts {
		p := piece{block: k, offset: i, size: 1}
		p.Reserve(1, count+len(b.Dense), f.n)
		f.pieces = append(f.pieces, p)
	}
}

func (f *Function) check() error {
	for k, b := range f.blocks {
		if err := b.Check(f.n); err != nil {
			return fmt.Errorf("PSD[%d]: %w", k, err)
		}
	}
	return nil
}

// Reload reads the coefficients' values again from the blocks that f was made
// from. Their sizes and the positions of their Entries must not have changed.
// After an error, f has its earlier values.
func (f *Function) Reload() error {
	if err := f.check(); err != nil {
		return err
	}
	f.load()
	return nil
}

func (f *Function) load() {
	var rest []psd.Entry
	for i := range f.pieces {
		p := &f.pieces[i]
		b := f.blocks[p.block]
		if p.offset == 0 {
			rest = f.read(b)
		}
		count := len(rest)
		if b.Diagonal {
			for count = 0; count < len(rest) && rest[count].Row == p.offset; count++ {
				rest[count].Row, rest[count].Col = 0, 0
			}
		}
		p.Load(rest[:count])
		rest = rest[count:]
	}
}

// read returns a copy of a block's entries, sorted by row if it is diagonal.
func (f *Function) read(b Block) []psd.Entry {
	entries := f.entries[:0]
	for e := range b.All {
		entries = append(entries, psd.Entry(e))
	}
	if b.Diagonal {
		slices.SortFunc(entries, func(a, b psd.Entry) int { return a.Row - b.Row })
	}
	return entries
}

// NewMatrix returns a zero matrix with the blocks of f.
func (f *Function) NewMatrix() Matrix {
	m := make(Matrix, len(f.blocks))
	for k, b := range f.blocks {
		m[k] = dense.New(b.rows(), b.Size)
	}
	return m
}

// Eval sets dst = F(x).
func (f *Function) Eval(dst Matrix, x []float64) { f.eval(dst, 1, x) }

// Linear sets dst = sum dx_i F_i.
func (f *Function) Linear(dst Matrix, dx []float64) { f.eval(dst, 0, dx) }

func (f *Function) eval(dst Matrix, weight float64, x []float64) {
	for i := range f.pieces {
		p := &f.pieces[i]
		p.Eval(p.of(dst), weight, x)
	}
}

// AddAdjoint adds alpha <F_i, z> to dst[i] for each variable i.
func (f *Function) AddAdjoint(dst []float64, alpha float64, z Matrix) {
	for i := range f.pieces {
		p := &f.pieces[i]
		p.AddAdjoint(dst, alpha, p.of(z))
	}
}

// MinEigenvalue returns the least eigenvalue of one block of a Matrix. It is
// +Inf for an empty block, and NaN if an entry is not finite.
func (f *Function) MinEigenvalue(block dense.Matrix) float64 {
	if block.Rows > 1 {
		return f.work.Smallest(block)
	}
	least := math.Inf(1)
	for _, v := range block.Data[:block.Cols] {
		least = min(least, v+(v-v))
	}
	return least
}

// scratch returns two matrices of order n that last until the next operation.
func (f *Function) scratch(n int) (a, b dense.Matrix) {
	return dense.Wrap(n, n, f.a), dense.Wrap(n, n, f.b)
}
