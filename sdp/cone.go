package sdp

import (
	"fmt"
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/psd"
	"github.com/forall/forall/internal/smooth"
	"github.com/forall/forall/internal/valid"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

// cone gathers every inequality into the paper's one block-diagonal X(x).
// Block 0 is diagonal: minus the scalar inequalities, then the distances to the
// bounds. The PSD blocks follow, and then the NonlinearPSD ones.
//
// Its x has n+1 entries. The last is the relaxation s of phase I, which adds
// s times the matrix S to X(x).
type cone struct {
	n int
	// order is d, the order of X, without the bounds that are absent.
	order int

	inequalities *smooth.Vector
	jacobian     dense.Matrix // of the inequalities
	bounds       []bound
	nonlinear    []*nonlinear
	// blocks are what tangent reads. Block 0 has no entries there, since dense
	// products serve its rows better.
	blocks  []lmi.Block
	tangent *lmi.Function
	// relax is S: diagonal, of the size of each constraint, and zero at the bounds.
	relax lmi.Matrix

	ws     *dense.Workspace
	scaled dense.Matrix // scratch of the Jacobian's shape
	work   lmi.Matrix
}

// bound is sign (x[variable] - limit) >= 0.
type bound struct {
	variable    int
	sign, limit float64
}

// limits returns the bounds on variable j. One so large that its multiplier
// would underflow stands for none.
func (p *Problem) limits(j int) (lower, upper float64) {
	const huge = 1e150
	lower, upper = math.Inf(-1), math.Inf(1)
	if len(p.Lower) > 0 && p.Lower[j] > -huge {
		lower = p.Lower[j]
	}
	if len(p.Upper) > 0 && p.Upper[j] < huge {
		upper = p.Upper[j]
	}
	return lower, upper
}

// fixed reports whether the bounds on variable j leave no room for an interior.
func (p *Problem) fixed(j int) bool {
	lower, upper := p.limits(j)
	return valid.IsFinite(upper-lower) && upper-lower <= 64*epsilon*math.Abs(lower)
}

func newCone(p *Problem, ws *dense.Workspace) (*cone, error) {
	inequalities, err := smooth.NewVector("Inequalities", p.Inequalities, p.N)
	if err != nil {
		return nil, err
	}
	rows := inequalities.Len()
	c := &cone{n: p.N, inequalities: inequalities, jacobian: dense.New(rows, p.N), scaled: dense.New(rows, p.N), ws: ws}
	// Every bound gets a place, since one may become finite between solves.
	c.bounds = make([]bound, 0, len(p.Lower)+len(p.Upper))
	c.blocks = append(c.blocks, lmi.Block{Size: max(rows+cap(c.bounds), 1), Diagonal: true})
	c.blocks = append(c.blocks, p.PSD...)
	for k, b := range p.NonlinearPSD {
		m, err := newNonlinear(fmt.Sprintf("NonlinearPSD[%d]", k), b, p.N)
		if err != nil {
			return nil, err
		}
		c.nonlinear = append(c.nonlinear, m)
		c.blocks = append(c.blocks, lmi.Block{Size: b.Size, Entries: m.tangent})
	}
	if c.tangent, err = lmi.NewFunction(c.blocks, p.N, ws); err != nil {
		return nil, err
	}
	c.relax, c.work = c.tangent.NewMatrix(), c.tangent.NewMatrix()
	return c, nil
}

// load reads the problem's bounds and coefficients again.
func (c *cone) load(p *Problem) error {
	c.bounds = c.bounds[:0]
	for j := range p.N {
		lower, upper := p.limits(j)
		if valid.IsFinite(lower) && !p.fixed(j) {
			c.bounds = append(c.bounds, bound{j, 1, lower})
		}
		if valid.IsFinite(upper) && !p.fixed(j) {
			c.bounds = append(c.bounds, bound{j, -1, upper})
		}
	}
	c.order = c.scalars()
	for _, b := range c.blocks[1:] {
		c.order += b.Size
	}
	for k, b := range p.PSD {
		mine := &c.blocks[1+k]
		if b.Size != mine.Size || b.Diagonal != mine.Diagonal || len(b.Entries) != len(mine.Entries) || len(b.Dense) != len(mine.Dense) {
			return fmt.Errorf("PSD[%d] has changed its shape since NewSolver", k)
		}
		*mine = b
	}
	for _, m := range c.nonlinear {
		for i := range m.tangent {
			m.tangent[i].Value = 0
		}
	}
	c.relax.Zero()
	return c.tangent.Reload()
}

// scalars returns the number of places of block 0 that are in use. The others
// hold 1 in both X and Z, and take no part in any sum.
func (c *cone) scalars() int { return c.jacobian.Rows + len(c.bounds) }

// firstNonlinear returns the block of the first NonlinearPSD matrix.
func (c *cone) firstNonlinear() int { return len(c.blocks) - len(c.nonlinear) }

// affine reports whether X is known to be affine in x.
func (c *cone) affine() bool { return len(c.nonlinear) == 0 && c.inequalities.Linear() }

// pad sets the unused places of m to v.
func (c *cone) pad(m lmi.Matrix, v float64) { vec.Fill(m[0].Data[c.scalars():], v) }

// dot returns <a, b>.
func (c *cone) dot(a, b lmi.Matrix) float64 {
	used := c.scalars()
	return vec.Dot(a[0].Data[:used], b[0].Data[:used]) + a[1:].Dot(b[1:])
}

// evaluate sets dst = X(x) + sS. It reports false if x is outside its bounds,
// where it calls no callback, or if a value is not finite.
func (c *cone) evaluate(dst lmi.Matrix, x []float64) bool {
	x, s := x[:c.n], x[c.n]
	c.tangent.Eval(dst, x)
	c.pad(dst, 1)
	rows, distances := dst[0].Data[:c.jacobian.Rows], dst[0].Data[c.jacobian.Rows:]
	for i, b := range c.bounds {
		distances[i] = b.sign * (x[b.variable] - b.limit)
		if !(distances[i] > 0) {
			return false
		}
	}
	if !c.inequalities.Value(rows, x) {
		return false
	}
	vec.Scale(rows, -1)
	for k, m := range c.nonlinear {
		block := dst[c.firstNonlinear()+k]
		if !m.evaluate(block, x) {
			return false
		}
		psd.AddTranspose(block, 0.5)
	}
	if s != 0 {
		dst.AddScaled(s, c.relax)
	}
	return true
}

// differentiate moves the operator A to x, and reports whether it is finite.
func (c *cone) differentiate(x []float64, fixed []bool) bool {
	x = x[:c.n]
	if !c.inequalities.Jacobian(c.jacobian.Data, x) && !excuse(c.jacobian.Data, fixed[:c.n]) {
		return false
	}
	for _, m := range c.nonlinear {
		m.differentiate(x)
		for i, e := range m.tangent {
			if fixed[e.Var] && !valid.IsFinite(e.Value) {
				m.tangent[i].Value = 0
			}
		}
	}
	return len(c.nonlinear) == 0 || c.tangent.Reload() == nil
}

// excuse zeroes the derivatives in fixed variables that are not finite, as that
// of a root fixed at 0, and reports whether the rest are. Each row of
// derivatives has the length of fixed.
func excuse(derivatives []float64, fixed []bool) bool {
	for i, v := range derivatives {
		if !valid.IsFinite(v) {
			if !fixed[i%len(fixed)] {
				return false
			}
			derivatives[i] = 0
		}
	}
	return true
}

// apply sets dst = A dx.
func (c *cone) apply(dst lmi.Matrix, dx []float64) {
	c.tangent.Linear(dst, dx[:c.n])
	rows := c.jacobian.Rows
	dense.MulVec(dst[0].Data[:rows], -1, c.jacobian, dense.Plain, dx[:c.n], 0)
	for i, b := range c.bounds {
		dst[0].Data[rows+i] = b.sign * dx[b.variable]
	}
	if dx[c.n] != 0 {
		dst.AddScaled(dx[c.n], c.relax)
	}
}

// addAdjoint adds alpha A*z to dst.
func (c *cone) addAdjoint(dst []float64, alpha float64, z lmi.Matrix) {
	c.tangent.AddAdjoint(dst[:c.n], alpha, z)
	rows := c.jacobian.Rows
	dense.MulVec(dst[:c.n], -alpha, c.jacobian, dense.Transposed, z[0].Data[:rows], 1)
	for i, b := range c.bounds {
		dst[b.variable] += alpha * b.sign * z[0].Data[rows+i]
	}
	dst[c.n] += alpha * c.dot(c.relax, z)
}

// addSchur adds H of (4.25) to the lower triangle of dst, with the row of s if relaxed.
func (c *cone) addSchur(dst dense.Matrix, scaling *lmi.Scaling, at *iterate, relaxed bool) {
	h := dst.View(0, 0, c.n, c.n)
	scaling.AddSchur(h)
	x, z, rows := at.X[0].Data, at.Z[0].Data, c.jacobian.Rows
	for i := range rows {
		vec.ScaleTo(c.scaled.Row(i), math.Sqrt(z[i]/x[i]), c.jacobian.Row(i))
	}
	if rows > 0 {
		c.ws.RankK(h, 1, c.scaled, dense.Transposed, 1)
	}
	for i, b := range c.bounds {
		h.Row(b.variable)[b.variable] += z[rows+i] / x[rows+i]
	}
	if relaxed {
		scaling.Apply(c.work, c.relax)
		c.addAdjoint(dst.Row(c.n), 1, c.work)
	}
}

// addTerms adds to dst[j] the magnitudes of the terms of (A*z)[j].
func (c *cone) addTerms(dst []float64, z lmi.Matrix) {
	rows := c.jacobian.Rows
	addMagnitudes(dst, c.jacobian, z[0].Data)
	for i, b := range c.bounds {
		dst[b.variable] += z[0].Data[rows+i]
	}
	for k, b := range c.blocks {
		for e := range b.All {
			if e.Var != lmi.Constant {
				dst[e.Var] += copies(e) * math.Abs(e.Value*z[k].At(min(e.Row, z[k].Rows-1), e.Col))
			}
		}
	}
}

// reach sets dst to the diagonal matrix that says how far each constraint moves
// when every x[j] moves by step[j]. A full block has one figure for all its
// rows, and a bound has none.
func (c *cone) reach(dst lmi.Matrix, step []float64) {
	dst.Zero()
	for i := range c.jacobian.Rows {
		dst[0].Data[i] = dotMagnitudes(c.jacobian.Row(i), step)
	}
	for k, b := range c.blocks {
		m := dst[k]
		for e := range b.All {
			if e.Var != lmi.Constant {
				m.Row(min(max(e.Row, e.Col), m.Rows-1))[min(e.Row, e.Col)] += math.Abs(e.Value * step[e.Var])
			}
		}
		if m.Rows > 1 {
			most := largest(m)
			m.Zero()
			dst[k : k+1].Shift(most)
		}
	}
}

// largest returns the largest magnitude in a matrix whose rows lie end to end.
func largest(m dense.Matrix) float64 { return vec.NormInf(m.Data) }

// addMagnitudes adds |a|'|w| to dst.
func addMagnitudes(dst []float64, a dense.Matrix, w []float64) {
	for i := range a.Rows {
		for j, v := range a.Row(i) {
			dst[j] += math.Abs(v * w[i])
		}
	}
}

// dotMagnitudes returns |a|'|b|, over the length of a.
func dotMagnitudes(a, b []float64) float64 { return vec.DotMagnitudes(a, b[:len(a)]) }
