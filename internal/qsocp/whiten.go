package qsocp

import (
	"math"

	"github.com/forall/forall/chol"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/grow"
	"github.com/forall/forall/internal/vec"
)

// whitened is the program in variables z for which B + A'A = I. With L the factor,
//
//	d = Reach Unit L^-T z,  y = cost scale[row] (its own multiplier).
//
// The elastic slack is a last variable, and there an equality is two inequalities.
type whitened struct {
	n                int
	linear, b, guess []float64
	a, root          dense.Matrix
	hessian, exact   dense.Matrix
	cones            []conic.Cone

	factor  *chol.Cholesky
	gram    dense.Matrix
	inverse dense.Matrix // of L
	cost    float64
	scale   []float64 // of each row
	source  []int     // the caller's row, or -1 for the slack's sign
	owner   []int     // the caller's cone, for each cone here
}

// gramFloor keeps the Gram matrix definite in spite of rounding.
const gramFloor = 1e-14

// whiten reports false if the data are not finite.
func (p *Program) whiten() bool {
	w := &p.white
	violation := p.scaleRows()
	p.scaleCost(violation)

	w.gram = grow.Matrix(w.gram, w.n, w.n)
	w.gram.CopyFrom(w.hessian)
	p.ws.RankK(w.gram, 1, w.a, dense.Transposed, 1)
	p.ws.RankK(w.gram, 1, w.root, dense.Transposed, 1)
	damping := p.Damping * p.Reach / w.cost
	for shift := gramFloor; ; shift *= 100 {
		for i := range w.n {
			diagonal := &w.gram.Row(i)[i]
			*diagonal += shift**diagonal + damping
			if *diagonal == 0 {
				*diagonal = 1
			}
		}
		if w.factor.Factorize(w.gram) {
			break
		}
		if shift > 1e-6 {
			return false
		}
	}
	l := w.factor.L()
	p.ws.SolveTriangular(w.a, dense.Right, l, dense.Transposed)
	p.ws.SolveTriangular(w.root, dense.Right, l, dense.Transposed)
	dense.SolveTriangularVec(w.linear, l, dense.Plain)

	// The parts of B that have a square root are transformed through it, which
	// keeps them semidefinite however ill-conditioned L is.
	w.inverse = grow.Matrix(w.inverse, w.n, w.n)
	w.inverse.SetIdentity()
	p.ws.SolveTriangular(w.inverse, dense.Left, l, dense.Plain)
	p.transform(w.hessian, p.Hessian.Rows > 0, damping)
	if p.Exact.Rows > 0 {
		p.transform(w.exact, true, damping)
	}
	return true
}

func (p *Program) transform(h dense.Matrix, nonzero bool, damping float64) {
	w := &p.white
	if nonzero {
		p.ws.SolveTriangular(h, dense.Left, w.factor.L(), dense.Plain)
		p.ws.SolveTriangular(h, dense.Right, w.factor.L(), dense.Transposed)
	}
	p.ws.RankK(h, damping, w.inverse.View(0, 0, w.n, p.n), dense.Plain, 1)
	p.ws.RankK(h, 1, w.root, dense.Transposed, 1)
	h.MirrorLower()
}

// scaleRows copies the constraints, and returns the largest weighted violation at d = 0.
func (p *Program) scaleRows() (violation float64) {
	w := &p.white
	rows := len(p.b)
	w.n = p.n
	if p.Elastic {
		w.n, rows = p.n+1, rows+1
		for _, c := range p.cones {
			if c.Zero && !c.Hard {
				rows++
			}
		}
	}
	w.a = grow.Matrix(w.a, rows, w.n)
	w.b, w.guess, w.scale, w.source = w.b[:0], w.guess[:0], w.scale[:0], w.source[:0]
	w.cones, w.owner = w.cones[:0], w.owner[:0]
	row := 0
	for j, c := range p.cones {
		margin := c.Weight * Margin(p.b[row:row+c.Size])
		if c.Zero {
			margin = -math.Abs(margin)
		}
		violation = max(violation, -margin)
		// A cone that is far away counts for less, as in a barrier's Hessian.
		far := max(1, margin/p.Reach)
		switch {
		case !c.Zero:
			p.copyCone(j, row, c.Weight/far, conic.SecondOrder)
		case p.Elastic && !c.Hard:
			p.copyCone(j, row, c.Weight, conic.SecondOrder)
			p.copyCone(j, row, -c.Weight, conic.SecondOrder)
		default:
			p.copyCone(j, row, c.Weight, conic.Zero)
		}
		row += c.Size
	}
	if p.Elastic {
		last := w.a.Row(rows - 1)
		clear(last)
		last[p.n] = 1
		w.b, w.guess, w.scale, w.source = append(w.b, 0), append(w.guess, 0), append(w.scale, 1), append(w.source, -1)
		w.cones, w.owner = append(w.cones, conic.Cone{Kind: conic.NonNegative, Size: 1}), append(w.owner, -1)
	}
	return violation
}

