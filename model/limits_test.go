package model_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/model"
)

func TestWritingOutCanBeStopped(t *testing.T) {
	m := parse(t, "var x in [0, 1]\nminimize x + sum(i in 1..20000, i - i)")
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if res, err := m.Solve(cancelled, model.Settings{}); err != nil || res.Status != forall.Cancelled || res.Variables != nil {
		t.Errorf("cancelled: %+v, %v", res, err)
	}
	hurried := model.Settings{Settings: forall.Settings{TimeLimit: time.Nanosecond}, Prove: true}
	if res, err := m.Solve(t.Context(), hurried); err != nil || res.Status != forall.TimeLimit || res.Variables != nil {
		t.Errorf("out of time: %+v, %v", res, err)
	}
	point := []model.Variable{{Name: "x", Values: []float64{0}}}
	if _, err := m.Check(cancelled, point); !errors.Is(err, context.Canceled) {
		t.Errorf("check: %v", err)
	}
	solve(t, m, forall.Optimal)
	if report, err := m.Prove(cancelled, point, model.Settings{}); err != nil || report.Proof.Obstacle != model.BudgetSpent {
		t.Errorf("proof: %+v, %v", report, err)
	}
}

func TestMemoryLimitActsAtTheDeclaration(t *testing.T) {
	for source, want := range map[string]string{
		"var x[1e6]":                     "m.forall:1:5: for 1000000 unknowns and 0 constraints alone, the problem needs 549 MiB",
		"var x\nfor i in 1..1e6: x >= i": "m.forall:2:5: for 1 unknowns and 1000000 constraints alone",
	} {
		_, err := parse(t, source).Solve(t.Context(), model.Settings{Settings: forall.Settings{MaxMemory: 100 << 20}})
		if err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// The recursion branches only in its last levels, so the levels above add nothing.
func TestADeepRecursionWithABushyEndIsNotRefused(t *testing.T) {
	if testing.Short() {
		t.Skip("makes many calls")
	}
	m := parse(t, `var x in [1, 2]
let f(n, k) = if(n > 15, f(n-1, k), if(n == 0, 1, f(n-1, 2*k) + f(n-1, 2*k+1)))
minimize f(100, 0)*x`)
	near(t, "the leaves", solve(t, m, forall.Optimal).Objective, 1<<15, 1e-9)
}

// The early refusal rests on how conic divides a problem, so conic has to agree with it.
func TestTiedUnknownsAreRefusedOnlyIfConicWouldBe(t *testing.T) {
	const n = 3000
	limit := forall.Settings{MaxMemory: 8 << 20}
	for _, c := range []struct {
		rows    int
		row     string
		columns func(i int) []int
		refused bool
	}{
		{n - 1, "x[i] + x[i+1]", func(i int) []int { return []int{i, i + 1} }, true},
		{n - 1, "x[1] + x[i+1]", func(i int) []int { return []int{0, i + 1} }, true},
		{n / 2, "x[2*i-1] + x[2*i]", func(i int) []int { return []int{2 * i, 2*i + 1} }, false},
		{n - 1, "x[i] + x[i+1] - x[i+1]", func(i int) []int { return []int{i} }, false},
	} {
		p := conic.Problem{Linear: make([]float64, n), Offset: make([]float64, c.rows), Cones: []conic.Cone{{Kind: conic.NonNegative, Size: c.rows}}}
		for i := range c.rows {
			for _, j := range c.columns(i) {
				p.A = append(p.A, conic.Entry{Row: i, Col: j, Value: 1})
			}
		}
		if _, err := conic.NewSolver(p, conic.Settings{Settings: limit}); (err != nil) != c.refused {
			t.Errorf("%s: conic gives %v", c.row, err)
		}
		m := parse(t, fmt.Sprintf("var x[%d]\nfor i in 1..%d: %s >= 0", n, c.rows, c.row))
		_, err := m.Solve(t.Context(), model.Settings{Settings: limit})
		if (err != nil) != c.refused || err != nil && !strings.Contains(err.Error(), "tie 1025 or more unknowns") {
			t.Errorf("%s: the model gives %v", c.row, err)
		}
	}
}
