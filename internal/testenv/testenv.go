// Package testenv tells tests what their surroundings offer.
package testenv

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Root returns the folder that holds the module's README.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "internal", "testenv")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			tb.Fatal("the test is not running inside the module")
		}
		dir = parent
	}
}

// Data returns the path of a file or folder in ../shared/data, and skips the
// test if it is absent. The public test sets are not ours to distribute.
func Data(tb testing.TB, elem ...string) string {
	tb.Helper()
	rel := filepath.Join(append([]string{"..", "shared", "data"}, elem...)...)
	path := filepath.Join(Root(tb), rel)
	if _, err := os.Stat(path); err != nil {
		tb.Skipf("reference data %s is absent", rel)
	}
	return path
}

// Table reads a tab-separated file under [Data] as rows keyed by column name.
func Table(tb testing.TB, elem ...string) []map[string]string {
	tb.Helper()
	text, err := os.ReadFile(Data(tb, elem...))
	if err != nil {
		tb.Fatal(err)
	}
	lines := strings.Split(strings.TrimRight(string(text), "\n"), "\n")
	header := strings.Split(lines[0], "\t")
	var rows []map[string]string
	for _, line := range lines[1:] {
		row := make(map[string]string)
		for i, cell := range strings.SplitN(line, "\t", len(header)) {
			row[header[i]] = cell
		}
		rows = append(rows, row)
	}
	return rows
}

// Long reports whether FORALL_LONG=1 asks for the full reference suites.
func Long() bool { return os.Getenv("FORALL_LONG") == "1" }

// NeedLong skips the test unless [Long] is true.
func NeedLong(tb testing.TB) {
	tb.Helper()
	if !Long() {
		tb.Skip("slow: set FORALL_LONG=1 to run it")
	}
}

// NoAllocations fails the test if f allocates once it has been run before.
func NoAllocations(tb testing.TB, f func()) {
	tb.Helper()
	if raceDetector {
		tb.Skip("the race detector allocates")
	}
	if n := testing.AllocsPerRun(2, f); n != 0 {
		tb.Errorf("%v allocations a run, want none", n)
	}
}
