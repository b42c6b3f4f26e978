package sdp

import (
	"fmt"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/smooth"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/lmi"
)

// nonlinear evaluates a Block, and presents its tangent at x as an affine block.
type nonlinear struct {
	Block
	name string
	n    int
	// tangent holds the entries of each dX/dx_i. Package lmi reads them in place.
	tangent []lmi.Entry
	// entries is X as a vector of Size^2 functions, for differencing.
	entries *smooth.Vector
	// weighted is trace(z X), whose Hessian the Lagrangian needs.
	weighted *smooth.Scalar
	z, value dense.Matrix
	// raw is what Derivatives wrote, or else the Jacobian of entries.
	raw []float64
}

func (b Block) check(name string, n int) error {
	switch {
	case b.Size < 1:
		return fmt.Errorf("%s.Size is %d; it must be at least 1", name, b.Size)
	case b.Value == nil:
		return fmt.Errorf("%s.Value is nil", name)
	}
	for i, p := range b.Pattern {
		if p.Var < 0 || p.Var >= n {
			return fmt.Errorf("%s.Pattern[%d] is for variable %d of %d", name, i, p.Var, n)
		}
		if min(p.Row, p.Col) < 0 || max(p.Row, p.Col) >= b.Size {
			return fmt.Errorf("%s.Pattern[%d] is at [%d,%d], outside a block of size %d", name, i, p.Row, p.Col, b.Size)
		}
	}
	return nil
}

// counts returns the lengths of a nonlinear's tangent and raw.
func (b Block) counts(n int) (tangent, raw float64) {
	size := float64(b.Size)
	tangent, raw = float64(n)*size*(size+1)/2, float64(n)*size*size
	if b.Pattern != nil {
		tangent = float64(len(b.Pattern))
		if b.Derivatives != nil {
			raw = tangent
		}
	}
	return tangent, raw
}

func newNonlinear(name string, b Block, n int) (*nonlinear, error) {
	_, raw := b.counts(n)
	m := &nonlinear{Block: b, name: name, n: n, tangent: b.positions(n), value: dense.New(b.Size, b.Size), raw: make([]float64, int(raw))}
	weighted := forall.Function{Value: func(x []float64) float64 {
		m.evaluate(m.value, x)
		return dense.Dot(m.z, m.value)
	}}
	if b.Derivatives != nil {
		weighted.Gradient = m.weightedGradient
	}
	if b.Hessian != nil {
		weighted.Hessian = func(dst, x []float64) { b.Hessian(dst, x, m.z) }
	}
	var err error
	if m.weighted, err = smooth.NewScalar(name, weighted, n); err != nil {
		return nil, err
	}
	flat := b.flat()
	flat.Hessian = func(_, _, _ []float64) {} // never asked for, so it needs no room
	m.entries, err = smooth.NewVector(name, flat, n)
	return m, err
}

// flat returns the block as a vector of its entries, row by row.
func (b Block) flat() forall.Functions {
	return forall.Functions{Len: b.Size * b.Size, Value: func(dst, x []float64) { b.Value(dense.Wrap(b.Size, b.Size, dst), x) }}
}

// positions returns an entry for each derivative that may be nonzero.
func (b Block) positions(n int) []lmi.Entry {
	count, _ := b.counts(n)
	entries := make([]lmi.Entry, 0, int(count))
	if b.Pattern == nil {
		for i := range n {
			for row := range b.Size {
				for col := range row + 1 {
					entries = append(entries, lmi.Entry{Var: i, Row: row, Col: col})
				}
			}
		}
		return entries
	}
	seen := make(map[lmi.Entry]bool)
	for _, p := range b.Pattern {
		e := lmi.Entry{Var: p.Var, Row: max(p.Row, p.Col), Col: min(p.Row, p.Col)}
		if b.Derivatives == nil { // a difference gives the whole derivative at once
			if seen[e] {
				continue
			}
			seen[e] = true
		}
		entries = append(entries, e)
	}
	return entries
}

// evaluate sets dst = X(x), as the callback wrote it, and reports whether that is finite.
func (m *nonlinear) evaluate(dst dense.Matrix, x []float64) bool { return m.entries.Value(dst.Data, x) }

