package dense

import (
	"math"

	"github.com/forall/forall/internal/kernel"
	"github.com/forall/forall/internal/vec"
)

// Op says whether a matrix enters an operation as it is or transposed.
type Op bool

// The two forms of an operand.
const (
	Plain      Op = false
	Transposed Op = true
)

// shape returns the dimensions of op(m).
func (m *Matrix) shape(op Op) (rows, cols int) {
	if op == Transposed {
		return m.Cols, m.Rows
	}
	return m.Rows, m.Cols
}

// strides returns the distances between the rows and between the columns of op(m).
func (m *Matrix) strides(op Op) (row, col int) {
	if op == Transposed {
		return 1, m.Stride
	}
	return m.Stride, 1
}

// Mul sets dst = alpha opA(a) opB(b) + beta dst.
func (ws *Workspace) Mul(dst Matrix, alpha float64, a Matrix, opA Op, b Matrix, opB Op, beta float64) {
	ws.mul(&dst, alpha, &a, opA, &b, opB, beta, false)
}

// MulLower is [Workspace.Mul] for the lower triangle of a square dst, at half
// the cost. The entries above the diagonal are neither read nor written.
func (ws *Workspace) MulLower(dst Matrix, alpha float64, a Matrix, opA Op, b Matrix, opB Op, beta float64) {
	ws.mul(&dst, alpha, &a, opA, &b, opB, beta, true)
}

// RankK sets the lower triangle of dst to that of alpha op(a) op(a)' + beta dst.
func (ws *Workspace) RankK(dst Matrix, alpha float64, a Matrix, op Op, beta float64) {
	ws.mul(&dst, alpha, &a, op, &a, !op, beta, true)
}

func (ws *Workspace) mul(dst *Matrix, alpha float64, a *Matrix, opA Op, b *Matrix, opB Op, beta float64, lower bool) {
	m, k := a.shape(opA)
	kb, n := b.shape(opB)
	if k != kb || m != dst.Rows || n != dst.Cols || lower && m != n {
		panic(errShape)
	}
	if m == 0 || n == 0 {
		return
	}
	if k == 0 || alpha == 0 {
		for i := range m {
			row := dst.Row(i)
			if lower {
				row = row[:i+1]
			}
			scaleOrClear(row, beta)
		}
		return
	}
	workers := ws.workersFor(m, n, k)
	if workers > 1 || k > panelDepth || max(m, n) > panelWidth || k*n > unpackedSize {
		ws.product = product{dst: *dst, a: *a, b: *b, opA: opA, opB: opB, alpha: alpha, beta: beta, lower: lower}
		ws.product.run(ws, workers)
		return
	}

	// A small product goes straight to the kernel. Setting fields one by one
	// spares the copy of a composite literal, which shows at order 10.
	var p kernel.Product
	p.M, p.N, p.K, p.Alpha, p.Beta, p.Lower = m, n, k, alpha, beta, lower
	p.A, p.B, p.C = a.Data, b.Data, dst.Data
	p.ARow, p.ACol = a.strides(opA)
	p.BRow, p.BStrip, p.CRow = b.Stride, kernel.Width(), dst.Stride
	if opB == Transposed {
		p.BRow = roundUp(n, 8)
		p.B = ws.buffer(k * p.BRow)
		kernel.Transpose(p.B, p.BRow, b.Data, b.Stride, n, k)
	}
	p.Run()
}

func scaleOrClear(x []float64, beta float64) {
	switch beta {
	case 0:
		clear(x)
	case 1:
	default:
		vec.Scale(x, beta)
	}
}

// product is a large product, cut into blocks of dst that are independent
// tasks. Each entry is summed in the same order however dst is cut.
type product struct {
	dst, a, b          Matrix
	opA, opB           Op
	alpha, beta        float64
	lower              bool
	rowParts, colParts int
}

