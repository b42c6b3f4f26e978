package conic_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/internal/audit"
	"github.com/forall/forall/lmi"
)

// rows appends a cone to p. Each row is its coefficients and then its offset.
func rows(p *conic.Problem, kind conic.Kind, data ...[]float64) {
	for _, row := range data {
		for j, v := range row[:len(row)-1] {
			p.A = append(p.A, conic.Entry{Row: len(p.Offset), Col: j, Value: v})
		}
		p.Offset = append(p.Offset, row[len(row)-1])
	}
	p.Cones = append(p.Cones, conic.Cone{Kind: kind, Size: len(data)})
}

// block makes a block from entries {variable, row, column, value}.
func block(size int, entries ...[4]float64) lmi.Block {
	b := lmi.Block{Size: size}
	for _, e := range entries {
		b.Entries = append(b.Entries, lmi.Entry{Var: int(e[0]), Row: int(e[1]), Col: int(e[2]), Value: e[3]})
	}
	return b
}

// matrixVariable is the block whose lower triangle is the first variables, row by row.
func matrixVariable(size int) lmi.Block {
	b := lmi.Block{Size: size}
	for i := range size {
		for j := range i + 1 {
			b.Entries = append(b.Entries, lmi.Entry{Var: len(b.Entries), Row: i, Col: j, Value: 1})
		}
	}
	return b
}

// cycleCut is the max-cut relaxation of a cycle of odd length n, and its value.
func cycleCut(n int) (conic.Problem, float64) {
	p, b := conic.Problem{}, lmi.Block{Size: n}
	for i := range n {
		p.Linear = append(p.Linear, 1)
		b.Entries = append(b.Entries,
			lmi.Entry{Var: i, Row: i, Col: i, Value: 1},
			lmi.Entry{Var: lmi.Constant, Row: i, Col: i, Value: -0.5},
			lmi.Entry{Var: lmi.Constant, Row: i, Col: (i + 1) % n, Value: 0.25})
	}
	p.PSD = []lmi.Block{b}
	return p, float64(n) / 2 * (1 + math.Cos(math.Pi/float64(n)))
}

// cycleTheta is Lovasz's number of a cycle of odd length n in primal form, and its value.
func cycleTheta(n int) (conic.Problem, float64) {
	p := conic.Problem{PSD: []lmi.Block{matrixVariable(n)}, Offset: make([]float64, n+1)}
	p.Offset[0], p.Cones = -1, []conic.Cone{{Kind: conic.Zero, Size: n + 1}}
	for _, e := range p.PSD[0].Entries {
		p.Linear = append(p.Linear, -2)
		switch e.Row - e.Col {
		case 0:
			p.Linear[e.Var], p.A = -1, append(p.A, conic.Entry{Col: e.Var, Value: 1})
		case 1:
			p.A = append(p.A, conic.Entry{Row: e.Row, Col: e.Var, Value: 1})
		case n - 1:
			p.A = append(p.A, conic.Entry{Row: n, Col: e.Var, Value: 1})
		}
	}
	c := math.Cos(math.Pi / float64(n))
	return p, -float64(n) * c / (1 + c)
}

// mixed is a feasible problem with a quadratic cost and every kind of cone.
func mixed(seed uint64, n, cones int) conic.Problem {
	rng := rand.New(rand.NewPCG(seed, 0))
	row := func(offset float64) []float64 {
		v := make([]float64, n, n+1)
		for j := range v {
			v[j] = rng.NormFloat64()
		}
		return append(v, offset)
	}
	p := conic.Problem{Linear: row(0)[:n], PSD: []lmi.Block{block(3, [4]float64{-1, 0, 0, 1}, [4]float64{-1, 1, 1, 1}, [4]float64{-1, 2, 2, 1})}}
	for j := range n {
		p.Quadratic = append(p.Quadratic, conic.Entry{Row: j, Col: j, Value: 0.1})
		p.PSD[0].Entries = append(p.PSD[0].Entries, lmi.Entry{Var: j, Row: j % 3, Col: rng.IntN(3), Value: rng.NormFloat64()})
	}
	rows(&p, conic.Zero, row(0))
	rows(&p, conic.NonNegative, row(1), row(2))
	for k := range cones {
		rows(&p, conic.SecondOrder+conic.Kind(k%2), row(2), row(1), row(0))
	}
	return p
}

func withTol(tol float64) conic.Settings { return conic.Settings{Settings: forall.Settings{Tol: tol}} }

// solve requires a status, and audits the answer that comes with it.
func solve(t *testing.T, p conic.Problem, settings conic.Settings, want forall.Status) *conic.Result {
	t.Helper()
	res, err := conic.Solve(context.Background(), p, settings)
	if err != nil {
		t.Fatal(err)
	}
	if res.Status != want {
		t.Fatalf("status %v (%s), residuals %.1e; want %v", res.Status, res.Reason, res.Residuals, want)
	}
	mustPassAudit(t, p, res, settings.Tol)
	return res
}

func mustPassAudit(t *testing.T, p conic.Problem, res *conic.Result, tol float64) {
	t.Helper()
	if tol == 0 {
		tol = 1e-7
	}
	var report audit.Report
	switch res.Status {
	case forall.Optimal:
		report = audit.Solution(p, res.Point)
	case forall.Infeasible:
		report = audit.Infeasible(p, res.Point)
	case forall.Unbounded:
		report = audit.Unbounded(p, res.Ray)
	}
	if !(report.Worst() <= 1.01*tol) { // the audit rounds eigenvalues up
		t.Errorf("%v with the errors %v", res.Status, report.Errors)
	}
}

func near(t *testing.T, what string, tol float64, got []float64, want ...float64) {
	t.Helper()
	for i, w := range want {
		if !(math.Abs(got[i]-w) <= tol*(1+math.Abs(w))) {
			t.Errorf("%s = %.10g, want %.10g", what, got, want)
			return
		}
	}
}

func objective(t *testing.T, res *conic.Result, tol, want float64) {
	t.Helper()
	near(t, "objective", tol, []float64{res.Objective}, want)
}
