package sip

import (
	"math"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/lmi"
)

// phaseOne looks for a feasible point with F(x) positive definite, by running
// the same method on
//
//	minimise s  subject to  g <= s u,  |h| <= s u,  F(x) + s U semidefinite,  s >= 0
//
// within the bounds, where u and the diagonal U hold each constraint's typical
// size. The variable s comes last. Any x with a large s is a start for it.
type phaseOne struct {
	*method
	main    *method
	sizes   []float64   // u, by group of the main problem
	enough  float64     // the relative violation at which to stop
	decided func() bool // isDecided, bound once
	buffer  []float64
}

// phaseOneShape returns a problem with the sizes of phase I, for the memory guard.
func phaseOneShape(p *Problem) *Problem {
	return &Problem{
		N: p.N + 1, ForAll: p.ForAll, PSD: blocksOf(p),
		Inequalities: forall.Functions{Len: 2*p.Equalities.Len + p.Inequalities.Len},
	}
}

func newPhaseOne(main *method) (*phaseOne, error) {
	n := main.n
	o := &phaseOne{main: main, sizes: make([]float64, len(main.groups)), buffer: make([]float64, n*max(n, 3))}
	p := Problem{
		N: n + 1, Lower: make([]float64, n+1), Upper: make([]float64, n+1), Convex: main.p.Convex,
		Objective: forall.Function{
			Value:    func(x []float64) float64 { return x[n] },
			Gradient: func(dst, _ []float64) { dst[n] = 1 },
			Linear:   true,
		},
	}
	if main.finite > 0 {
		p.Inequalities = o.relaxFinite()
	}
	for _, f := range main.families {
		p.ForAll = append(p.ForAll, o.relaxFamily(f))
	}
	for _, block := range main.blocks {
		p.PSD = append(p.PSD, lmi.Block{Size: block.Size, Diagonal: block.Diagonal})
	}
	o.relaxBlocks(p.PSD)
	var err error
	if o.method, err = newMethod(p, main.sharedState, false); err != nil {
		return nil, err
	}
	o.feasibleByDesign, o.decided = true, o.isDecided
	return o, nil
}

// widen copies rows of n entries into rows of n+1.
func widen(dst, src []float64, rows, n int) {
	for i := range rows {
		for j, v := range src[i*n:][:n] {
			dst[i*(n+1)+j] += v
		}
	}
}

// relaxFinite returns h - s u, c - s u and then -h - s u.
func (o *phaseOne) relaxFinite() forall.Functions {
	m := o.main
	n, equalities := m.n, m.equalities.Len()
	weights := make([]float64, equalities)
	return forall.Functions{
		Len: m.finite + equalities, Linear: m.equalities.Linear() && m.inequalities.Linear(),
		Value: func(dst, x []float64) {
			m.equalities.Value(dst, x[:n])
			m.inequalities.Value(dst[equalities:], x[:n])
			for i, u := range o.sizes[:m.finite] {
				if i < equalities {
					dst[m.finite+i] = -dst[i] - x[n]*u
				}
				dst[i] -= x[n] * u
			}
		},
		Jacobian: func(dst, x []float64) {
			m.equalities.Jacobian(m.jacobian, x[:n])
			m.inequalities.Jacobian(m.jacobian[equalities*n:], x[:n])
			for i := range m.finite + equalities {
				g, sign := i%m.finite, float64(1-2*(i/m.finite))
				for j, a := range m.jacobian[g*n:][:n] {
					dst[i*(n+1)+j] = sign * a
				}
				dst[i*(n+1)+n] = -o.sizes[g]
			}
		},
		Hessian: func(dst, x, y []float64) {
			for i := range weights {
				weights[i] = y[i] - y[m.finite+i]
			}
			m.equalities.Hessian(o.buffer, x[:n], weights)
			widen(dst, o.buffer, n, n)
			m.inequalities.Hessian(o.buffer, x[:n], y[equalities:m.finite])
			widen(dst, o.buffer, n, n)
		},
	}
}

// relaxFamily returns g - s u, with every shortcut that g has.
func (o *phaseOne) relaxFamily(f *family) Constraint {
	n, u := f.n, &o.sizes[o.main.finite+f.id]
	c := Constraint{Set: f.Set}
	c.Set.Samples = peaks.Samples(f.Set, n)
	c.Value = func(x, t []float64) float64 { return f.value(x[:n], t) - x[n]**u }
	if f.isAffine() {
		c.Affine = func(a, t []float64) float64 {
			a[n] = -*u
			return f.Affine(a[:n], t)
		}
	} else {
		c.Gradient = func(dst, x, t []float64) {
			copy(f.t[:], t)
			f.atIndex.Gradient(dst, x[:n])
			dst[n] = -*u
		}
		c.Hessian = func(dst, x, t []float64) {
			copy(f.t[:], t)
			f.atIndex.Hessian(o.buffer, x[:n])
			widen(dst, o.buffer, n, n)
		}
	}
	if f.Values != nil {
		c.Values = func(dst, x, points []float64) {
			f.Values(dst, x[:n], points)
			for i := range dst {
				dst[i] -= x[n] * *u
			}
		}
	}
	if f.IndexDerivatives != nil {
		c.IndexDerivatives = func(gradient, hessian, x, t []float64) float64 {
			return f.IndexDerivatives(gradient, hessian, x[:n], t) - x[n]**u
		}
	}
	if f.Mixed != nil {
		c.Mixed = func(dst, x, t []float64) {
			clear(o.buffer[:f.dim*n])
			f.Mixed(o.buffer[:f.dim*n], x[:n], t)
			widen(dst, o.buffer, f.dim, n)
		}
	}
	return c
}

