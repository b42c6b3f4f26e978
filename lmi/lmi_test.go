package lmi_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/testenv"
	"github.com/forall/forall/lmi"
)

var directions = []lmi.Direction{lmi.NT, lmi.HKM, lmi.AHO}

// mixedBlock has coefficients of every shape that the Schur matrix treats apart.
func mixedBlock(rng *rand.Rand, size, n, shapes int) lmi.Block {
	b := lmi.Block{Size: size}
	add := func(v, r, c int, value float64) {
		b.Entries = append(b.Entries, lmi.Entry{Var: v, Row: r, Col: c, Value: value})
	}
	for v := lmi.Constant; v < n; v++ {
		switch rng.IntN(shapes) {
		case 0: // a few entries, perhaps none or repeated
			for range rng.IntN(4) {
				add(v, rng.IntN(size), rng.IntN(size), rng.NormFloat64())
			}
		case 1: // rank one
			rows, sign := rng.Perm(size)[:1+rng.IntN(min(size, 4))], float64(1-2*rng.IntN(2))
			for i, r := range rows {
				for _, c := range rows[:i+1] {
					add(v, r, c, sign*math.Sin(float64(r+1))*math.Sin(float64(c+1)))
				}
			}
		case 2: // a row and its column
			r := rng.IntN(size)
			for c := range size {
				add(v, r, c, rng.NormFloat64())
			}
		case 3: // diagonal
			for r := range size {
				add(v, r, r, rng.NormFloat64())
			}
		case 4: // dense
			for r := range size {
				for c := range r + 1 {
					add(v, r, c, rng.NormFloat64())
				}
			}
		}
	}
	return b
}

// fixture is a function with every kind of block, at a random interior pair.
type fixture struct {
	n      int
	blocks []lmi.Block
	f      *lmi.Function
	x, z   lmi.Matrix
	fx, fz *lmi.Factor
}

func newFixture(t testing.TB, seed uint64, size, n, workers int) *fixture {
	rng := rand.New(rand.NewPCG(seed, 1))
	diagonal := lmi.Block{Size: 3, Diagonal: true}
	byDense := lmi.Block{Size: 3, Dense: make([]dense.Matrix, n+1)}
	for v := lmi.Constant; v < n; v++ {
		r := rng.IntN(3)
		diagonal.Entries = append(diagonal.Entries, lmi.Entry{Var: v, Row: r, Col: r, Value: rng.NormFloat64()})
		if v%3 != 1 {
			byDense.Dense[v+1] = definite(rng, 3)
		}
	}
	p := &fixture{n: n, blocks: []lmi.Block{
		mixedBlock(rng, size, n, 2), diagonal, {}, mixedBlock(rng, size, n, 4), byDense,
		mixedBlock(rng, size, n, 5), mixedBlock(rng, 1, n, 5),
	}}
	var err error
	if p.f, err = lmi.NewFunction(p.blocks, n, dense.NewWorkspace(workers)); err != nil {
		t.Fatal(err)
	}
	p.x, p.z, p.fx, p.fz = p.f.NewMatrix(), p.f.NewMatrix(), p.f.NewFactor(), p.f.NewFactor()
	for _, m := range slices.Concat(p.x, p.z) {
		if m.Rows == m.Cols {
			m.CopyFrom(definite(rng, m.Rows))
			continue
		}
		for i := range m.Data {
			m.Data[i] = 0.1 + rng.Float64()
		}
	}
	if !p.fx.Factorize(p.x) || !p.fz.Factorize(p.z) {
		t.Fatal("a positive definite matrix was refused")
	}
	return p
}

func definite(rng *rand.Rand, n int) dense.Matrix {
	m := dense.New(n, n)
	for i := range n {
		for j := range i {
			m.Set(i, j, 2*rng.Float64()-1)
		}
		m.Set(i, i, 2*math.Sqrt(float64(n))+rng.Float64())
	}
	m.MirrorLower()
	return m
}

// coefficient builds F_v straight from the entries.
func (p *fixture) coefficient(v int) lmi.Matrix {
	m := p.f.NewMatrix()
	for k, b := range p.blocks {
		if b.Dense != nil && b.Dense[v+1].Rows > 0 {
			m[k].CopyFrom(b.Dense[v+1])
		}
		for _, e := range b.Entries {
			switch {
			case e.Var != v:
			case b.Diagonal:
				m[k].Data[e.Row] += e.Value
			default:
				m[k].Row(e.Row)[e.Col] += e.Value
				m[k].Set(e.Col, e.Row, m[k].At(e.Row, e.Col))
			}
		}
	}
	return m
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-10*(1+math.Abs(want))) {
		t.Fatalf("%s = %.15g, want %.15g", what, got, want)
	}
}

