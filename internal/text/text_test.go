package text

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"github.com/forall/forall/format"
)

func asUTF16(s string, order binary.AppendByteOrder) string {
	var out []byte
	for _, u := range utf16.Encode([]rune(s)) {
		out = order.AppendUint16(out, u)
	}
	return string(out)
}

func zipped(s string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	w.Write([]byte(s))
	w.Close()
	return out.String()
}

func TestReadTakesEveryForm(t *testing.T) {
	const clean = "# café €\nvar x\n"
	for form, saved := range map[string]string{
		"byte-order mark":  "\ufeff" + clean,
		"UTF-16 LE":        asUTF16("\ufeff"+clean, binary.LittleEndian),
		"UTF-16 BE":        asUTF16("\ufeff"+clean, binary.BigEndian),
		"UTF-16 unmarked":  asUTF16("# a long enough line of plain text\n", binary.LittleEndian),
		"Windows-1252":     "# caf\xe9 \x80\nvar x\n",
		"CRLF":             strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(clean, "\n", "\r"),
		"gzip":             zipped(clean),
		"gzip with UTF-16": zipped(asUTF16("\ufeff"+clean, binary.LittleEndian)),
	} {
		want := clean
		if form == "UTF-16 unmarked" {
			want = "# a long enough line of plain text\n"
		}
		if got, err := Read(strings.NewReader(saved), "f", format.Limits{}); err != nil || got != want {
			t.Errorf("%s: %q, %v", form, got, err)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	whole := zipped(strings.Repeat("1 2 3\n", 100))
	for _, c := range []struct{ saved, want string }{
		{whole[:len(whole)-5], "truncated"},
		{whole[:5], "truncated"},
		{"\xff\xfea\x00b", "truncated"},
		{zipped(strings.Repeat(" ", 5000)), "limit of 1 KiB"},
		{"one\ntwo, which is a longer line\x00", "f:2:1: this is not a text file"},
		{"PK\x03\x04\x14\x00\x00\x00", "zip archive"},
	} {
		if _, err := Read(strings.NewReader(c.saved), "f", format.Limits{Bytes: 1024}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("error is %v, want %q", err, c.want)
		}
	}
}

func TestParseFloat(t *testing.T) {
	for s, want := range map[string]float64{"1.5D+2": 150, "−2": -2, "+.5": 0.5, "3.": 3} {
		if got, ok := ParseFloat(s); !ok || got != want {
			t.Errorf("%s gives %v, %v", s, got, ok)
		}
	}
	for _, s := range []string{"", "NaN", "inf", "0x10", "1_0", "1e999", "1e", "1,5"} {
		if got, ok := ParseFloat(s); ok {
			t.Errorf("%q gives %v", s, got)
		}
	}
}

func TestCSVTakesEveryForm(t *testing.T) {
	want := [][]float64{{1, -0.5}, {2.25, 4}}
	for form, saved := range map[string]string{
		"plain, no last newline": "1,-0.5\n2.25,4",
		"decimal commas":         "1;-0,5\n2,25;4\n",
		"separator line":         "sep=;\n1;-0,5\n2,25;4\n",
		"quoted decimal commas":  "\"1\",\"-0,5\"\n\"2,25\",\"4\"\n",
		"tabs":                   "1\t-0,5\n2,25\t4\n",
		"spaces":                 "  1   -0.5\n 2.25  4 \n",
		"padding":                "1,\t−0.5 \n\n\u00a02.25,\t4\n",
		"title and header":       "Returns; all funds\n\na,b\n1,-0.5\n2.25,4\n",
		"title with a year":      "Returns,2024\n,a,b\na,1,-0.5\nb,2.25,4\n",
		"row labels":             "3M,1,-0.5\n1Y,2.25,4\n",
		"short header":           "a,b\nx,1,-0.5\ny,2.25,4\n",
		"numbered labels":        ",0,1\n0,1,-0.5\n1,2.25,4\n",
		"empty cells round it":   ",,,\n,1,-0.5,,\n,2.25,4,\n,,,\n",
		"comments":               "# made by hand\n1,-0.5\n2.25,4\n# 2 rows\n",
	} {
		got, err := CSV(saved, "f", format.Limits{})
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v\n%s", form, err, diff)
		}
	}
}

func TestCSVRefuses(t *testing.T) {
	for saved, want := range map[string]string{
		"1,2\n3":                   "f:2:1: this row has 1 numbers, but line 1 has 2",
		"1,2x\n3,4\n":              `f:1:3: "2x" is not`,
		"1x,2\n3,4\n":              `f:1:1: "1x" is not`,
		"1x\n3\n":                  `f:1:1: "1x" is not`,
		"NaN,NA\n3,4\n":            `"NaN" is not`,
		"1e999,1e999\n3,4\n":       `"1e999" is not`,
		"1,,3\n4,5,6\n":            "cell 2 of this row is empty",
		"1.234;0,5\n":              "one decimal mark",
		"1,234\t5\n":               "decimals or thousands",
		"1,5\n0,05\n":              "one number with a decimal comma",
		"id,1,2\na,1,0\nb,0,1\n":   "header or data",
		"1,2\n#DIV/0!,3\n4,5\n":    `f:2:1: "#DIV/0!" is not`,
		"rate,n\n5%,1\n6.5%,2\n":   "f:2:1: this column may be labels or data",
		"-$1.50,1\n$2,2\n":         "labels or data",
		"a,b\n":                    "no row of numbers",
		strings.Repeat("1,", 2000): "more than 1000 cells",
	} {
		if _, err := CSV(saved, "f", format.Limits{Nodes: 1000}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: error is %v, want %q", saved, err, want)
		}
	}
}
