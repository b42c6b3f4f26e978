package kernel_test

import (
	"math"
	"testing"

	"github.com/forall/forall/internal/kernel"
	mt "github.com/forall/forall/internal/mattest"
)

// FuzzKernels, in package fuzz, compares each kernel with its twin.

func TestShortOperandsPanic(t *testing.T) {
	mt.EachPath(t, func(t *testing.T) {
		x := make([]float64, 900)
		for name, spoil := range map[string]func(p *kernel.Product){
			"short A":         func(p *kernel.Product) { p.A = x[1:] },
			"short B":         func(p *kernel.Product) { p.B = x[1:] },
			"short C":         func(p *kernel.Product) { p.C = x[1:] },
			"no depth":        func(p *kernel.Product) { p.K = 0 },
			"negative stride": func(p *kernel.Product) { p.ARow = -30 },
			"huge stride":     func(p *kernel.Product) { p.CRow = math.MaxInt },
			"askew diagonal":  func(p *kernel.Product) { p.M, p.Lower = 29, true },
		} {
			p := kernel.Product{M: 30, N: 30, K: 30, A: x, ARow: 30, ACol: 1, B: x, BRow: 30, BStrip: kernel.Width(), C: x, CRow: 30}
			p.Run()
			spoil(&p)
			mt.Panics(t, name, p.Run)
		}
		var four [4]float64
		mt.Panics(t, "Triangle", (&kernel.Triangle{M: 2, N: 9, T: x, TRow: 2, TCol: 1, X: x[:17], XRow: 9}).Solve)
		mt.Panics(t, "Panel", func() { (&kernel.Panel{Rows: 4, Cols: 4, A: x, ARow: 4, L: x[:15], LRow: 4, U: x, URow: 4}).Factor() })
		mt.Panics(t, "Transpose", func() { kernel.Transpose(x[:15], 4, x, 4, 4, 4) })
		mt.Panics(t, "Dot4", func() { kernel.Dot4(&four, x[:31:31], 8, x[:8]) })
		mt.Panics(t, "Axpy", func() { kernel.Axpy(x[:8], 1, x[:9]) })
	})
}
