package qp_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/forall/forall"
	"github.com/forall/forall/qp"
)

// distance returns the problem of the point nearest to the origin.
func distance(lo, hi vector, rows ...vector) qp.Problem {
	n := len(rows[0])
	p := qp.Problem{Quadratic: diagonal(make(vector, n)...), Linear: make(vector, n), A: matrix(rows...), RowLower: lo, RowUpper: hi}
	p.Quadratic.SetIdentity()
	return p
}

func TestFault01ManyRowsMeetAtAPoint(t *testing.T) {
	p := distance(vector{0.3, 0.9, 1, 1, 2}, nil, vector{0.1, 0.2}, vector{0.3, 0.6}, vector{1, 0}, vector{0, 1}, vector{1, 1})
	optimum(t, p, vector{1, 1}, 1)

	cancelled, cancel := context.WithCancel(context.Background())
	cancel()
	expired, cancel := context.WithDeadline(context.Background(), time.Unix(0, 0))
	defer cancel()
	for ctx, want := range map[context.Context]forall.Status{cancelled: forall.Cancelled, expired: forall.TimeLimit} {
		if res, err := qp.Solve(ctx, p, qp.Settings{}); err != nil || res.Status != want {
			t.Errorf("got %+v, %v; want %v", res, err, want)
		}
	}
}

func TestFault02ParallelRows(t *testing.T) {
	p := distance(vector{0.3, 0.9, -0.9}, vector{0.3, inf, inf}, vector{0.1, 0.7}, vector{0.3, 2.1}, vector{-0.3, -2.1})
	optimum(t, p, vector{0.06, 0.42}, 0.09)
}

func TestFault03RedundantEqualities(t *testing.T) {
	b := vector{2, 2, 4}
	p := distance(b, b, vector{1, 1, 0}, vector{0, 1, 1}, vector{1, 2, 1})
	optimum(t, p, vector{2. / 3, 4. / 3, 2. / 3}, 4./3)
	b[2] = 5
	near(t, "certificate", solve(t, p, forall.Infeasible).Y, vector{-1, -1, 1})
}

func TestFault04LargeCost(t *testing.T) {
	for _, s := range []float64{1e-100, 1e-9, 1, 1e9, 1e100} {
		p := distance(vector{1}, vector{1}, vector{1, 1, 1})
		p.Quadratic, p.Lower = diagonal(s, 2*s, 4*s), vector{0, 0, 0}
		res := solve(t, p, forall.Optimal)
		near(t, "x", res.X, vector{4. / 7, 2. / 7, 1. / 7})
		near(t, "objective/s", vector{res.Objective / s}, vector{2. / 7})
	}
}

func TestFault05BarelyInfeasible(t *testing.T) {
	p := distance(vector{2.000001, -1, -1}, nil, vector{1, 1}, vector{-1, 0}, vector{0, -1})
	s := newSolver(t, p, qp.Settings{Settings: forall.Settings{Tol: 1e-9}})
	near(t, "certificate", resolve(t, s, nil, forall.Infeasible).Y, vector{1, 1, 1})
	p.RowLower[0] = 2
	near(t, "x", resolve(t, s, nil, forall.Optimal).X, vector{1, 1})
}

func TestFault06ZeroRow(t *testing.T) {
	p := distance(vector{1}, nil, vector{0, 0})
	p.Linear = vector{-1, -2}
	near(t, "certificate", solve(t, p, forall.Infeasible).Y, vector{1})
	for _, side := range []float64{0, -1} {
		p.RowLower[0] = side
		optimum(t, p, vector{1, 2}, -2.5)
	}
	p.RowUpper = vector{-1}
	near(t, "certificate", solve(t, p, forall.Infeasible).Y, vector{-1})
}

func TestFault07EqualityMultiplierSigns(t *testing.T) {
	p := distance(vector{2, -3}, vector{2, -3}, vector{1, 0}, vector{0, 1})
	near(t, "y", optimum(t, p, vector{2, -3}, 6.5).Y, vector{2, -3})
	p = distance(vector{-2, -3}, vector{-2, -3}, vector{-1, 0}, vector{0, 1})
	near(t, "y", optimum(t, p, vector{2, -3}, 6.5).Y, vector{-2, -3})
}

func TestFault08SingularHessian(t *testing.T) {
	p := distance(vector{2}, nil, vector{0, 1})
	p.Quadratic, p.Linear = diagonal(1, 0), vector{0, 1}
	near(t, "y", optimum(t, p, vector{0, 2}, 2).Y, vector{1})
	p.Quadratic = diagonal(1, -1)
	if _, err := qp.Solve(context.Background(), p, qp.Settings{}); !errors.Is(err, qp.ErrIndefinite) {
		t.Errorf("error %v, want ErrIndefinite", err)
	}
}

func TestFault09HugeBounds(t *testing.T) {
	for _, bound := range []float64{1e8, 1e20, math.MaxFloat64, inf} {
		p := qp.Problem{Quadratic: diagonal(1, 1), Linear: vector{-1, -1}, Upper: vector{0.5, bound}}
		optimum(t, p, vector{0.5, 1}, -0.875)
		p.Quadratic, p.Lower = diagonal(0, 1), vector{-bound, -bound}
		optimum(t, p, vector{0.5, 1}, -1)
	}
}

func TestFault10NaN(t *testing.T) {
	p := qp.Problem{Quadratic: diagonal(1, 1), Linear: vector{math.NaN(), 1}}
	if _, err := qp.Solve(context.Background(), p, qp.Settings{}); err == nil || !strings.Contains(err.Error(), "Linear[0]") {
		t.Errorf("error %v, want one that names Linear[0]", err)
	}
}

func TestFault11AsymmetricHessian(t *testing.T) {
	p := qp.Problem{Quadratic: matrix(vector{2, 2}, vector{0, 2}), Linear: vector{-3, -3}}
	if _, err := qp.Solve(context.Background(), p, qp.Settings{}); err == nil || !strings.Contains(err.Error(), "symmetric") {
		t.Errorf("error %v, want one about symmetry", err)
	}
}

func TestFault12WarmStartReuse(t *testing.T) {
	p := qp.Problem{Quadratic: diagonal(1, 1), Linear: vector{0, 0}, Upper: vector{1, 1}}
	s := newSolver(t, p, qp.Settings{})
	var start *qp.Point
	for _, c := range []struct{ linear, x vector }{
		{vector{-2, -2}, vector{1, 1}}, {vector{-2, -2}, vector{1, 1}},
		{vector{-2, 2}, vector{1, -2}}, {vector{0, 0}, vector{0, 0}},
	} {
		copy(p.Linear, c.linear)
		res := resolve(t, s, start, forall.Optimal)
		near(t, "x", res.X, c.x)
		start = &res.Point
	}
}

func TestFault13ActiveWithZeroMultiplier(t *testing.T) {
	optimum(t, qp.Problem{Quadratic: diagonal(1, 1), Linear: vector{-3, 0}, Lower: vector{0, 0}}, vector{3, 0}, -4.5)
}