func (p *product) run(ws *Workspace, workers int) {
	m, n := p.dst.Rows, p.dst.Cols
	p.rowParts, p.colParts = 1, 1
	switch {
	case workers == 1:
		p.block(ws.serial[0], 0)
		return
	case n <= 2*m && n < 2*panelWidth*workers:
		// Each worker packs all of b, but no cache line of dst passes between cores.
		p.rowParts = workers
	case p.lower:
		// The blocks shrink from left to right, so they pair off.
		p.colParts = roundUp(ceilDiv(n, panelWidth), 2*workers)
	default:
		p.colParts = roundUp(ceilDiv(n, panelWidth), workers)
	}
	ws.Parallel(p.rowParts*p.colParts, ws.productTask)
}

// block computes one block of dst.
func (p *product) block(ws *Workspace, task int) {
	top, bottom := p.rowCut(task%p.rowParts), p.rowCut(task%p.rowParts+1)
	left, right := part(p.dst.Cols, p.colParts, task/p.rowParts)
	if p.lower {
		right = min(right, bottom)
	}
	panels := ceilDiv(right-left, panelWidth)
	for i := 0; i < panels && top < bottom; i++ {
		lo, hi := part(right-left, panels, i)
		if p.lower {
			top = max(top, left+lo)
		}
		p.columns(ws, top, bottom, left+lo, left+hi)
	}
}

// rowCut returns the row at which part i starts, so that the parts have equal areas.
func (p *product) rowCut(i int) int {
	if i == p.rowParts {
		return p.dst.Rows
	}
	share := float64(i) / float64(p.rowParts)
	if p.lower {
		share = math.Sqrt(share)
	}
	return min(int(share*float64(p.dst.Rows)/kernel.Grain+0.5)*kernel.Grain, p.dst.Rows)
}

// columns computes a block of at most panelWidth columns, a panel of b at a time.
func (p *product) columns(ws *Workspace, top, bottom, left, right int) {
	_, k := p.a.shape(p.opA)
	depth := min(k, roundUp(ceilDiv(k, ceilDiv(k, panelDepth)), 8))
	sizeB := depth * roundUp(right-left, kernel.Grain)
	sizeA := 0
	if p.opA == Transposed {
		sizeA = depth * leftStride
	}
	buffer := ws.buffer(sizeB + sizeA)

	tile := kernel.Product{Alpha: p.alpha, Beta: p.beta, CRow: p.dst.Stride}
	for l := 0; l < k; l += depth {
		tile.K = min(depth, k-l)
		p.packRight(&tile, buffer[:sizeB], l, left, right)
		for i := top; i < bottom; i += tile.M {
			tile.M, tile.N = min(panelHeight, bottom-i), right-left
			if tile.Lower = p.lower && i < right; tile.Lower {
				tile.M = min(tile.M, right-i)
				tile.N = i + tile.M - left
			}
			p.packLeft(&tile, buffer[sizeB:], i, l)
			tile.C = p.dst.from(i, left)
			tile.Run()
		}
		tile.Beta = 1
	}
}

// packRight gives the tile its rows of opB(b) from l on, between two columns.
func (p *product) packRight(tile *kernel.Product, buffer []float64, l, left, right int) {
	w, b := kernel.Width(), &p.b
	tile.B, tile.BRow, tile.BStrip = buffer, w, w*tile.K
	if p.opB == Transposed {
		for j := left; j < right; j += w {
			kernel.Transpose(buffer[(j-left)*tile.K:], w, b.from(j, l), b.Stride, min(w, right-j), tile.K)
		}
		return
	}
	for r := range tile.K {
		row := b.from(l+r, left)[:right-left]
		for j := 0; j < len(row); j += w {
			copy(buffer[j*tile.K+r*w:][:w], row[j:])
		}
	}
}

// packLeft gives the tile its part of opA(a), which starts at (i, l). The
// kernel reads rows in place; columns are copied, as each entry of one lies on
// another page.
func (p *product) packLeft(tile *kernel.Product, buffer []float64, i, l int) {
	if p.opA == Plain {
		tile.A, tile.ARow, tile.ACol = p.a.from(i, l), p.a.Stride, 1
		return
	}
	tile.A, tile.ARow, tile.ACol = buffer, 1, leftStride
	for r := range tile.K {
		copy(buffer[r*leftStride:][:tile.M], p.a.from(l+r, i))
	}
}
