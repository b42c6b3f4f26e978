//go:build !amd64 || purego || !gc

package kernel

func best() Path { return Go }

// These stand in for the assembly, which no path of this build selects.

const errNoAssembly = "kernel: this build has no assembly"

func productAVX512(*Product) { panic(errNoAssembly) }
func productAVX2(*Product)   { panic(errNoAssembly) }

func triangleAVX512(int, int, *float64, int, int, *float64, int, bool) { panic(errNoAssembly) }
func triangleAVX2(int, int, *float64, int, int, *float64, int, bool)   { panic(errNoAssembly) }

func panelAVX2(*Panel) int { panic(errNoAssembly) }

func dotAVX2(_, _ []float64) float64                          { panic(errNoAssembly) }
func axpyAVX2([]float64, float64, []float64)                  { panic(errNoAssembly) }
func scaleAVX2([]float64, float64, []float64)                 { panic(errNoAssembly) }
func identicalAVX2(_, _ []float64) bool                       { panic(errNoAssembly) }
func rotateAVX2(_, _ []float64, _, _ float64)                 { panic(errNoAssembly) }
func secularAVX2(_, _ []float64, _, _ float64) (_, _ float64) { panic(errNoAssembly) }

func dot4AVX2(*[4]float64, *float64, int, []float64)                            { panic(errNoAssembly) }
func axpy4AVX2([]float64, *[4]float64, *float64, int)                           { panic(errNoAssembly) }
func dotAxpy4AVX2(*[4]float64, *float64, *[4]float64, *float64, int, []float64) { panic(errNoAssembly) }
func transposeAVX2(*float64, int, *float64, int, int, int)                      { panic(errNoAssembly) }
