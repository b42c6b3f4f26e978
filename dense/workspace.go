package dense

import (
	"math/bits"

	"github.com/forall/forall/internal/kernel"
	"github.com/forall/forall/internal/workers"
)

// Block sizes. Those that cut an output are multiples of kernel.Grain.
const (
	// A panel of the right factor, panelDepth by panelWidth, stays in the
	// second-level cache, and a tile's rows of the left factor in the first.
	panelDepth = 256
	panelWidth = 240
	// panelHeight rows of the left factor go to the kernel in one call.
	// If they are copied, an odd number of cache lines apart spreads them over the sets.
	panelHeight = 96
	leftStride  = panelHeight + 8
	// A right factor of up to unpackedSize entries is read where it lies.
	unpackedSize = 128 * 128
	// A triangle of up to leafOrder rows is applied to leafWidth vectors at a time.
	leafOrder = 192
	leafWidth = 96
	// transposeTile is the side of the squares in which a matrix is transposed.
	transposeTile = 32
	// parallelWork is the number of multiplications that is worth sharing.
	parallelWork = 1_500_000

	smallScratch = 1024
	largeScratch = panelDepth * (panelWidth + leftStride)
)

// Kernel returns the name of the inner loops in use: "avx512", "avx2" or "go".
func Kernel() string { return kernel.Active().String() }

// Workspace holds the packing buffers and the workers of matrix operations.
// It takes under 1 MB a worker, allocated as needed, and needs no closing.
// It serves one goroutine at a time.
type Workspace struct {
	// Stop, if not nil, is polled on the caller's goroutine between the steps
	// of long factorisations, here and in packages chol and eig. When it
	// returns true, the factorisation ends and reports failure.
	Stop func() bool

	pool    *workers.Pool
	serial  []*Workspace // one for each worker
	scratch []float64

	// The operation in progress, and its tasks, bound once so that no call allocates.
	product        product
	triangular     triangular
	productTask    func(worker, task int)
	triangularTask func(worker, task int)
}

// NewWorkspace returns a workspace that computes on up to n goroutines. With
// n <= 1 it starts none.
func NewWorkspace(n int) *Workspace {
	ws := &Workspace{pool: workers.New(n)}
	ws.serial = []*Workspace{ws}
	if size := ws.pool.Size(); size > 1 {
		ws.serial = make([]*Workspace, size)
		for i := range ws.serial {
			ws.serial[i] = NewWorkspace(1)
		}
	}
	ws.productTask = func(worker, task int) { ws.product.block(ws.serial[worker], task) }
	ws.triangularTask = func(worker, task int) { ws.triangular.strip(ws.serial[worker], task) }
	return ws
}

// Workers returns the number of goroutines that may compute at once.
func (ws *Workspace) Workers() int { return len(ws.serial) }

// Parallel calls do for each task from 0 to tasks-1, starting them in that
// order, and waits for all. Calls that overlap in time get different workers,
// from 0 to Workers()-1. A task computes with ws.Worker(worker), never with ws.
func (ws *Workspace) Parallel(tasks int, do func(worker, task int)) { ws.pool.Run(tasks, do) }

// Worker returns the serial workspace of one worker.
func (ws *Workspace) Worker(worker int) *Workspace { return ws.serial[worker] }

// Stopped reports whether Stop is set and returns true.
func (ws *Workspace) Stopped() bool { return ws.Stop != nil && ws.Stop() }

// workersFor returns how many workers should share m*n*k multiplications.
func (ws *Workspace) workersFor(m, n, k int) int {
	if len(ws.serial) == 1 {
		return 1
	}
	return int(min(int64(len(ws.serial)), 1+int64(m)*int64(n)*int64(k)/parallelWork))
}

// buffer returns n <= largeScratch numbers of scratch space. It grows by powers
// of two, which the allocator aligns to a cache line, so small problems stay small.
func (ws *Workspace) buffer(n int) []float64 {
	if n > len(ws.scratch) {
		ws.scratch = make([]float64, min(max(smallScratch, 1<<bits.Len(uint(n-1))), largeScratch))
	}
	return ws.scratch[:n]
}

func ceilDiv(n, d int) int { return (n + d - 1) / d }

func roundUp(n, d int) int { return ceilDiv(n, d) * d }

// part returns the bounds of part i, when n is cut at multiples of
// kernel.Grain into parts of nearly equal size. A part may be empty.
func part(n, parts, i int) (lo, hi int) {
	grains := ceilDiv(n, kernel.Grain)
	each, extra := grains/parts, grains%parts
	lo = (i*each + min(i, extra)) * kernel.Grain
	hi = ((i+1)*each + min(i+1, extra)) * kernel.Grain
	return min(lo, n), min(hi, n)
}
