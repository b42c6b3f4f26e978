package eig

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/vec"
)

const (
	// leafOrder is the largest tridiagonal matrix that goes to QL undivided.
	leafOrder = 32
	// A merge forms at most vectorBatch eigenvectors, or finds rootBatch roots, in one task.
	vectorBatch = 192
	rootBatch   = 64
)

// solveTridiagonal overwrites d and v with the eigenpairs of (d, e), in no order.
func (s *Symmetric) solveTridiagonal() bool {
	s.square(&s.v)
	s.v.SetIdentity()
	if s.merger == nil && s.maxN > leafOrder {
		s.merger = newMerger(s.maxN, s.ws)
	}
	return s.divide(0, len(s.d))
}

// divide is Cuppen's divide and conquer. Tearing out one entry off the diagonal
// leaves two tridiagonal halves and a term of rank one.
func (s *Symmetric) divide(lo, hi int) bool {
	n := hi - lo
	v := s.v.View(lo, lo, n, n)
	if n <= leafOrder {
		return implicitQL(s.d[lo:hi], s.e[lo:hi], v)
	}
	half := (n/2 + 4) &^ 7
	mid := lo + half
	torn := s.e[mid-1]
	if math.Abs(torn) <= negligible {
		return s.divide(lo, mid) && s.divide(mid, hi)
	}
	s.d[mid-1] -= math.Abs(torn)
	s.d[mid] -= math.Abs(torn)
	if !s.divide(lo, mid) || !s.divide(mid, hi) || n > vectorBatch && s.ws.Stopped() {
		return false
	}
	s.merger.merge(s.d[lo:hi], v, half, torn)
	return true
}

// support says in which half of the coordinates an eigenvector may be nonzero.
type support uint8

const (
	firstHalf support = iota
	bothHalves
	secondHalf
	deflated // the vector is final
)

// merger joins the eigenpairs of two halves. In their basis, the matrix is
// diag(d) + rho z z'.
type merger struct {
	ws *dense.Workspace
	secular
	z       []float64
	support []support
	order   []int
	kept    []int // the rows that were not deflated, in the order of the poles

	// The old eigenvectors, grouped by support; group g ends before row end[g].
	old, v dense.Matrix
	half   int
	end    [deflated + 1]int
	// The poles and corrected weights of the kept rows, in the same grouping.
	oldPoles, oldWeights []float64

	store                              []float64
	batches                            [][]float64 // one for each worker
	batch                              int
	rootsTask, weightsTask, vectorTask func(worker, task int)
}

func newMerger(maxN int, ws *dense.Workspace) *merger {
	vector := func() []float64 { return make([]float64, maxN) }
	m := &merger{
		ws:      ws,
		secular: secular{poles: vector(), weights: vector(), origins: vector(), shifts: vector()},
		z:       vector(), oldPoles: vector(), oldWeights: vector(),
		support: make([]support, maxN), order: make([]int, maxN), kept: make([]int, maxN),
		store: make([]float64, maxN*paddedStride(maxN)),
	}
	for range ws.Workers() {
		m.batches = append(m.batches, make([]float64, min(maxN, vectorBatch)*maxN))
	}
	m.rootsTask = func(_, task int) {
		for i := task * rootBatch; i < min((task+1)*rootBatch, len(m.poles)); i++ {
			m.findRoot(i)
		}
	}
	m.weightsTask = func(_, task int) {
		m.correctWeights(task*rootBatch, min((task+1)*rootBatch, len(m.poles)))
	}
	m.vectorTask = m.formVectors
	return m
}