// relaxBlocks sets each block to F + s U, in the memory that it had last time.
func (o *phaseOne) relaxBlocks(blocks []lmi.Block) {
	n, diagonal := o.main.n, o.main.diagonal
	for k, from := range o.main.blocks {
		to := &blocks[k]
		if len(from.Dense) == 0 {
			to.Entries = append(to.Entries[:0], from.Entries...)
			for i, u := range diagonal[:from.Size] {
				to.Entries = append(to.Entries, lmi.Entry{Var: n, Row: i, Col: i, Value: u})
			}
		} else {
			if to.Dense == nil {
				to.Dense = append(slices.Clone(from.Dense), dense.New(from.Size, from.Size))
			}
			copy(to.Dense, from.Dense)
			for i, u := range diagonal[:from.Size] {
				to.Dense[n+1].Set(i, i, u)
			}
		}
		diagonal = diagonal[from.Size:]
	}
}

// search runs phase I from the main method's x, where its constraints must have
// been evaluated, and leaves that x at the best point found.
func (o *phaseOne) search(enough float64) ending {
	m, n := o.main, o.main.n
	o.enough = enough
	s := 0.0
	for g, v := range m.at.violation {
		o.sizes[g] = m.groupUnit(g)
		s = max(s, v/o.sizes[g])
	}
	copy(o.p.Lower, m.lower)
	copy(o.p.Upper, m.upper)
	o.p.Upper[n] = math.Inf(1)
	o.relaxBlocks(o.p.PSD)
	if err := o.reload(); err != nil {
		return ending{err: err}
	}
	for k, f := range m.families {
		o.families[k].setLevel(f.level)
	}
	if len(m.blocks) > 0 {
		for s = max(s, 0x1p-4); valid.IsFinite(s) && !m.isDefinite(m.at.x, s); {
			s *= 4
		}
		s *= 2
	}
	copy(o.at.x, m.at.x)
	copy(o.unit, m.unit)
	copy(o.diagonal, m.diagonal)
	o.at.x[n], o.unit[n] = s, 1
	if !o.begin() {
		return o.failedEvaluation()
	}
	tol := o.settings.Tol
	o.settings.Tol = o.strictTol()
	end := o.run(o.decided)
	o.settings.Tol = tol
	copy(m.at.x, o.best.X)
	return end
}

// certainty is the dual residual, relative to its bound on s, at which a certificate holds.
const certainty = 1e-5

// isDecided reports whether the iterate settles the question either way.
func (o *phaseOne) isDecided() bool {
	s := &o.status
	o.reached = o.isGood()
	refuted := o.main.isConvex() && s.lagrangian > max(s.objective/2, o.settings.Tol) &&
		s.residuals.Primal < 1e-3 && s.residuals.Dual <= min(o.settings.Tol, certainty*s.lagrangian)
	if refuted && !o.reached {
		if o.whiten() {
			return false
		}
		refuted = o.doubt == ""
	}
	if o.reached || refuted {
		o.keepIterate()
	}
	return o.reached || refuted
}

// isGood reports whether x is feasible enough, and inside the cone by much more than s U.
func (o *phaseOne) isGood() bool {
	x := o.at.x
	s := x[o.main.n]
	for g, v := range o.at.violation {
		v += o.groups[g].noise / 1e3 // far enough out, rounding hides any violation
		if g >= o.finite {           // a family
			g -= o.finite - o.main.finite
		} else { // the rows of -h follow those of h and c
			g %= o.main.finite
		}
		if s+v/o.sizes[g] > o.enough {
			return false
		}
	}
	return o.main.isDefinite(x[:o.main.n], -max(1e3*s, edge))
}

// certify copies the multipliers of phase I, which prove infeasibility, to the main record.
func (o *phaseOne) certify() {
	from, to := &o.best, &o.main.best
	equalities := len(to.Equality)
	copy(to.Bound, from.Bound)
	copy(to.Inequality, from.Inequality[equalities:])
	for i := range to.Equality {
		to.Equality[i] = from.Inequality[i] - from.Inequality[o.main.finite+i]
	}
	to.duals.CopyFrom(from.duals)
	for _, a := range from.Active {
		to.addActive(a.Constraint, a.T, a.Multiplier)
	}
	to.residuals, to.lagrangian = from.residuals, from.lagrangian
}
