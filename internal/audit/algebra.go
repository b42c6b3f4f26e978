package audit

import (
	"math"

	"github.com/forall/forall/conic"
	"github.com/forall/forall/lmi"
)

// vector has a value for each row of a problem, and a row-major matrix for
// each block. A diagonal block holds its diagonal alone.
type vector struct {
	rows   []float64
	blocks [][]float64
}

func dot(a, b []float64) (sum float64) {
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func largest(v []float64) (size float64) {
	for _, x := range v {
		size = max(size, math.Abs(x))
	}
	return size
}

func (v vector) dot(w vector) float64 {
	sum := dot(v.rows, w.rows)
	for k, b := range v.blocks {
		sum += dot(b, w.blocks[k])
	}
	return sum
}

func (v vector) largest() float64 {
	size := largest(v.rows)
	for _, b := range v.blocks {
		size = max(size, largest(b))
	}
	return size
}

// normalised returns a copy of v whose largest entry is near 1. A certificate
// has no scale, and at an extreme one its errors could overflow or vanish.
func (v vector) normalised() vector {
	_, exponent := math.Frexp(v.largest())
	scaled := func(values []float64) []float64 {
		out := make([]float64, len(values))
		for i, value := range values {
			out[i] = math.Ldexp(value, -exponent)
		}
		return out
	}
	out := vector{rows: scaled(v.rows)}
	for _, b := range v.blocks {
		out.blocks = append(out.blocks, scaled(b))
	}
	return out
}

// multipliers copies a point's multipliers. Only a matrix's symmetric part
// acts on the problem, so that is the part to test.
func multipliers(at conic.Point) vector {
	v := vector{rows: at.Y}
	for _, z := range at.PSD {
		block := make([]float64, 0, z.Rows*z.Cols)
		for i := range z.Rows {
			for j := range z.Cols {
				value := z.Data[i*z.Stride+j]
				if z.Rows == z.Cols {
					value = (value + z.Data[j*z.Stride+i]) / 2
				}
				block = append(block, value)
			}
		}
		v.blocks = append(v.blocks, block)
	}
	return v
}

// eachTerm visits every coefficient of a block given by Entries, at each
// position where it stands.
func eachTerm(b lmi.Block, visit func(variable, position int, value float64)) {
	for _, e := range b.Entries {
		if b.Diagonal {
			visit(e.Var, e.Row, e.Value)
			continue
		}
		visit(e.Var, e.Row*b.Size+e.Col, e.Value)
		if e.Row != e.Col {
			visit(e.Var, e.Col*b.Size+e.Row, e.Value)
		}
	}
}

// apply evaluates the constraints at x, with their constant terms times constant.
func apply(p conic.Problem, x []float64, constant float64) vector {
	v := vector{rows: make([]float64, len(p.Offset))}
	for i, b := range p.Offset {
		v.rows[i] = constant * b
	}
	for _, e := range p.A {
		v.rows[e.Row] += e.Value * x[e.Col]
	}
	for _, b := range p.PSD {
		length := b.Size
		if !b.Diagonal {
			length *= b.Size
		}
		block := make([]float64, length)
		eachTerm(b, func(variable, position int, value float64) {
			if variable == lmi.Constant {
				block[position] += constant * value
			} else {
				block[position] += x[variable] * value
			}
		})
		v.blocks = append(v.blocks, block)
	}
	return v
}

// adjoint returns A'y + (<F_i, Z>)_i.
func adjoint(p conic.Problem, dual vector) []float64 {
	sum := make([]float64, len(p.Linear))
	for _, e := range p.A {
		sum[e.Col] += e.Value * dual.rows[e.Row]
	}
	for k, b := range p.PSD {
		eachTerm(b, func(variable, position int, value float64) {
			if variable != lmi.Constant {
				sum[variable] += value * dual.blocks[k][position]
			}
		})
	}
	return sum
}

// columnSizes returns each variable's largest coefficient in the constraints.
func columnSizes(p conic.Problem) []float64 {
	sizes := make([]float64, len(p.Linear))
	note := func(variable, _ int, value float64) {
		if variable != lmi.Constant {
			sizes[variable] = max(sizes[variable], math.Abs(value))
		}
	}
	for _, e := range p.A {
		note(e.Col, 0, e.Value)
	}
	for _, b := range p.PSD {
		eachTerm(b, note)
	}
	return sizes
}

// quadratic returns Qx.
func quadratic(p conic.Problem, x []float64) []float64 {
	qx := make([]float64, len(x))
	for _, e := range p.Quadratic {
		qx[e.Row] += e.Value * x[e.Col]
		if e.Row != e.Col {
			qx[e.Col] += e.Value * x[e.Row]
		}
	}
	return qx
}
