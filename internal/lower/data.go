package lower

import (
	"fmt"
	"math"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/internal/compile"
	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/lmi"
)

// Sparse returns a program for ids that can give sparse gradients and Hessians.
func (f *Form) Sparse(ids ...expr.ID) (*expr.Program, error) {
	const bytesPerEntry, most = 16, 1 << 27
	limit := int(min(f.settings.MaxMemory/bytesPerEntry, most))
	p := f.Graph.Compile(ids...)
	if !p.PrepareSparse(limit) {
		return nil, fmt.Errorf("the derivatives need more than the limit of %s (Settings.MaxMemory, or -memory)", run.Bytes(float64(limit)*bytesPerEntry))
	}
	return p, nil
}

// AtZero is [Form.Sparse] evaluated at x = 0, where the values and gradients of
// finite polynomials are their coefficients.
func (f *Form) AtZero(ids ...expr.ID) (*expr.Program, error) {
	p, err := f.Sparse(ids...)
	if err != nil {
		return nil, err
	}
	if len(f.zero) < f.N() {
		f.zero = make([]float64, f.N())
	}
	p.Eval(f.zero, nil)
	return p, nil
}

// Hessian lists the lower triangle of the Hessian of a program's one root.
// Entries for the same position add.
func (f *Form) Hessian(p *expr.Program) ([]conic.Entry, error) {
	n, one := f.N(), []float64{1}
	listed, whole := 0.0, float64(n)*float64(n)
	p.Curvature(one, func(_ float64, a, b expr.Sparse) { listed += float64(len(a.Index)) * float64(len(b.Index)) })
	if err := run.Fits(f.settings, 3*min(listed, whole)); err != nil {
		return nil, err
	}
	var entries []conic.Entry
	if listed > whole {
		h := make([]float64, n*n)
		p.AddHessian(h, n, one)
		for k, v := range h {
			if v != 0 && k%n <= k/n {
				entries = append(entries, conic.Entry{Row: k / n, Col: k % n, Value: v})
			}
		}
		return entries, nil
	}
	p.Curvature(one, func(w float64, a, b expr.Sparse) {
		for k, i := range a.Index {
			for l, j := range b.Index {
				v := w * a.Value[k] * b.Value[l]
				if i == j {
					v *= 2
				}
				if v != 0 {
					entries = append(entries, conic.Entry{Row: int(max(i, j)), Col: int(min(i, j)), Value: v})
				}
			}
		}
	})
	return entries, nil
}

// Block returns the coefficients of an affine matrix.
func (f *Form) Block(m compile.Symmetric) (lmi.Block, error) {
	block := lmi.Block{Size: m.Order}
	p, err := f.AtZero(m.Lower...)
	if err != nil {
		return block, err
	}
	most := 0
	for root := range m.Lower {
		if p.Value(root) != 0 {
			most++
		}
		most += len(p.Gradient(root).Index)
	}
	block.Entries = make([]lmi.Entry, 0, most)
	root := 0
	for i := range m.Order {
		for j := range i + 1 {
			add := func(variable int, value float64) {
				if value != 0 {
					block.Entries = append(block.Entries, lmi.Entry{Var: variable, Row: i, Col: j, Value: value})
				}
			}
			add(lmi.Constant, p.Value(root))
			gradient := p.Gradient(root)
			for k, variable := range gradient.Index {
				add(int(variable), gradient.Value[k])
			}
			root++
		}
	}
	return block, nil
}

// Blocks returns the coefficients of the PSD blocks, which must be affine.
func (f *Form) Blocks() ([]lmi.Block, error) {
	blocks := make([]lmi.Block, len(f.PSD))
	for i, b := range f.PSD {
		var err error
		if blocks[i], err = f.Block(b.Matrix); err != nil {
			return nil, err
		}
	}
	return blocks, nil
}

func isFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
