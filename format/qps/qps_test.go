package qps_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"github.com/forall/forall/dense"
	"github.com/forall/forall/format"
	"github.com/forall/forall/format/qps"
	"github.com/forall/forall/qp"
)

const sample = `* every row type, range and bound
NAME          sample
ROWS
 L  most
 N  cost
 G  least
 E  up
 E  down
 E  same
COLUMNS
    a         cost      1              most      2
    a         least     3
    b         up        4              down      5
    c         same      6              cost      -1.5D1
    d         most      7
    é         least     8
    f         cost      0
RHS
    rhs       cost      10             most      20
    rhs       least     30             up        40
    rhs       down      50
RANGES
    rng       most      -1             least     -2
    rng       up        3              down      -4
BOUNDS
 LO bnd       a         -1
 UP bnd       a         1e30
 FX bnd       b         2
 FR bnd       c
 MI bnd       d
 UP bnd       d         -3
 UP bnd       é         4
 PL bnd       é
QUADOBJ
    a         a         2
    a         b         -1
    b         b         3
ENDATA
`

func sampleFile() *qps.File {
	inf := math.Inf(1)
	q := dense.New(6, 6)
	q.View(0, 0, 2, 2).CopyFrom(dense.FromRows([][]float64{{2, -1}, {-1, 3}}))
	return &qps.File{
		Problem: qp.Problem{
			Quadratic: q, Linear: []float64{1, 0, -15, 0, 0, 0}, Constant: -10,
			A: dense.FromRows([][]float64{
				{2, 0, 0, 7, 0, 0}, {3, 0, 0, 0, 8, 0}, {0, 4, 0, 0, 0, 0}, {0, 5, 0, 0, 0, 0}, {0, 0, 6, 0, 0, 0},
			}),
			RowLower: []float64{19, 30, 40, 46, 0}, RowUpper: []float64{20, 32, 43, 50, 0},
			Lower: []float64{-1, 2, -inf, -inf, 0, 0}, Upper: []float64{inf, 2, inf, -3, inf, inf},
		},
		RowNames:    []string{"most", "least", "up", "down", "same"},
		ColumnNames: []string{"a", "b", "c", "d", "é", "f"},
	}
}

// edit returns the sample with each old string replaced by the one after it.
func edit(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(sample) }

func read(content string) (*qps.File, error) {
	return qps.Read(strings.NewReader(content), "f.qps", format.Limits{})
}

func expect(t *testing.T, name, content string, want *qps.File) {
	t.Helper()
	got, err := read(content)
	if err != nil {
		t.Errorf("%s: %v", name, err)
	} else if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", name, diff)
	}
}

func TestEquivalentForms(t *testing.T) {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	if _, err := w.Write([]byte(sample)); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(sample)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, content := range map[string]string{
		"clean":              sample,
		"gzip":               zipped.String(),
		"UTF-16":             string(wide),
		"byte-order mark":    "\ufeff" + sample,
		"Windows-1252":       edit("é", "\xe9"),
		"CRLF":               edit("\n", "\r\n"),
		"CR":                 edit("\n", "\r"),
		"tabs":               edit("  ", "\t"),
		"blank lines":        edit("\n", "  \n\n"),
		"no last newline":    strings.TrimSpace(sample),
		"no indent":          edit("\n    ", "\n", "\n ", "\n", "rhs", "RHS"),
		"all indented":       "  " + edit("\n", "\n  "),
		"lower case":         edit("ROWS", "rows", " FX", " fx", " L ", " l ", "ENDATA", "endata"),
		"no set names":       edit("rhs", "", "rng", "", "bnd", ""),
		"no NAME":            edit("NAME          sample\n", ""),
		"idle bound value":   edit("bnd       c", "bnd c 0"),
		"infinity in words":  edit("1e30", "+Infinity"),
		"dollar comments":    edit("least     3\n", "least 3 $ a remark\n", " L  most", " L most $ remark"),
		"upper triangle":     edit("a         b         -1", "b a -1"),
		"QMATRIX":            edit("QUADOBJ", "QMATRIX\n b a -1"),
		"QSECTION":           edit("QUADOBJ", "QSECTION cost"),
		"Q as a second file": edit("QUADOBJ", "ENDATA\nNAME again\nQUADOBJ"),
		"OBJSENSE MIN":       edit("ROWS", "OBJSENSE\n    MIN\nOBJNAME cost\nROWS"),
	} {
		expect(t, name, content, sampleFile())
	}
}

func TestFixedColumnsAllowBlanksInNames(t *testing.T) {
	want := sampleFile()
	want.RowNames[0], want.ColumnNames[4] = "m st", "é 1"
	expect(t, "fixed", edit("most", "m st", "é  ", "é 1", "é\n", "é 1\n", "rhs", "r s"), want)
}

