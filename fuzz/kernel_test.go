package fuzz

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/forall/forall/internal/kernel"
	mt "github.com/forall/forall/internal/mattest"
	"github.com/forall/forall/internal/testenv"
)

// kernelOperands hands out buffers that hold random numbers where an operand
// has entries, and NaN before, between and after them.
type kernelOperands struct {
	rng     *rand.Rand
	outputs [][]float64
}

// at returns a buffer with entry (i, j) at index(i, j). It starts at any alignment.
func (o *kernelOperands) at(rows, cols int, index func(i, j int) int) []float64 {
	size := 0
	if rows > 0 && cols > 0 {
		size = index(rows-1, cols-1) + 1
	}
	before := 8 + o.rng.IntN(8)
	whole := slices.Repeat([]float64{math.NaN()}, before+size+32)
	for i := range rows {
		for j := range cols {
			whole[before+index(i, j)] = 2*o.rng.Float64() - 1
		}
	}
	o.outputs = append(o.outputs, whole)
	return whole[before : before+size : before+size]
}

// matrix returns a matrix with a random stride, stored by rows or by columns.
func (o *kernelOperands) matrix(rows, cols int, byColumns bool) (data []float64, row, col int) {
	row, col = cols+o.rng.IntN(5), 1
	if byColumns {
		row, col = 1, rows+o.rng.IntN(5)
	}
	return o.at(rows, cols, func(i, j int) int { return i*row + j*col }), row, col
}

func (o *kernelOperands) vector(n int) []float64 {
	return o.at(1, n, func(_, j int) int { return j })
}

// kernelCompare runs job on each path with the same operands. Every buffer,
// fences included, must end as it does on the Go path.
func kernelCompare(t *testing.T, seed uint64, tol float64, job func(o *kernelOperands)) {
	var want [][]float64
	for _, path := range kernel.Paths() {
		o := kernelOperands{rng: mt.Rand(seed)}
		kernel.With(path, func() { job(&o) })
		if path == kernel.Go {
			want = o.outputs
		}
		for i, got := range o.outputs {
			mt.Near(t, path.String(), mt.Column(got), mt.Column(want[i]), tol)
		}
	}
}

func FuzzKernels(f *testing.F) {
	for i, size := range [][3]uint8{{0, 0, 0}, {7, 23, 4}, {8, 24, 33}, {2, 8, 1}, {16, 15, 9}, {30, 50, 40}} {
		for flags := range uint8(8) {
			f.Add(uint64(i), size[0], size[1], size[2], flags*37)
		}
	}
	if rng := mt.Rand(1); testenv.Long() {
		for range 4000 {
			f.Add(rng.Uint64(), uint8(rng.Uint32()), uint8(rng.Uint32()), uint8(rng.Uint32()), uint8(rng.Uint32()))
		}
	}
	f.Fuzz(func(t *testing.T, seed uint64, rows, cols, depth, flags uint8) {
		m, n, k := 1+int(rows%40), 1+int(cols%80), 1+int(depth%70)
		flag := func(bit int) bool { return flags>>bit&1 != 0 }
		kernelCompare(t, seed, 4*float64(k*k+4)*mt.Eps, func(o *kernelOperands) {
			kernelProduct(o, m, n, k, flag(0), flag(1), flag(2), flag(3))
		})
		kernelCompare(t, seed, 256*mt.Eps, func(o *kernelOperands) {
			kernelTriangle(o, 1+m%8, n, flag(0), flag(1), flag(2))
		})
		kernelCompare(t, seed, float64(n*n+16)*mt.Eps, func(o *kernelOperands) { kernelVectors(o, n-1) })
		kernelCompare(t, seed, 256*mt.Eps, func(o *kernelOperands) {
			kernelPanel(o, 4+n&28+m&12, 4+m&12, k%9, flag(0), flag(1))
		})
		kernelCompare(t, seed, 0, func(o *kernelOperands) {
			src, srcRow, _ := o.matrix(m, n, false)
			dst, dstRow, _ := o.matrix(n, m, false)
			kernel.Transpose(dst, dstRow, src, srcRow, m, n)
		})
	})
}