// merge overwrites the eigenpairs (d, v) of the halves with those of the whole.
func (m *merger) merge(d []float64, v dense.Matrix, half int, torn float64) {
	n := len(d)
	m.v, m.half, m.rho = v, half, 2*math.Abs(torn)
	for i := range n {
		if i < half {
			m.z[i], m.support[i] = v.At(i, half-1)*(1/math.Sqrt2), firstHalf
		} else {
			m.z[i], m.support[i] = v.At(i, half)*math.Copysign(1/math.Sqrt2, torn), secondHalf
		}
	}
	m.deflate(d)
	k := len(m.kept)
	if k == 0 {
		return
	}
	m.poles, m.weights = m.poles[:k], m.weights[:k]
	for j, row := range m.kept {
		m.poles[j], m.weights[j] = d[row], m.z[row]
	}
	m.ws.Parallel((k+rootBatch-1)/rootBatch, m.rootsTask)
	m.ws.Parallel((k+rootBatch-1)/rootBatch, m.weightsTask)

	m.group(d)
	// The count of tasks is even, to keep two workers busy, and depends on k alone.
	tasks := 1
	if k > rootBatch {
		tasks = 2 * ((k + 2*vectorBatch - 1) / (2 * vectorBatch))
	}
	m.batch = ((k+tasks-1)/tasks + 7) &^ 7
	m.ws.Parallel((k+m.batch-1)/m.batch, m.vectorTask)
	for i := range k {
		d[i] = m.origins[i] + m.shifts[i]
	}
}

// deflate sets aside the pairs that the term of rank one does not move: those
// with a tiny z, and one of each two with nearly equal d, after a rotation that
// gives all their z to the other. The poles that are kept are distinct.
func (m *merger) deflate(d []float64) {
	z, order := m.z, m.order[:len(d)]
	sortIndices(order, d)
	tol := 4 * roundoff * max(vec.NormInf(d), m.rho)
	m.kept = m.kept[:0]
	for _, i := range order {
		if m.rho*math.Abs(z[i]) <= tol {
			m.support[i] = deflated
			continue
		}
		if last := len(m.kept) - 1; last >= 0 {
			p := m.kept[last]
			if math.Abs((d[i]-d[p])*z[i]*z[p]) <= tol*(z[i]*z[i]+z[p]*z[p]) {
				c, s, r := vec.Givens(z[i], z[p])
				vec.Rotate(m.v.Row(i), m.v.Row(p), c, s)
				move := s * s * (d[i] - d[p])
				d[i], d[p], z[i] = d[i]-move, d[p]+move, r
				if m.support[i] != m.support[p] {
					m.support[i] = bothHalves
				}
				m.support[p], m.kept = deflated, m.kept[:last]
			}
		}
		m.kept = append(m.kept, i)
	}
}

// group copies the kept vectors to old, by support, and moves the deflated
// pairs out of the leading rows, where the new ones will go.
func (m *merger) group(d []float64) {
	n, k := len(d), len(m.kept)
	m.old = dense.Matrix{Rows: k, Cols: n, Stride: paddedStride(n), Data: m.store}
	next := 0
	for g := firstHalf; g < deflated; g++ {
		for j, row := range m.kept {
			if m.support[row] == g {
				copy(m.old.Row(next), m.v.Row(row))
				m.oldPoles[next], m.oldWeights[next] = m.poles[j], m.weights[j]
				next++
			}
		}
		m.end[g] = next
	}
	free := k
	for row := range k {
		if m.support[row] != deflated {
			continue
		}
		for m.support[free] == deflated {
			free++
		}
		copy(m.v.Row(free), m.v.Row(row))
		d[free] = d[row]
		free++
	}
}

// formVectors writes one batch of new eigenvectors. That of the root x is
// z / (d - x) in the old basis. The products skip the halves that are zero.
func (m *merger) formVectors(worker, task int) {
	k, n, first := m.old.Rows, m.old.Cols, task*m.batch
	rows := min(m.batch, k-first)
	u := dense.Wrap(rows, k, m.batches[worker])
	for r := range rows {
		row, origin, shift := u.Row(r), m.origins[first+r], m.shifts[first+r]
		for j, pole := range m.oldPoles[:k] {
			row[j] = m.oldWeights[j] / (pole - origin - shift)
		}
		vec.Scale(row, 1/vec.Norm2(row))
	}
	ws, h := m.ws.Worker(worker), m.half
	end, start := m.end[bothHalves], m.end[firstHalf]
	ws.Mul(m.v.View(first, 0, rows, h), 1, u.View(0, 0, rows, end), dense.Plain,
		m.old.View(0, 0, end, h), dense.Plain, 0)
	ws.Mul(m.v.View(first, h, rows, n-h), 1, u.View(0, start, rows, k-start), dense.Plain,
		m.old.View(start, h, k-start, n-h), dense.Plain, 0)
}
