package fuzz

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"github.com/forall/forall/conic"
	"github.com/forall/forall/format"
	"github.com/forall/forall/format/cbf"
	"github.com/forall/forall/format/sdpa"
	"github.com/forall/forall/internal/text"
)

var formatLimits = format.Limits{Bytes: 1 << 16, Size: 30}

// formatRefused reports whether there was an error, which must name the file.
func formatRefused(t *testing.T, err error) bool {
	var placed *format.Error
	if err != nil && (!errors.As(err, &placed) || !strings.HasPrefix(err.Error(), "input")) {
		t.Fatalf("the error names no place: %v", err)
	}
	return err != nil
}

// formatTerms sums a problem's matrix entries by block, variable and position.
func formatTerms(p conic.Problem) map[[4]int]float64 {
	terms := make(map[[4]int]float64)
	for k, b := range p.PSD {
		for _, e := range b.Entries {
			terms[[4]int{k, e.Var, min(e.Row, e.Col), max(e.Row, e.Col)}] += e.Value
		}
	}
	return terms
}

// FuzzSDPA requires whatever is read to survive being written in both formats.
func FuzzSDPA(f *testing.F) {
	f.Add([]byte("\"title\n2=m\n2\n(-1, 2)\n{1, 3}\n0 1 1 1 4\n0 2 2 1 -2\n1 1 1 1 1\n2 2 2 2 1D0\n*INTEGER\n"), true)
	f.Add([]byte("1\n2\n-1 2\n1\n{4} {0 1} {1 0}\n{1} {1 0} {0 1}\n"), false)
	f.Fuzz(func(t *testing.T, data []byte, sparse bool) {
		first, err := sdpa.Read(bytes.NewReader(data), map[bool]string{true: "input.dat-s", false: "input.dat"}[sparse], formatLimits)
		if formatRefused(t, err) {
			return
		}
		for name, write := range map[string]func(io.Writer, conic.Problem) error{"again.dat-s": sdpa.Write, "again.dat": sdpa.WriteDense} {
			var out bytes.Buffer
			if err := write(&out, first.Problem); err != nil {
				t.Fatal(err)
			}
			again, err := sdpa.Read(&out, name, format.Limits{})
			if err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(first.Problem.Linear, again.Problem.Linear) + cmp.Diff(formatTerms(first.Problem), formatTerms(again.Problem)); diff != "" {
				t.Fatalf("%s: %s", name, diff)
			}
		}
	})
}

// FuzzCBF requires whatever is read to be well formed, and to read the same
// when saved as Windows would.
func FuzzCBF(f *testing.F) {
	f.Add("VER\n3\nOBJSENSE\nMAX\nPSDVAR\n1\n2\nVAR\n3 2\nF 1\nQR 2\nPSDCON\n1\n2\nCON\n3 2\nL- 1\nQ 2\n" +
		"OBJFCOORD\n1\n0 1 0 3\nOBJACOORD\n1\n0 5\nOBJBCOORD\n7\nFCOORD\n1\n1 0 1 1 2\nACOORD\n1\n2 1 4\n" +
		"BCOORD\n1\n0 -6\nHCOORD\n1\n0 0 0 1 8\nDCOORD\n1\n0 1 1 1\n")
	f.Fuzz(func(t *testing.T, content string) {
		file, err := cbf.Read(strings.NewReader(content), "input", formatLimits)
		if formatRefused(t, err) {
			return
		}
		p, rows := file.Problem, 0
		for _, c := range p.Cones {
			rows += c.Size
		}
		if rows != len(p.Offset) {
			t.Fatalf("%d rows in cones, and %d offsets", rows, len(p.Offset))
		}
		for _, e := range p.A {
			if e.Row < 0 || e.Row >= rows || e.Col < 0 || e.Col >= len(p.Linear) || math.IsInf(e.Value, 0) {
				t.Fatalf("entry %+v of a %d by %d matrix", e, rows, len(p.Linear))
			}
		}
		for _, b := range p.PSD {
			if err := b.Check(len(p.Linear)); err != nil {
				t.Fatal(err)
			}
		}
		clean, _ := text.Read(strings.NewReader(content), "input", formatLimits)
		again, err := cbf.Read(strings.NewReader("\ufeff"+strings.ReplaceAll(clean, "\n", "\t\r\n")), "input", format.Limits{})
		if diff := cmp.Diff(file, again); err != nil || diff != "" {
			t.Fatalf("%v\n%s", err, diff)
		}
	})
}

// FuzzCSV requires any bytes to decode to clean text, and any table that is
// read to come back the same when saved with labels and decimal commas.
func FuzzCSV(f *testing.F) {
	f.Add([]byte("Title\n,a,b\nx,1,\"-0.5\",\ny,2e3,4\r\n"))
	f.Add([]byte("\xff\xfe1\x00;\x002\x00,\x005\x00"))
	f.Add([]byte("caf\xe9\t1\t2\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		content, err := text.Read(bytes.NewReader(data), "input", formatLimits)
		if formatRefused(t, err) {
			return
		}
		if !utf8.ValidString(content) || strings.ContainsAny(content, "\r\x00") {
			t.Fatalf("decoded to %q", content)
		}
		table, err := text.CSV(content, "input", formatLimits)
		if formatRefused(t, err) {
			return
		}
		saved := "A title\nname" + strings.Repeat(";column", len(table[0])) + "\n"
		for i, row := range table {
			saved += fmt.Sprint("row ", i)
			for _, v := range row {
				saved += ";" + strings.Replace(strconv.FormatFloat(v, 'g', -1, 64), ".", ",", 1)
			}
			saved += ";;\n"
		}
		again, err := text.CSV(saved, "saved", format.Limits{})
		if diff := cmp.Diff(table, again); err != nil || diff != "" {
			t.Fatalf("%v\n%s", err, diff)
		}
	})
}
