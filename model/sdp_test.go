package model_test

import (
	"context"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/format"
	"github.com/forall/forall/model"
)

func solveNonlinear(t *testing.T, source string) *model.Result {
	t.Helper()
	m, err := model.Parse("test.forall", source, format.Limits{})
	if err != nil {
		t.Fatal(err)
	}
	res, err := m.Solve(context.Background(), model.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	if res.Status != forall.Optimal || res.Violation > 1e-7 {
		t.Fatalf("%+v", res.Summary)
	}
	return res
}

func TestNonlinearPrograms(t *testing.T) {
	content, err := os.ReadFile("testdata/nonlinear.txt")
	if err != nil {
		t.Fatal(err)
	}
	for i, part := range strings.Split(string(content), "\n=== ")[1:] {
		if testing.Short() && i%8 != 0 {
			continue
		}
		head, source, _ := strings.Cut(part, "\n")
		fields := strings.Fields(head)
		t.Run(fields[0], func(t *testing.T) {
			res := solveNonlinear(t, source)
			t.Logf("%d iterations of %s", res.Iterations, res.Solver)
			if !slices.ContainsFunc(fields[1:], func(field string) bool {
				want, err := strconv.ParseFloat(field, 64)
				return err == nil && math.Abs(res.Objective-want) <= 2e-8*max(1, math.Abs(want))
			}) {
				t.Errorf("the objective is %.10g, want one of %s", res.Objective, fields[1:])
			}
		})
	}
}

func TestAffineAndNonlinearDualsKeepTheirPlaces(t *testing.T) {
	res := solveNonlinear(t, `
var x, y, z in [0, inf]
minimize x + y + 3*z
psd [[x*y, 2], [2, 1]]
psd [[z, 1], [1, 1]]`)
	for k, want := range [][]float64{{0.5, -1, -1, 2}, {3, -3, -3, 3}} {
		got := res.Constraints[k].Dual
		if res.Solver != "sdp" || !slices.EqualFunc(got.Data, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-4 }) {
			t.Errorf("%s gives block %d the dual %v, want %v", res.Solver, k, got.Data, want)
		}
	}
}