func TestEvalAndAdjoint(t *testing.T) {
	p := newFixture(t, 1, 6, 12, 1)
	x, adjoint := make([]float64, p.n), make([]float64, p.n)
	p.f.AddAdjoint(adjoint, -2, p.z)
	want := p.coefficient(lmi.Constant)
	for i := range x {
		x[i] = math.Cos(float64(i))
		want.AddScaled(x[i], p.coefficient(i))
		near(t, "adjoint", adjoint[i], -2*p.coefficient(i).Dot(p.z))
	}
	got := p.f.NewMatrix()
	p.f.Eval(got, x)
	got.AddScaled(-1, want)
	near(t, "error of Eval", math.Sqrt(got.Dot(got)), 0)
	p.f.Linear(got, x)
	got.AddScaled(1, p.coefficient(lmi.Constant))
	got.AddScaled(-1, want)
	near(t, "error of Linear", math.Sqrt(got.Dot(got)), 0)
}

func TestSchurMatchesTheOperator(t *testing.T) {
	shapes := [][2]int{{2, 5}, {5, 14}, {9, 52}, {40, 30}}
	if testing.Short() {
		shapes = shapes[:2]
	}
	for _, shape := range shapes {
		p := newFixture(t, 2, shape[0], shape[1], 1)
		for _, d := range directions {
			s := p.f.NewScaling(d)
			if !s.Set(p.fx, p.fz) {
				t.Fatal("Set failed")
			}
			h := dense.New(p.n, p.n)
			s.AddSchur(h)
			var coefficients, images []lmi.Matrix
			for i := range p.n {
				coefficients, images = append(coefficients, p.coefficient(i)), append(images, p.f.NewMatrix())
				s.Apply(images[i], coefficients[i])
				for j := range i + 1 {
					want := (coefficients[i].Dot(images[j]) + coefficients[j].Dot(images[i])) / 2
					near(t, fmt.Sprint(d, shape, " H_P"), h.At(i, j), want)
				}
			}
		}
	}
}

// Every direction has H(X) = Z, and so takes dX = X to dZ = mu X^-1 - 2Z.
func TestDualDirectionHasAWeightForEachBlock(t *testing.T) {
	p := newFixture(t, 3, 5, 4, 1)
	mu := []float64{1, 2, 3, 4, 5, 6, 7}
	for _, d := range directions {
		s, got, want := p.f.NewScaling(d), p.f.NewMatrix(), p.f.NewMatrix()
		s.Set(p.fx, p.fz)
		s.DualDirection(got, mu, p.x)
		p.fx.Inverse(want)
		for k, b := range p.blocks {
			near(t, "tr X X^-1", dense.Dot(want[k], p.x[k]), float64(b.Size))
			want[k].Scale(mu[k])
		}
		want.AddScaled(-2, p.z)
		got.AddScaled(-1, want)
		near(t, d.String(), math.Sqrt(got.Dot(got)), 0)
	}
}

func TestWorkersGiveIdenticalSchurMatrices(t *testing.T) {
	var results [][]float64
	for _, workers := range []int{1, 3} {
		p := newFixture(t, 4, 12, 150, workers)
		s, h := p.f.NewScaling(lmi.HKM), dense.New(p.n, p.n)
		s.Set(p.fx, p.fz)
		s.AddSchur(h)
		results = append(results, h.Data)
	}
	if !slices.Equal(results[0], results[1]) {
		t.Error("the results differ")
	}
}

func TestMaxStepReachesTheBoundary(t *testing.T) {
	p := newFixture(t, 5, 7, 6, 1)
	for v := range p.n {
		dx, moved := p.coefficient(v), p.f.NewMatrix()
		step := p.fx.MaxStep(dx)
		moved.CopyFrom(p.x)
		moved.AddScaled(step, dx)
		least := math.Inf(1)
		for _, block := range moved {
			least = min(least, p.f.MinEigenvalue(block))
		}
		near(t, "least eigenvalue at the boundary", least, 0)
	}
	if step := p.fx.MaxStep(p.z); !math.IsInf(step, 1) {
		t.Errorf("step into the cone = %g, want +Inf", step)
	}
	p.z[0].Data[0] = math.NaN()
	if step := p.fx.MaxStep(p.z); step != 0 {
		t.Errorf("step along NaN = %g, want 0", step)
	}
}

