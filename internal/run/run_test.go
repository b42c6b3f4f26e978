package run

import (
	"context"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/forall/forall"
)

func TestResolve(t *testing.T) {
	s, err := Resolve(forall.Settings{}, 1e-7, 50)
	if err != nil || s.Tol != 1e-7 || s.MaxIterations != 50 || s.Workers != 1 || s.MaxMemory < 1<<30 {
		t.Errorf("defaults are %+v, %v", s, err)
	}
	for field, bad := range map[string]forall.Settings{
		"Tol": {Tol: math.NaN()}, "MaxIterations": {MaxIterations: -1}, "TimeLimit": {TimeLimit: -1},
		"Workers": {Workers: -1}, "MaxMemory": {MaxMemory: -1},
	} {
		if _, err := Resolve(bad, 1e-8, 1); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("bad %s: error is %v", field, err)
		}
	}
}

func TestBudget(t *testing.T) {
	cancelled, cancel := context.WithCancel(context.Background())
	cancel()
	expired, cancel := context.WithDeadline(context.Background(), time.Unix(0, 0))
	defer cancel()
	for _, c := range []struct {
		ctx        context.Context
		limit      time.Duration
		iterations int
		want       forall.Status
	}{
		{context.Background(), 0, 2, forall.Unsolved},
		{context.Background(), 0, 3, forall.IterationLimit},
		{context.Background(), time.Minute, 0, forall.TimeLimit},
		{cancelled, 0, 0, forall.Cancelled},
		{expired, 0, 0, forall.TimeLimit},
	} {
		b := Start(c.ctx, forall.Settings{MaxIterations: 3, TimeLimit: c.limit})
		b.began = b.began.Add(-time.Hour)
		if got, stop := b.Spent(c.iterations); got != c.want || stop != (c.want != forall.Unsolved) {
			t.Errorf("Spent = %v, %v; want %v", got, stop, c.want)
		}
		if left := b.Remaining().TimeLimit; (left > 0) != (c.limit > 0) {
			t.Errorf("a limit of %v leaves %v", c.limit, left)
		}
	}
}

func TestFitsNamesTheAmount(t *testing.T) {
	s := forall.Settings{MaxMemory: 1 << 20}
	if err := Fits(s, 1<<17); err != nil {
		t.Error(err)
	}
	if err := Fits(s, 1e18); err == nil || !strings.Contains(err.Error(), "6.94 EiB") {
		t.Errorf("error is %v", err)
	}
}

func TestReasonNamesTheLimit(t *testing.T) {
	for status, want := range map[forall.Status]string{
		forall.IterationLimit: "iteration limit", forall.TimeLimit: "time limit", forall.Cancelled: "cancelled",
	} {
		if got := Reason(status); !strings.Contains(got, want) {
			t.Errorf("%v has the reason %q", status, got)
		}
	}
}
