package sip

import (
	"math"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/peaks"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/lmi"
)

// scales holds the typical size of each variable. The data are never rescaled:
// Newton steps do not depend on units, and whatever does is measured by these.
type scales struct {
	unit []float64
	// stretch enlarges every unit once x has shown them all to be far too small.
	stretch float64
	// sizes has a row of magnitudes for each constraint and two for the
	// objective. Its last column is for the constant terms.
	sizes                  dense.Matrix
	logs, sum, count, hint []float64
}

func newScales(n, constraints int) scales {
	vector := func() []float64 { return make([]float64, n+1) }
	return scales{unit: make([]float64, n), sizes: dense.New(constraints+2, n+1), logs: vector(), sum: vector(), count: vector(), hint: vector()}
}

// length is the distance over which variable j may be expected to move.
func (m *method) length(j int) float64 {
	return max(m.unit[j]*m.stretch, math.Abs(m.at.x[j]))
}

// extent is length for tolerances, which must not be loosened by a large guess.
func (m *method) extent(j int) float64 { return max(min(m.unit[j], 1), math.Abs(m.at.x[j])) }

// chooseUnits fits a size to each variable so that the terms of every
// constraint are as near to equal as can be, by least squares on their
// logarithms, after Curtis and Reid. The fit follows any rescaling of the data.
// The constraints must have been evaluated at the iterate.
func (m *method) chooseUnits() {
	m.tabulateSizes()
	for i, v := range m.sizes.Data {
		if m.sizes.Data[i] = math.NaN(); v > 0 && v <= math.MaxFloat64 {
			m.sizes.Data[i] = math.Log(v)
		}
	}
	for j := range m.n {
		m.hint[j] = math.NaN()
		size := 0.0
		if len(m.p.Start) > 0 {
			size = math.Abs(m.p.Start[j])
		}
		if size > 0 {
			m.hint[j] = math.Log(size)
		}
	}
	clear(m.logs)
	// An entry that is rounding noise, such as sin(pi), would skew the fit.
	for _, outlier := range [...]float64{math.Inf(-1), math.Log(1e-4)} {
		for sweep := 0; sweep < 40 && m.fitSweep(outlier) > 0.05; sweep++ {
		}
	}
	for j := range m.unit {
		m.unit[j] = min(max(math.Exp(m.logs[j]), 1e-100), 1e100)
		if width := m.upper[j] - m.lower[j]; width > 0 {
			m.unit[j] = min(m.unit[j], width)
		}
	}
	m.measureDiagonal()
}

// fitSweep moves each variable to the mean of what its entries ask for, and
// returns the largest move.
func (m *method) fitSweep(outlier float64) (moved float64) {
	clear(m.sum)
	clear(m.count)
	for i := range m.sizes.Rows {
		entries := m.sizes.Row(i)
		mean, count := math.Inf(-1), 0.0
		for range 2 {
			sum := 0.0
			count = 0
			for j, v := range entries {
				if v += m.logs[j]; v >= mean+outlier {
					sum, count = sum+v, count+1
				}
			}
			mean = sum / count
		}
		for j, v := range entries {
			if v += m.logs[j]; v >= mean+outlier && count > 1 {
				m.sum[j], m.count[j] = m.sum[j]+mean-v, m.count[j]+1
			}
		}
	}
	// The constants cannot move, so all the variables move the other way.
	common := 0.0
	if m.count[m.n] > 0 {
		common = -m.sum[m.n] / m.count[m.n]
	}
	for j := range m.n {
		move := 0.0
		if m.count[j] > 0 {
			move = 0.7 * (m.sum[j]/m.count[j] + common)
		}
		if hint := m.hint[j]; (m.count[j] == 0 || m.count[m.n] == 0) && !math.IsNaN(hint) {
			move = (move + hint - m.logs[j]) / 2
		}
		m.logs[j] += move
		moved = max(moved, math.Abs(move))
	}
	return moved
}