func (p *Program) copyCone(j, row int, scale float64, kind conic.Kind) {
	w, c := &p.white, p.cones[j]
	if c.Size == 1 && kind == conic.SecondOrder {
		kind = conic.NonNegative
	}
	w.cones, w.owner = append(w.cones, conic.Cone{Kind: kind, Size: c.Size}), append(w.owner, j)
	for i := row; i < row+c.Size; i++ {
		dst := w.a.Row(len(w.b))
		for k, v := range p.a[i*p.n:][:p.n] {
			dst[k] = scale * v * p.Unit[k]
		}
		if p.Elastic {
			dst[p.n] = 0
			if i == row && !c.Hard {
				dst[p.n] = math.Abs(scale) / c.Weight
			}
		}
		guess := p.guess[i] / scale
		if kind == conic.NonNegative {
			guess = max(guess, 0)
		}
		w.b, w.guess = append(w.b, scale*p.b[i]/p.Reach), append(w.guess, guess)
		w.scale, w.source = append(w.scale, scale), append(w.source, i)
	}
}

// scaleCost copies the objective, divided by the size that the multipliers will have.
func (p *Program) scaleCost(violation float64) {
	w := &p.white
	w.linear = grow.Zeroed(w.linear, w.n)
	if p.Elastic {
		w.linear[p.n] = 1
	} else {
		for i, u := range p.Unit {
			w.linear[i] = p.Linear[i] * u
		}
	}
	bend := p.Damping
	for i := range p.Hessian.Rows {
		bend = max(bend, p.Hessian.At(i, i)*p.Unit[i]*p.Unit[i])
	}
	w.cost = max(vec.NormInf(w.linear), max(violation, 1e-6*p.Reach)*bend)
	if w.cost == 0 {
		w.cost = 1
	}
	vec.Scale(w.linear, 1/w.cost)
	vec.Scale(w.guess, 1/w.cost)

	factor := p.Reach / w.cost
	w.hessian = p.scaleMatrix(w.hessian, p.Hessian, factor)
	if p.Exact.Rows > 0 {
		w.exact = p.scaleMatrix(w.exact, p.Exact, factor)
	}
	w.root = grow.Matrix(w.root, len(p.root)/p.n, w.n)
	w.root.Zero()
	factor = math.Sqrt(factor)
	for i := range w.root.Rows {
		dst := w.root.Row(i)
		for k, v := range p.root[i*p.n:][:p.n] {
			dst[k] = factor * v * p.Unit[k]
		}
	}
}

func (p *Program) scaleMatrix(dst, h dense.Matrix, factor float64) dense.Matrix {
	dst = grow.Matrix(dst, p.white.n, p.white.n)
	dst.Zero()
	for i := range h.Rows {
		row := dst.Row(i)
		for k, v := range h.Row(i) {
			row[k] = factor * v * p.Unit[i] * p.Unit[k]
		}
	}
	return dst
}

// restore turns p.newton's point into the answer.
func (p *Program) restore() {
	w, nt := &p.white, &p.newton
	p.Y, p.Binding = grow.Zeroed(p.Y, len(p.b)), grow.Zeroed(p.Binding, len(p.cones))
	for i, source := range w.source {
		if source >= 0 {
			p.Y[source] += w.cost * w.scale[i] * nt.y[i]
		}
	}
	for j, owner := range w.owner {
		if owner >= 0 && nt.faces[j].kind != inside {
			p.Binding[owner] = true
		}
	}
	dense.SolveTriangularVec(nt.z, w.factor.L(), dense.Transposed)
	for i, u := range p.Unit {
		p.D[i] = p.Reach * u * nt.z[i]
	}
	p.Slack = 0
	if p.Elastic {
		p.Slack = max(0, p.Reach*nt.z[p.n])
	}
}