// differentiate fills the tangent at x.
func (m *nonlinear) differentiate(x []float64) {
	if m.Derivatives == nil {
		m.entries.Jacobian(m.raw, x)
	} else {
		clear(m.raw)
		m.Derivatives(m.raw, x)
	}
	for i := range m.tangent {
		m.tangent[i].Value = m.raw[m.source(i)]
	}
}

// source returns the position in raw of entry i of the tangent.
func (m *nonlinear) source(i int) int {
	switch e := &m.tangent[i]; {
	case m.Derivatives == nil:
		return (e.Row*m.Size+e.Col)*m.n + e.Var
	case m.Pattern == nil:
		return (e.Var*m.Size+e.Row)*m.Size + e.Col
	}
	return i
}

func (m *nonlinear) weightedGradient(dst, x []float64) {
	clear(m.raw)
	m.Derivatives(m.raw, x)
	for i, e := range m.tangent {
		dst[e.Var] += copies(e) * m.z.At(e.Row, e.Col) * m.raw[m.source(i)]
	}
}

// copies returns the number of positions that an entry stands for.
func copies(e lmi.Entry) float64 {
	if e.Row == e.Col {
		return 1
	}
	return 2
}

// hessian writes the second derivatives of trace(z X(x)).
func (m *nonlinear) hessian(dst, x []float64, z dense.Matrix) {
	m.z = z
	m.weighted.Hessian(dst, x)
}

// symmetric returns an error if the callback's matrix at x is not finite, or
// is asymmetric by more than rounding in its largest entries could explain.
func (m *nonlinear) symmetric(x []float64) error {
	if !m.evaluate(m.value, x) {
		return valid.Matrix(m.name+".Value", m.Size, m.Size, m.Size, m.value.Data)
	}
	allowed := 1e-7 * largest(m.value)
	for i := range m.Size {
		for j := range i {
			if below, above := m.value.At(i, j), m.value.At(j, i); math.Abs(below-above) > allowed {
				return fmt.Errorf("%s.Value is not symmetric: [%d,%d] is %g but [%d,%d] is %g", m.name, j, i, above, i, j, below)
			}
		}
	}
	return nil
}

// explain returns an error that names a value or derivative that is not finite at x.
func (m *nonlinear) explain(x []float64, z dense.Matrix) error {
	if err := m.symmetric(x); err != nil {
		return err
	}
	m.differentiate(x)
	for _, e := range m.tangent {
		if !valid.IsFinite(e.Value) {
			return fmt.Errorf("%s: the derivative of entry [%d,%d] in x[%d] is %g", m.name, e.Row, e.Col, e.Var, e.Value)
		}
	}
	m.z = z
	return m.weighted.Explain(x)
}

// checkDerivatives compares the pattern and the derivatives with differences at x.
func (m *nonlinear) checkDerivatives(x []float64) error {
	// Unequal weights keep errors in two entries from cancelling.
	z := dense.New(m.Size, m.Size)
	for i := range z.Data {
		z.Data[i] = 1 / (1 + 0.37*float64(i%11))
	}
	z.MirrorLower()
	if err := m.explain(x, z); err != nil {
		return err
	}
	given := make([]float64, m.n)
	for row := range m.Size {
		for col := range row + 1 {
			clear(given)
			for _, e := range m.tangent {
				if e.Row == row && e.Col == col {
					given[e.Var] += e.Value
				}
			}
			entry := forall.Function{
				Value:    func(x []float64) float64 { m.evaluate(m.value, x); return m.value.At(row, col) },
				Gradient: func(dst, _ []float64) { copy(dst, given) },
			}
			f, err := smooth.NewScalar(fmt.Sprintf("%s, entry [%d,%d]", m.name, row, col), entry, m.n)
			if err == nil {
				err = f.Check(x)
			}
			if err != nil {
				return err
			}
		}
	}
	if m.Derivatives != nil && m.Pattern == nil {
		for i := range m.n {
			name := fmt.Sprintf("%s: the derivative in x[%d]", m.name, i)
			if err := valid.Symmetric(name, m.Size, m.Size, m.raw[i*m.Size*m.Size:]); err != nil {
				return err
			}
		}
	}
	return m.weighted.Check(x)
}
