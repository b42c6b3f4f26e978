//go:build amd64 && !purego

package kernel

import (
	"runtime/debug"
	"syscall"
	"testing"
	"unsafe"
)

// guarded returns a function that gives n numbers, all 1, which end where an
// unreadable page begins.
func guarded(t *testing.T) func(n int) []float64 {
	size := 4 * syscall.Getpagesize()
	memory, err := syscall.Mmap(-1, 0, 2*size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { syscall.Munmap(memory) })
	if err := syscall.Mprotect(memory[size:], syscall.PROT_NONE); err != nil {
		t.Fatal(err)
	}
	all := unsafe.Slice((*float64)(unsafe.Pointer(&memory[0])), size/8)
	return func(n int) []float64 {
		x := all[len(all)-n:]
		for i := range x {
			x[i] = 1
		}
		return x
	}
}

// Fences of NaN catch a stray write. Only a guard page catches a stray read
// whose value is then masked away.
func TestKernelsReadNothingPastTheirOperands(t *testing.T) {
	a, b, c := guarded(t), guarded(t), guarded(t)
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	for _, path := range Paths() {
		With(path, func() {
			for n := 1; n <= 33; n++ {
				for m := 1; m <= 17; m++ {
					p := Product{M: m, N: n, K: 2, Alpha: 1, Beta: 1, A: a(2 * m), ARow: 2, ACol: 1,
						B: b(2 * n), BRow: n, BStrip: Width(), C: c(m * n), CRow: n, Lower: m == n}
					if p.Run(); p.C[m*n-1] != 3 {
						t.Fatalf("%v: product %d by %d ends in %v", path, m, n, p.C[m*n-1])
					}
					Transpose(a(m*n), m, b(m*n), n, m, n)
					if m <= Height() {
						triangle := Triangle{M: m, N: n, T: a(m * m), TRow: m, TCol: 1, X: b(m * n), XRow: n, Upper: n%2 == 0}
						triangle.Multiply()
						triangle.Solve()
					}
				}
				var dots, weights [4]float64
				Axpy(a(n), Dot(b(n), c(n)), b(n))
				Scale(a(n), 2, b(n))
				Rotate(a(n), b(n), 0, 1)
				Identical(a(n), b(n))
				Secular(a(n), b(n), 0, 0)
				Dot4(&dots, a(4*n), n, b(n))
				Axpy4(b(n), &weights, a(4*n), n)
				DotAxpy4(&dots, c(n), &weights, a(4*n), n, b(n))
				if n%4 == 0 {
					p := Panel{Rows: n, Cols: 4, A: a(4 * n), ARow: 4, L: b(4 * n), LRow: 4, U: c(4 * n), URow: n}
					p.A[5], p.A[10], p.A[15] = 9, 9, 9
					if column := p.Factor(); column >= 0 {
						t.Fatalf("%v: panel failed at %d", path, column)
					}
				}
			}
		})
	}
}
