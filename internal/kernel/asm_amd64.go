//go:build !purego && gc

package kernel

// best returns the fastest path whose instructions the processor has and whose
// registers the operating system saves.
func best() Path {
	maxLeaf, _, _ := cpuid(0)
	if maxLeaf < 7 {
		return Go
	}
	const fma, osxsave, avx = 1 << 12, 1 << 27, 1 << 28
	if _, _, features := cpuid(1); ^features&(fma|osxsave|avx) != 0 {
		return Go // and without osxsave, XGETBV would fault
	}
	_, extended, _ := cpuid(7)
	return choose(extended, xgetbv())
}

// choose decides from EBX of CPUID leaf 7, and from the state that XCR0 says is saved.
func choose(extended, saved uint32) Path {
	const avx2, avx512f = 1 << 5, 1 << 16
	const ymmState, zmmState = 0x06, 0xe0
	switch {
	case extended&avx2 == 0 || saved&ymmState != ymmState:
		return Go
	case extended&avx512f == 0 || saved&zmmState != zmmState:
		return AVX2
	}
	return AVX512
}

func cpuid(leaf uint32) (eax, ebx, ecx uint32)
func xgetbv() uint32

//go:noescape
func productAVX512(p *Product)

//go:noescape
func productAVX2(p *Product)

//go:noescape
func triangleAVX512(m, n int, t *float64, tRow, tCol int, x *float64, xRow int, solve bool)

//go:noescape
func triangleAVX2(m, n int, t *float64, tRow, tCol int, x *float64, xRow int, solve bool)

//go:noescape
func panelAVX2(p *Panel) int

//go:noescape
func dotAVX2(x, y []float64) float64

//go:noescape
func axpyAVX2(y []float64, alpha float64, x []float64)

//go:noescape
func scaleAVX2(y []float64, alpha float64, x []float64)

//go:noescape
func rotateAVX2(x, y []float64, c, s float64)

// The next five take a length that is a positive multiple of 4.

//go:noescape
func identicalAVX2(x, y []float64) bool

//go:noescape
func secularAVX2(z, d []float64, origin, shift float64) (sum, slope float64)

//go:noescape
func dot4AVX2(dots *[4]float64, a *float64, stride int, x []float64)

//go:noescape
func axpy4AVX2(y []float64, weights *[4]float64, a *float64, stride int)

//go:noescape
func dotAxpy4AVX2(dots *[4]float64, y *float64, weights *[4]float64, a *float64, stride int, x []float64)

// transposeAVX2 takes at least 4 rows and 4 columns.
//
//go:noescape
func transposeAVX2(dst *float64, dstRow int, src *float64, srcRow, rows, cols int)
