package model_test

import (
	"math"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/format"
	"github.com/forall/forall/model"
)

func parse(t *testing.T, source string) *model.Model {
	t.Helper()
	m, err := model.Parse("m.forall", source, format.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func load(t *testing.T, path string) *model.Model {
	t.Helper()
	m, err := model.Load(path, format.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// solve returns a result that has the wanted status.
func solve(t *testing.T, m *model.Model, want forall.Status) *model.Result {
	t.Helper()
	res, err := m.Solve(t.Context(), model.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	if res.Status != want {
		t.Fatalf("%s: %v (%s) at %.10g after %d iterations, want %v", res.Solver, res.Status, res.Reason, res.Objective, res.Iterations, want)
	}
	return res
}

// failure returns the error from reading or solving source.
func failure(t *testing.T, source string, limits format.Limits) error {
	t.Helper()
	m, err := model.Parse("m.forall", source, limits)
	if err == nil {
		_, err = m.Solve(t.Context(), model.Settings{})
	}
	if err == nil {
		t.Fatalf("no error from\n%.300s", source)
	}
	return err
}

// near compares relative to the larger of 1 and the wanted value.
func near(t *testing.T, what string, got, want, tol float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= tol*max(1, math.Abs(want))) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

func nearAll(t *testing.T, what string, got, want []float64, tol float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
	for i := range want {
		near(t, what, got[i], want[i], tol)
	}
}

// support returns the first coordinates and the multipliers of a constraint's active indices.
func support(c model.Constraint) (points, weights []float64) {
	for _, a := range c.Active {
		points, weights = append(points, a.T[0]), append(weights, a.Multiplier)
	}
	return points, weights
}
