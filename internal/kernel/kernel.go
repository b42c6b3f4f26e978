// Package kernel holds the few inner loops that depend on the processor.
//
// Each kernel has a plain Go twin, named with the suffix Go, which is its
// specification and the only version in a purego build. The exported function
// checks every bound and then picks a version, so the assembly checks nothing.
// Versions differ by rounding alone: the assembly fuses and reorders sums.
package kernel

// Path names a set of kernels.
type Path int

// The paths, slowest first. AVX512 has its own tile kernels and shares AVX2's
// vector kernels, which wait on memory rather than on arithmetic.
const (
	Go Path = iota
	AVX2
	AVX512
)

func (p Path) String() string { return [...]string{"go", "avx2", "avx512"}[p] }

// active is fixed at start-up, except in tests and benchmarks.
var active = best()

// Active returns the path in use.
func Active() Path { return active }

// Paths returns the paths that this processor, system and build can run.
func Paths() []Path { return []Path{Go, AVX2, AVX512}[:best()+1] }

// With runs f on one of [Paths]. It is for tests and benchmarks: no other
// goroutine may be computing when it starts or ends.
func With(p Path, f func()) {
	if p < Go || p > best() {
		panic("kernel: path is not available")
	}
	defer func(old Path) { active = old }(active)
	active = p
	f()
}

// Height returns the number of rows in a tile: the lanes of one vector register.
func Height() int {
	if active == AVX512 {
		return 8
	}
	return 4
}

// Width returns the number of columns in a tile: three vector registers.
func Width() int { return 3 * Height() }

// Grain is a multiple of every path's Height and Width. Work that is cut at
// multiples of it meets the same tiles, and so the same rounding, as work left whole.
const Grain = 24

const errBounds = "kernel: operand out of bounds"

// holds reports whether data has room for a non-empty matrix with these strides.
func holds(data []float64, rows, rowStride, cols, colStride int) bool {
	// The limit keeps the products below from overflowing. A negative number fails it too.
	const limit = 1 << 31
	r, rs, c, cs := uint64(rows-1), uint64(rowStride), uint64(cols-1), uint64(colStride)
	return r|rs|c|cs < limit && r*rs+c*cs < uint64(len(data))
}
