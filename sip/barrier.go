package sip

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

// barrier is the matrix side of the method: F(x), whose blocks are the PSD
// constraints and then the LogDet terms, and its dual V.
type barrier struct {
	blocks []lmi.Block
	psd    int // the number of PSD blocks
	order  int // the sum of all sizes
	fn     *lmi.Function

	// weights are those of the LogDet terms, and zero for a PSD block. A block
	// is centred on targets = max(mu, weight), so mu can fall past every weight.
	mu               float64
	weights, targets []float64

	v, trialV, dF, dV, inverse lmi.Matrix
	vFactor, trialVFactor      *lmi.Factor
	scaling                    *lmi.Scaling
	product                    []float64

	// diagonal holds the typical size of each diagonal entry of F, end to end.
	// PSD blocks with no interior are relaxed by slack times that.
	diagonal, roots []float64
	slack           float64
	// damping holds, for each diagonal entry, the reciprocal of the size beyond
	// which the barrier stops rewarding its growth.
	damping []float64
}

func blocksOf(p *Problem) []lmi.Block {
	blocks := append([]lmi.Block(nil), p.PSD...)
	for _, term := range p.LogDet {
		blocks = append(blocks, term.Block)
	}
	return blocks
}

func newBarrier(p *Problem, direction lmi.Direction, ws *dense.Workspace) (barrier, error) {
	b := barrier{blocks: blocksOf(p), psd: len(p.PSD)}
	fn, err := lmi.NewFunction(b.blocks, p.N, ws)
	if err != nil {
		return b, err
	}
	largest := 0
	for _, block := range b.blocks {
		if b.order += block.Size; !block.Diagonal {
			largest = max(largest, block.Size)
		}
	}
	b.fn, b.scaling = fn, fn.NewScaling(direction)
	b.weights, b.targets = make([]float64, len(b.blocks)), make([]float64, len(b.blocks))
	b.v, b.trialV, b.dF, b.dV, b.inverse = fn.NewMatrix(), fn.NewMatrix(), fn.NewMatrix(), fn.NewMatrix(), fn.NewMatrix()
	b.vFactor, b.trialVFactor = fn.NewFactor(), fn.NewFactor()
	b.diagonal, b.roots, b.product = make([]float64, b.order), make([]float64, b.order), make([]float64, largest*largest)
	b.damping = make([]float64, b.order)
	return b, nil
}

// eachEntry visits the nonzero coefficients of a block, one triangle's worth.
func eachEntry(block *lmi.Block, visit func(lmi.Entry)) {
	for _, e := range block.Entries {
		visit(e)
	}
	for v, a := range block.Dense {
		for i := range a.Rows {
			for j, value := range a.Row(i) {
				switch {
				case value == 0:
				case a.Rows < a.Cols:
					visit(lmi.Entry{Var: v - 1, Row: j, Col: j, Value: value})
				case j <= i:
					visit(lmi.Entry{Var: v - 1, Row: i, Col: j, Value: value})
				}
			}
		}
	}
}

// diagonalEntry points at entry (i, i) of a block's value.
func diagonalEntry(a dense.Matrix, i int) *float64 {
	if a.Rows == 1 {
		return &a.Data[i]
	}
	return &a.Data[i*a.Stride+i]
}

// shift adds s times the typical diagonal to the blocks of f, which are the first of F.
func (b *barrier) shift(f lmi.Matrix, s float64) {
	at := 0
	for _, a := range f {
		for i := range a.Cols {
			*diagonalEntry(a, i) += s * b.diagonal[at]
			at++
		}
	}
}

// evaluate sets the iterate's F(x) and reports whether it is positive definite.
func (b *barrier) evaluate(it *iterate) bool {
	b.fn.Eval(it.matrix, it.x)
	if b.slack > 0 {
		b.shift(it.matrix[:b.psd], b.slack)
	}
	return it.factor.Factorize(it.matrix)
}

func (b *barrier) setMu(mu float64) {
	b.mu = mu
	for k, w := range b.weights {
		b.targets[k] = max(mu, w)
	}
}

func (b *barrier) takeTrialV() {
	b.v, b.trialV, b.vFactor, b.trialVFactor = b.trialV, b.v, b.trialVFactor, b.vFactor
}

// logDet returns the weighted sum of the blocks' log determinants.
func logDet(f *lmi.Factor, weights []float64) (sum float64) {
	for k, w := range weights {
		if w != 0 {
			sum += w * f.LogDet(k)
		}
	}
	return sum
}

