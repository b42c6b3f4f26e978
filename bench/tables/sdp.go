package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/forall/forall"
	"github.com/forall/forall/dense"
	"github.com/forall/forall/internal/nsdp"
	"github.com/forall/forall/sdp"
)

func init() { papers["sdp"] = sdpTables }

// sdpPublished holds Tables 1 to 3 of Yamakawa and Yamashita (2013): for n = 5,
// 10, ..., 40, the iterations of Algorithm 1 and of SDPIP.
var sdpPublished = [3]struct {
	title      string
	iterations [8][2]int
}{
	{"Gaussian channel capacity", [8][2]int{{19, 19}, {17, 17}, {22, 21}, {22, 21}, {39, 36}, {29, 24}, {31, 27}, {32, 27}}},
	{"minimal eigenvalue", [8][2]int{{6, 9}, {7, 10}, {7, 10}, {8, 10}, {8, 11}, {8, 14}, {8, 16}, {10, 16}}},
	{"nearest correlation matrix", [8][2]int{{8, 9}, {8, 10}, {10, 11}, {11, 12}, {10, 11}, {9, 10}, {11, 11}, {11, 11}}},
}

// sdpPlants is Table 4, in which both methods took the same iterations.
var sdpPlants = []struct {
	name       string
	iterations int
}{
	{"AC1", 191}, {"AC2", 142}, {"AC3", 162}, {"AC6", 182}, {"AC17", 11}, {"HE1", 12}, {"HE2", 22}, {"HE3", 245}, {"REA1", 98},
	{"DIS1", 257}, {"DIS2", 10}, {"DIS3", 99}, {"DIS4", 16}, {"AC4", 54}, {"BDT1", 145}, {"MFP", 167}, {"EB1", 9}, {"NN15", 13}, {"PSM", 87},
}

// sdpRun solves a problem to the tolerance given. Its cell holds the
// iterations, and the status too if the run missed its own stopping rule.
func sdpRun(p sdp.Problem, settings sdp.Settings, tol float64) (cell string, objective float64, err error) {
	settings.Tol, settings.MaxIterations = tol, 500
	res, err := sdp.Solve(context.Background(), p, settings)
	if err != nil {
		return "", 0, err
	}
	cell = strconv.Itoa(res.Iterations)
	if met := res.Status == forall.Optimal || settings.AsPrinted && res.KKT <= tol; !met {
		cell = res.Status.String() + " " + cell
	}
	return cell, res.Objective, nil
}

func sdpTables(o options) error {
	for k, family := range nsdp.Families() {
		title := fmt.Sprintf("Yamakawa and Yamashita, Table %d: %s. Iterations on our own random data,\n"+
			"to the paper's 1e-4 as printed and to 1e-8 by default.", k+1, sdpPublished[k].title)
		t := newTable(title, "n", "published", "as printed", "default", "SDPIP published", "as printed", "default")
		for i, published := range sdpPublished[k].iterations {
			n := 5 * (i + 1)
			p, cells := family.Random(n, 1), []any{n}
			for method, count := range published {
				printed, _, err1 := sdpRun(p, sdp.Settings{AsPrinted: true, SDPIP: method == 1}, 1e-4)
				robust, _, err2 := sdpRun(p, sdp.Settings{SDPIP: method == 1}, 1e-8)
				if err := errors.Join(err1, err2); err != nil {
					return err
				}
				cells = append(cells, count, printed, robust)
			}
			t.row("%d\t%d\t%s\t%s\t%d\t%s\t%s", cells...)
		}
		if err := t.flush(); err != nil {
			return err
		}
	}
	return sdpFeedbackTable(filepath.Join(o.data, "compleib"))
}

func sdpFeedbackTable(folder string) error {
	if _, err := os.Stat(folder); errors.Is(err, fs.ErrNotExist) {
		fmt.Printf("\nYamakawa and Yamashita, Table 4 needs the COMPleib plants in %s.\n", folder)
		return nil
	}
	t := newTable("Yamakawa and Yamashita, Table 4: static output feedback, from the first stabilising gain found.\n"+
		"Iterations to the paper's 1e-3 as printed and to 1e-8 by default. With no equalities, SDPIP is the same method.",
		"plant", "n", "published", "as printed", "trace X", "default", "trace X")
	for _, published := range sdpPlants {
		content, err := os.ReadFile(filepath.Join(folder, published.name+".json"))
		if err != nil {
			return err
		}
		var d struct{ A, B1, B, C1, C, D12 [][]float64 }
		if err := json.Unmarshal(content, &d); err != nil {
			return fmt.Errorf("%s: %w", published.name, err)
		}
		m := dense.FromRows
		plant := nsdp.Plant{A: m(d.A), B1: m(d.B1), B: m(d.B), C1: m(d.C1), C: m(d.C), D12: m(d.D12)}
		gain := dense.New(plant.B.Cols, plant.C.Rows)
		if !plant.Stabilise(context.Background(), gain) {
			return fmt.Errorf("%s: no stabilising gain was found", published.name)
		}
		p := plant.Feedback(gain)
		printed, printedCost, err1 := sdpRun(p, sdp.Settings{AsPrinted: true}, 1e-3)
		robust, cost, err2 := sdpRun(p, sdp.Settings{}, 1e-8)
		if err := errors.Join(err1, err2); err != nil {
			return err
		}
		t.row("%s\t%d\t%d\t%s\t%.6g\t%s\t%.8g", published.name, p.N, published.iterations, printed, printedCost, robust, cost)
	}
	return t.flush()
}