func kernelProduct(o *kernelOperands, m, n, k int, transposed, packed, lower, overwrite bool) {
	if lower {
		n = m + n&24
	}
	p := kernel.Product{M: m, N: n, K: k, Alpha: o.rng.Float64(), Beta: -o.rng.Float64(), Lower: lower}
	p.A, p.ARow, p.ACol = o.matrix(m, k, transposed)
	p.C, p.CRow, _ = o.matrix(m, n, false)
	if overwrite {
		p.Beta = 0
		p.C[0] = math.NaN()
	}
	p.B, p.BRow, _ = o.matrix(k, n, false)
	w := kernel.Width()
	p.BStrip = w
	if packed {
		// The layout depends on the path, so this buffer is not compared.
		strips := slices.Repeat([]float64{math.NaN()}, k*(n+w))
		for l := range k {
			for j := range n {
				strips[j/w*w*k+l*w+j%w] = p.B[l*p.BRow+j]
			}
		}
		p.B, p.BRow, p.BStrip = strips, w, w*k
	}
	p.Run()
}

func kernelTriangle(o *kernelOperands, m, n int, transposed, upper, solve bool) {
	t := kernel.Triangle{M: m, N: n, Upper: upper}
	t.T, t.TRow, t.TCol = o.matrix(m, m, transposed)
	t.X, t.XRow, _ = o.matrix(m, n, false)
	for i := range m {
		t.T[i*(t.TRow+t.TCol)] += 4
		for j := range m {
			if j != i && j < i == upper {
				t.T[i*t.TRow+j*t.TCol] = math.NaN()
			}
		}
	}
	run := t.Multiply
	if solve {
		run = t.Solve
	}
	if m > kernel.Height() {
		kernel.With(kernel.Go, run) // too tall for this path
		return
	}
	run()
}

func kernelPanel(o *kernelOperands, rows, cols, depth int, inPlace, indefinite bool) {
	p := kernel.Panel{Rows: rows, Cols: cols, Depth: depth}
	p.L, p.LRow, _ = o.matrix(rows, depth+cols, false)
	p.U, p.URow, _ = o.matrix(depth+cols, rows, false)
	p.A, p.ARow, _ = o.matrix(rows, cols, false)
	if inPlace {
		p.A, p.ARow = p.L[depth:], p.LRow
	}
	kernel.Transpose(p.U, p.URow, p.L, p.LRow, rows, depth)
	for i := range cols {
		row := p.A[i*p.ARow:][:cols]
		row[i] += 50
		for j := i + 1; j < cols; j++ {
			row[j] = math.NaN()
		}
	}
	if indefinite {
		p.A[o.rng.IntN(cols)*(p.ARow+1)] = []float64{0, -1, math.NaN(), math.Inf(1)}[o.rng.IntN(4)]
	}
	o.vector(1)[0] = float64(p.Factor())
}

func kernelVectors(o *kernelOperands, n int) {
	x, results := o.vector(n), o.vector(3)
	results[0] = kernel.Dot(x, o.vector(n))
	results[1], results[2] = kernel.Secular(x, o.vector(n), -1.5, -0.75)
	kernel.Axpy(o.vector(n), 0.7, x)
	kernel.Scale(o.vector(n), 0.7, x)
	inPlace := o.vector(n)
	kernel.Scale(inPlace, -0.3, inPlace)
	kernel.Rotate(o.vector(n), o.vector(n), 0.6, -0.8)
	// Each verdict is recorded: for a copy, and for one with a single bit changed.
	twin, verdicts := o.vector(n), o.vector(2)
	copy(twin, x)
	for i := range verdicts {
		if kernel.Identical(x, twin) {
			verdicts[i] = 2
		}
		if n > 0 {
			j := o.rng.IntN(n)
			twin[j] = math.Float64frombits(math.Float64bits(twin[j]) ^ 1<<o.rng.IntN(52))
		}
	}

	a, stride, _ := o.matrix(4, n, false)
	four := func() *[4]float64 { return (*[4]float64)(o.vector(4)) }
	kernel.Dot4(four(), a, stride, x)
	kernel.Axpy4(o.vector(n), four(), a, stride)
	kernel.DotAxpy4(four(), o.vector(n), four(), a, stride, x)
}
