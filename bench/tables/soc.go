package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/forall/forall"
	"github.com/forall/forall/cases"
	"github.com/forall/forall/internal/vec"
	"github.com/forall/forall/soc"
)

func init() { papers["soc"] = socTables }

func socTables(options) error {
	for _, experiment := range []func() error{socExperiment1, socExperiment2, socExperiment3} {
		if err := experiment(); err != nil {
			return err
		}
	}
	return nil
}

// socBoth solves a problem as printed, and then by default.
func socBoth(p soc.Problem, method soc.Method) (runs [2]*soc.Result, err error) {
	for i := 0; i < len(runs) && err == nil; i++ {
		runs[i], err = soc.Solve(context.Background(), p, soc.Settings{Method: method, AsPrinted: i == 0})
	}
	return runs, err
}

// socRow is a row of Tables 1 and 2. The zero value is a row that is not known.
type socRow struct {
	step, direction, kkt float64
	indices              int
}

func (r socRow) String() string {
	switch {
	case r.indices == 0:
		return ""
	case r.step == 0:
		return fmt.Sprintf("%14s %.2e %2d", "", r.kkt, r.indices)
	}
	return fmt.Sprintf("%.3f %.2e %.2e %2d", r.step, r.direction, r.kkt, r.indices)
}

// socRows cuts a run off after each iteration in turn. The result is then x^k with
// its multipliers, unless an earlier point was better, and d follows from the next x.
func socRows(p soc.Problem, asPrinted bool, iterations int) ([]socRow, error) {
	rows := make([]socRow, iterations)
	var previous []float64
	for k := range rows {
		var last forall.Progress
		limit := forall.Settings{MaxIterations: k + 1, Progress: func(at forall.Progress) { last = at }}
		res, err := soc.Solve(context.Background(), p, soc.Settings{Settings: limit, AsPrinted: asPrinted})
		if err != nil {
			return nil, err
		}
		if res.Residuals != last.Residuals {
			previous = nil
			continue
		}
		rows[k] = socRow{kkt: res.KKT, indices: len(res.Active)}
		if previous != nil && last.Step > 0 {
			vec.Axpy(previous, -1, res.X)
			rows[k-1].step, rows[k-1].direction = last.Step, vec.Norm2(previous)/last.Step
		}
		previous = res.X
	}
	return rows, nil
}

func socExperiment1() error {
	for i, published := range []map[int]socRow{
		{1: {1, 1.73e1, 1.47e2, 1}, 2: {0.5, 1.47e1, 7.06e-1, 2}, 6: {1, 9.18e-4, 5.99e-4, 5}, 7: {1, 4.92e-7, 2.63e-7, 5}, 8: {1, 7.83e-11, 4.2e-11, 5}},
		{1: {1, 2.23e1, 5.03e2, 1}, 2: {0.5, 1.46e1, 7.06e-1, 1}, 10: {0.5, 7.94e-7, 2.51e-6, 7}, 11: {1, 3.97e-7, 1.26e-6, 7}, 12: {1, 1.78e-12, 5.64e-12, 7}},
	} {
		p := cases.ChebyshevSISOCP(5 + 2*i)
		runs, err := socBoth(p, soc.Reduction)
		if err != nil {
			return err
		}
		length := max(8+4*i, runs[0].Iterations, runs[1].Iterations)
		var columns [2][]socRow
		for j, run := range runs {
			rows, err := socRows(p, j == 0, run.Iterations)
			if err != nil {
				return err
			}
			columns[j] = append(rows, make([]socRow, length-len(rows))...)
		}
		t := newTable(fmt.Sprintf("SISOCP Table %d: Experiment 1 with n = %d; each cell is s, |d|, KKT, indices (ours are the active ones)", i+1, 6+2*i),
			"k", "published", "as printed", "default")
		for k := range length {
			t.row("%d\t%v\t%v\t%v", k+1, published[k+1], columns[0][k], columns[1][k])
		}
		t.row("\t\t%v %.12f\t%v %.12f", runs[0].Status, runs[0].Objective, runs[1].Status, runs[1].Objective)
		if err := t.flush(); err != nil {
			return err
		}
	}
	return nil
}

func socExperiment2() error {
	t := newTable("SISOCP Tables 3 and 4: Experiment 2; the paper gives seconds, and we give iterations", "n", "method", "published (s)", "as printed", "default")
	for i, published := range [][3]string{{"2.0", "2.49", "5.8"}, {"4.0", "15.3", "22.4"}} {
		for j, method := range []soc.Method{soc.Exchange, soc.ExchangeThenReduction, soc.Reduction} {
			runs, err := socBoth(cases.ChebyshevSISOCP(5+2*i), method)
			if err != nil {
				return err
			}
			t.row("%d\t%s\t%s\t%d %v\t%d %v", 6+2*i, [...]string{"exchange", "exchange + Algorithm 1", "Algorithm 1"}[j], published[j],
				runs[0].Iterations, runs[0].Status, runs[1].Iterations, runs[1].Status)
		}
	}
	return t.flush()
}

func socExperiment3() error {
	const problems = 50
	t := newTable("SISOCP Table 5: Experiment 3; each cell is the most, least and mean iterations of 50 problems (and the number optimal)",
		"cones", "method", "published", "as printed", "default")
	for _, row := range []struct {
		sizes     []int
		published [2]string
	}{
		{[]int{10}, [2]string{"19 3 6.22", "49 6 13.28"}},
		{[]int{30}, [2]string{"12 3 5.34", "41 6 12.52"}},
		{[]int{50}, [2]string{"11 3 5.54", "31 7 13.36"}},
		{[]int{20, 30}, [2]string{"17 3 5.56", "24 7 11.48"}},
		{[]int{20, 15, 15}, [2]string{"13 3 5.95", "23 7 11.46"}},
	} {
		for j, method := range []soc.Method{soc.Reduction, soc.QPBased} {
			var counts [2][]int
			var total, optimal [2]int
			for seed := range uint64(problems) {
				runs, err := socBoth(cases.RandomQuadraticSISOCP(row.sizes, seed), method)
				if err != nil {
					return err
				}
				for i, run := range runs {
					counts[i], total[i] = append(counts[i], run.Iterations), total[i]+run.Iterations
					if run.Status == forall.Optimal {
						optimal[i]++
					}
				}
			}
			cell := func(i int) string {
				return fmt.Sprintf("%d %d %.2f (%d)", slices.Max(counts[i]), slices.Min(counts[i]), float64(total[i])/problems, optimal[i])
			}
			t.row("%d\t%s\t%s\t%s\t%s", row.sizes, [...]string{"Algorithm 1", "QP-based"}[j], row.published[j], cell(0), cell(1))
		}
	}
	return t.flush()
}