func TestMaximize(t *testing.T) {
	want := sampleFile()
	want.Maximize, want.Problem.Constant, want.Problem.Linear = true, 10, []float64{-1, 0, 15, 0, 0, 0}
	want.Problem.Quadratic.Scale(-1)
	for _, sense := range []string{"OBJSENSE\n    MAX\n", "OBJSENSE MAXIMIZE\n", "OBJSENSE\nMAX\n"} {
		expect(t, sense, edit("ROWS", sense+"ROWS"), want)
	}
}

func TestWarnings(t *testing.T) {
	for warning, content := range map[string]string{
		`f.qps:7: free row "spare" is ignored: the objective is "cost"`:                                 edit(" G  least", " G least\n N spare", "cost      0", "spare 9"),
		`f.qps:22: RHS set "other" is ignored: only the first set, "rhs", is used`:                      edit("RANGES", " other most 1\n other up 1\nRANGES"),
		`f.qps:30: column "d" has a negative upper bound and no lower one, which is taken as -infinity`: edit(" MI bnd       d\n", ""),
		`f.qps:39: the text after ENDATA is ignored`:                                                    sample + "Sent from my desk\n",
	} {
		want := sampleFile()
		want.Warnings = []string{warning}
		expect(t, warning, content, want)
	}
}

func TestErrorsNameThePlaceAndTheCause(t *testing.T) {
	for _, c := range []struct{ old, new, place, cause string }{
		{" G  least", " X  least", "6:2", "unknown row type"},
		{" E  same", " E  up", "9:5", "declared twice"},
		{"least     3\n", "lest      3\n", "12:15", `unknown row "lest"`},
		{"least     3\n", "least     3,5\n", "12:25", "3,5"},
		{"least     3\n", "least     NaN\n", "12:25", "NaN"},
		{"least     3\n", "least\n", "12:20", "has 2 fields"},
		{"least     3\n", "most      3\n", "12:15", "two entries"},
		{"down      50", "up        50", "21:15", "two entries in RHS"},
		{"down      50", "down      1e30", "21:25", "infinite"},
		{"down      50", "down", "21:19", "has 2 fields"},
		{"RANGES", "RANGE", "22:1", "unknown section"},
		{"RANGES", "RHS", "22:1", "repeats"},
		{"COLUMNS\n", "COLUMNS\n m 'MARKER' 'INTORG'\n", "11:13", "integer variables"},
		{" FR bnd", " BV bnd", "29:2", "integer variables"},
		{" FX bnd", " UI bnd", "28:2", "integer variables"},
		{" FX bnd", " SC bnd", "28:2", "semicontinuous"},
		{" FX bnd", " XX bnd", "28:2", "unknown bound type"},
		{"b         2", "b", "28:16", "needs a value"},
		{"bnd       c", "bnd       z", "29:15", `unknown column "z"`},
		{"1e30", "-2", "27:25", "can take no value"},
		{"QUADOBJ", "SOS", "34:1", "special ordered sets"},
		{"QUADOBJ", "QCMATRIX most", "34:1", "quadratic constraints"},
		{"QUADOBJ", "QSECTION most", "34:10", "quadratic constraints"},
		{"QUADOBJ", "QMATRIX", "36:25", "not symmetric"},
		{"b         b", "b         a", "37:15", "both triangles"},
		{"b         b", "a         a", "37:15", "given twice"},
		{"ROWS", "OBJSENSE\n BIG\nROWS", "4:2", "MIN or MAX"},
		{"* every", "every", "1:1", "expected a section"},
	} {
		_, err := read(edit(c.old, c.new))
		var fault *format.Error
		if !errors.As(err, &fault) || !strings.HasPrefix(err.Error(), "f.qps:"+c.place+": ") || !strings.Contains(fault.Cause, c.cause) {
			t.Errorf("%q: got %v, want %s and %q", c.new, err, c.place, c.cause)
		}
	}
}

func TestEveryTruncationIsAnError(t *testing.T) {
	for end := range len(sample) - 1 {
		if _, err := read(sample[:end]); err == nil {
			t.Errorf("no error for the first %d bytes", end)
		}
	}
}

func TestLimits(t *testing.T) {
	for _, limits := range []format.Limits{{Size: 4}, {Size: 5}, {Bytes: 100}} {
		if _, err := qps.Read(strings.NewReader(sample), "f.qps", limits); err == nil || !strings.Contains(err.Error(), "limit") {
			t.Errorf("%+v: error %v, want one about the limit", limits, err)
		}
	}
	var wide strings.Builder
	wide.WriteString("ROWS\n N c\nCOLUMNS\n")
	for j := range 16384 {
		fmt.Fprintf(&wide, " x%d c 1\n", j)
	}
	if _, err := read(wide.String() + "QUADOBJ\n x0 x0 1\nENDATA\n"); err == nil || !strings.Contains(err.Error(), "GiB as dense") {
		t.Errorf("error %v, want one with the memory needed", err)
	}
}