// centre sets dst to the V that satisfies (2.2) at an iterate.
func (b *barrier) centre(dst lmi.Matrix, it *iterate) {
	it.factor.Inverse(dst)
	for k, a := range dst {
		a.Scale(b.targets[k])
	}
}

// Where F can grow at no cost, -mu log det F has no minimum and x drifts off.
// The default therefore adds mu <D, F> to the barrier, with a small diagonal D.

// dampingRange is the growth of a diagonal entry that the barrier still rewards.
const dampingRange = 100

// chooseDamping sets D for a run that starts at the iterate.
func (b *barrier) chooseDamping(it *iterate) {
	at := 0
	for _, a := range it.matrix {
		for i := range a.Cols {
			b.damping[at] = 1 / (dampingRange * max(b.diagonal[at], *diagonalEntry(a, i)))
			at++
		}
	}
}

// eachDamped visits the diagonal entries of f with their coefficients in mu <D, F>.
// A LogDet term that has reached its own weight has none.
func (b *barrier) eachDamped(f lmi.Matrix, visit func(entry *float64, coefficient float64)) {
	at := 0
	for k, a := range f {
		for i := range a.Cols {
			visit(diagonalEntry(a, i), (b.targets[k]-b.weights[k])*b.damping[at])
			at++
		}
	}
}

// penalty is the barrier's value.
func (b *barrier) penalty(it *iterate) float64 {
	sum := -logDet(it.factor, b.targets)
	b.eachDamped(it.matrix, func(entry *float64, c float64) { sum += c * *entry })
	return sum
}

// pull sets inverse to minus the barrier's gradient in F.
func (b *barrier) pull(it *iterate) {
	b.centre(b.inverse, it)
	b.eachDamped(b.inverse, func(entry *float64, c float64) { *entry -= c })
}

// psi is the paper's measure of centrality, below (3.10).
func (b *barrier) psi(it *iterate, v lmi.Matrix, vFactor *lmi.Factor) float64 {
	return it.matrix.Dot(v) - logDet(it.factor, b.targets) - logDet(vFactor, b.targets)
}

// psiSlope is (3.12). It needs inverse to hold mu F^-1, and overwrites trialV.
func (b *barrier) psiSlope(it *iterate) float64 {
	slope := b.dF.Dot(b.v) + it.matrix.Dot(b.dV) - b.inverse.Dot(b.dF)
	b.vFactor.Inverse(b.trialV)
	for k, mu := range b.targets {
		slope -= mu * dense.Dot(b.trialV[k], b.dV[k])
	}
	return slope
}

// offCentre returns two squared norms of F V - w I in block k: that of its
// symmetric part, which the paper uses, and that of its eigenvalues, which no
// change of basis alters.
func (b *barrier) offCentre(ws *dense.Workspace, it *iterate, k int) (symmetric, invariant float64) {
	f, v, w := it.matrix[k], b.v[k], b.weights[k]
	if f.Rows == 1 {
		for i, fi := range f.Row(0) {
			e := fi*v.Data[i] - w
			symmetric += e * e
		}
		return symmetric, symmetric
	}
	n := f.Rows
	e := b.product[:n*n]
	ws.Mul(dense.Wrap(n, n, e), 1, f, dense.Plain, v, dense.Plain, 0)
	for i := range n {
		e[i*n+i] -= w
		for j := range i {
			invariant += 2 * e[i*n+j] * e[j*n+i]
		}
		invariant += e[i*n+i] * e[i*n+i]
	}
	return max(0, (vec.Dot(e, e)+invariant)/2), math.Abs(invariant)
}

// addTermSizes adds to terms[j] a bound on the terms of <F_j, V>, and returns
// the bound for F_0.
func (b *barrier) addTermSizes(terms []float64) (constant float64) {
	for k, v := range b.v {
		roots := b.roots[:v.Cols]
		for i := range roots {
			roots[i] = math.Sqrt(*diagonalEntry(v, i))
		}
		eachEntry(&b.blocks[k], func(e lmi.Entry) {
			if size := math.Abs(e.Value) * roots[e.Row] * roots[e.Col]; e.Var == lmi.Constant {
				constant += size
			} else {
				terms[e.Var] += size
			}
		})
	}
	return constant
}

// slackCost returns the part of <F, V> that is due to the relaxation.
func (b *barrier) slackCost() (sum float64) {
	at := 0
	for _, v := range b.v[:b.psd] {
		for i := range v.Cols {
			sum += b.slack * b.diagonal[at] * *diagonalEntry(v, i)
			at++
		}
	}
	return sum
}