func TestFault19LogDetSurvivesUnderflowAndRefusesNegativeDefinite(t *testing.T) {
	f, _ := lmi.NewFunction([]lmi.Block{{Size: 200}, {Size: 2}, {Size: 2, Diagonal: true}}, 0, dense.NewWorkspace(1))
	x, factor := f.NewMatrix(), f.NewFactor()
	x.Shift(0.001)
	if !factor.Factorize(x) {
		t.Fatal("0.001 I was refused")
	}
	near(t, "log det", factor.LogDet(0), 200*math.Log(0.001))
	near(t, "log det of a diagonal block", factor.LogDet(2), 2*math.Log(0.001))
	x[1].CopyFrom(dense.FromRows([][]float64{{-1, 0}, {0, -2}}))
	if factor.Factorize(x) {
		t.Error("diag(-1, -2) was accepted")
	}
}

func TestReloadReadsNewValues(t *testing.T) {
	entries := []lmi.Entry{{Var: 0, Row: 0, Col: 1}, {Var: 0, Row: 1, Col: 1, Value: 1}}
	f, _ := lmi.NewFunction([]lmi.Block{{Size: 2, Entries: entries}}, 1, dense.NewWorkspace(1))
	entries[0].Value, entries[1].Value = 3, 0
	if err := f.Reload(); err != nil {
		t.Fatal(err)
	}
	entries[0].Value = math.NaN()
	if f.Reload() == nil {
		t.Error("NaN was accepted")
	}
	m := f.NewMatrix()
	f.Eval(m, []float64{2})
	if want := []float64{0, 6, 6, 0}; !slices.Equal(m[0].Data, want) {
		t.Errorf("F = %v, want %v", m[0].Data, want)
	}
}

func TestBadBlocksAreNamed(t *testing.T) {
	lopsided := dense.FromRows([][]float64{{1, 2}, {3, 1}})
	for want, b := range map[string]lmi.Block{
		"size is negative":              {Size: -1},
		"Entries[0] is for variable 1":  {Size: 2, Entries: []lmi.Entry{{Var: 1}}},
		"Entries[0] is at [2,0]":        {Size: 2, Entries: []lmi.Entry{{Row: 2}}},
		"in a diagonal block":           {Size: 2, Diagonal: true, Entries: []lmi.Entry{{Row: 1}}},
		"Entries[0] is +Inf":            {Size: 2, Entries: []lmi.Entry{{Value: math.Inf(1)}}},
		"Dense[1]: F is not symmetric":  {Size: 2, Dense: []dense.Matrix{{}, lopsided}},
		"2 by 2, want 3 by 3":           {Size: 3, Dense: []dense.Matrix{{}, lopsided}},
		"there are 1 matrices in Dense": {Size: 2, Dense: []dense.Matrix{{}}},
		"both Entries and Dense":        {Size: 2, Dense: []dense.Matrix{{}, {}}, Entries: []lmi.Entry{{}}},
	} {
		if _, err := lmi.NewFunction([]lmi.Block{b}, 1, dense.NewWorkspace(1)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}

func TestBytesCoversWhatIsAllocated(t *testing.T) {
	p, ws := newFixture(t, 7, 30, 40, 1), dense.NewWorkspace(1)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f, _ := lmi.NewFunction(p.blocks, p.n, ws)
	f.NewScaling(lmi.NT)
	for range 3 {
		f.NewFactor()
	}
	for range 8 {
		f.NewMatrix()
	}
	runtime.ReadMemStats(&after)
	if taken, bound := int64(after.TotalAlloc-before.TotalAlloc), lmi.Bytes(p.blocks, p.n, 1); taken > bound || 3*taken < bound {
		t.Errorf("%d bytes were taken, and the bound is %d", taken, bound)
	}
}

func TestNoOperationAllocates(t *testing.T) {
	p := newFixture(t, 6, 9, 20, 1)
	x, mu := make([]float64, p.n), make([]float64, len(p.blocks))
	a, b := p.f.NewMatrix(), p.f.NewMatrix()
	h := dense.New(p.n, p.n)
	lyapunov := lmi.NewLyapunov(9, dense.NewWorkspace(1))
	for _, d := range directions {
		s := p.f.NewScaling(d)
		testenv.NoAllocations(t, func() {
			if err := p.f.Reload(); err != nil {
				t.Fatal(err)
			}
			p.f.Eval(a, x)
			p.f.Linear(b, x)
			p.f.AddAdjoint(x, 1e-3, p.z)
			p.f.MinEigenvalue(a[0])
			p.fx.Factorize(p.x)
			p.fx.LogDet(0)
			p.fx.Inverse(b)
			p.fx.MaxStep(a)
			s.Set(p.fx, p.fz)
			s.DualDirection(b, mu, a)
			s.AddSchur(h)
			lyapunov.Factorize(p.x[0])
			lyapunov.Apply(b[0], a[0])
			lyapunov.Solve(a[0], b[0])
		})
	}
}