func (m *method) tabulateSizes() {
	n, x := m.n, m.at.x
	m.sizes.Zero()
	widen := func(i int, a []float64, constant float64) {
		entries := m.sizes.Row(i)
		for j, v := range a {
			entries[j] = max(entries[j], math.Abs(v))
		}
		entries[n] = max(entries[n], math.Abs(constant))
	}
	m.equalities.Jacobian(m.jacobian, x)
	m.inequalities.Jacobian(m.jacobian[m.equalities.Len()*n:], x)
	for i, v := range m.at.values {
		a := m.jacobian[i*n:][:n]
		widen(i, a, constantTerm(v, a, x))
	}
	for k, f := range m.families {
		if found := m.at.peaks[k]; len(found) > 0 { // perhaps a spike that the grid does not show
			if v, ok := f.linearise(m.a, x, found[0].T); ok {
				widen(m.finite+k, m.a, constantTerm(v, m.a, x))
			}
		}
		if f.isAffine() {
			widen(m.finite+k, f.largest, f.constant)
			continue
		}
		points := f.searcher.Points(0)
		count := len(points) / f.dim
		for i := 0; i < count; i += count/17 + 1 {
			var t peaks.Point
			copy(t[:], points[i*f.dim:][:f.dim])
			if v, ok := f.linearise(m.a, x, t); ok {
				widen(m.finite+k, m.a, constantTerm(v, m.a, x))
			}
		}
	}
	for k := range m.blocks {
		entries := m.sizes.Row(len(m.groups) + k)
		eachEntry(&m.blocks[k], func(e lmi.Entry) {
			j := e.Var
			if j == lmi.Constant {
				j = n
			}
			entries[j] = max(entries[j], math.Abs(e.Value))
		})
	}
	last := m.sizes.Rows - 1
	if m.objective.Gradient(m.a, x) {
		widen(last, m.a, 0)
	}
	if !m.objective.Linear() && m.objective.Hessian(m.objectiveHessian.Data, x) {
		// As a sum of squares, f has terms sqrt(h) x - g/sqrt(h).
		squares := m.sizes.Row(last - 1)
		for j, g := range m.a {
			h := m.objectiveHessian.Row(j)
			if squares[j] = math.Sqrt(math.Abs(h[j])); squares[j] > 0 {
				squares[n] = max(squares[n], math.Abs(constantTerm(g, h, x))/squares[j])
			}
		}
	}
}

// constantTerm returns value - a'x, or 0 if that is only rounding.
func constantTerm(value float64, a, x []float64) float64 {
	terms := math.Abs(value) + vec.DotMagnitudes(a, x)
	if c := value - vec.Dot(a, x); math.Abs(c) > 1e-9*terms {
		return c
	}
	return 0
}

// groupUnit returns the size of a group's terms when each variable is at its
// unit. It is valid once chooseUnits has turned sizes into logarithms.
func (m *method) groupUnit(g int) float64 {
	size := 0.0
	for j, v := range m.sizes.Row(g) {
		if !math.IsNaN(v) {
			if j < m.n {
				v += math.Log(min(m.unit[j], max(1e3, math.Abs(m.at.x[j]))))
			}
			size = max(size, math.Exp(v))
		}
	}
	if size == 0 {
		return 1
	}
	return size
}

// measureDiagonal finds the typical size of each diagonal entry of F.
func (m *method) measureDiagonal() {
	rest := m.diagonal
	clear(rest)
	for k := range m.blocks {
		diagonal, largest := rest[:m.blocks[k].Size], 0.0
		eachEntry(&m.blocks[k], func(e lmi.Entry) {
			size := math.Abs(e.Value)
			if e.Var != lmi.Constant {
				size *= m.unit[e.Var]
			}
			if largest = max(largest, size); e.Row == e.Col {
				diagonal[e.Row] = max(diagonal[e.Row], size)
			}
		})
		if largest == 0 {
			largest = 1
		}
		for i, size := range diagonal {
			if size < 1e-14*largest {
				diagonal[i] = largest
			}
		}
		rest = rest[len(diagonal):]
	}
}
