package fuzz

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/forall/forall/format"
	"github.com/forall/forall/format/qps"
	"github.com/forall/forall/qp"
)

// FuzzQPS requires of any bytes either a positioned error, or a problem that qp
// accepts and that survives being written and read again.
func FuzzQPS(f *testing.F) {
	for seed := range uint64(3) {
		f.Add([]byte(qpsWrite(qpFromBytes([]byte{2, 2, byte(seed), 2, 1, 5, 4, 6, 3, 2, 9, 8, 1, 1, 4, 5}).Problem)))
	}
	f.Add([]byte("NAME\nOBJSENSE\n MAX\nROWS\n N c\n L r\n E s\nCOLUMNS\n x c 1 r 2\n y s 1\nRHS\n r 3\nRANGES\n s -1\nBOUNDS\n UP x -1\n FR b y\nQMATRIX\n x y 1\n y x 1\nENDATA\n"))
	f.Add([]byte("ROWS\n N  c\n G  r 1\nCOLUMNS\n    x 1       r 1       2.5\nRHS\n              r 1       1\nENDATA"))
	limits := format.Limits{Bytes: 1 << 16, Size: 50}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := qps.Read(bytes.NewReader(data), "f", limits)
		if err != nil {
			if fault := new(format.Error); !errors.As(err, &fault) || fault.File != "f" {
				t.Fatalf("error with no place: %v", err)
			}
			return
		}
		p := file.Problem
		if len(file.ColumnNames) != len(p.Linear) || len(file.RowNames) != p.A.Rows {
			t.Fatalf("the names do not match the sizes: %+v", file)
		}
		if _, err := qp.Solve(context.Background(), p, qp.Settings{}); err != nil && !errors.Is(err, qp.ErrIndefinite) {
			t.Fatal(err)
		}
		again, err := qps.Read(strings.NewReader(qpsWrite(p)), "again", format.Limits{})
		if err != nil {
			t.Fatal(err)
		}
		// A range is stored as a width, which rounds the far side.
		q := again.Problem
		for i, hi := range q.RowUpper {
			size := math.Abs(p.RowLower[i]) + math.Abs(p.RowUpper[i])
			if width := p.RowUpper[i] - p.RowLower[i]; size >= 1e20 && !math.IsInf(width, 0) {
				return // the file could not say it in this form
			}
			if math.Abs(hi-p.RowUpper[i]) <= 1e-15*size {
				q.RowUpper[i] = p.RowUpper[i]
			}
		}
		if diff := cmp.Diff(p, q); diff != "" {
			t.Fatal(diff)
		}
	})
}

func qpsWrite(p qp.Problem) string {
	var rows, columns, sides, ranges, bounds, quadratic strings.Builder
	for i, lo := range p.RowLower {
		if hi := p.RowUpper[i]; math.IsInf(lo, -1) {
			fmt.Fprintf(&rows, " L r%d\n", i)
			fmt.Fprintf(&sides, " b r%d %v\n", i, hi)
		} else {
			fmt.Fprintf(&rows, " G r%d\n", i)
			fmt.Fprintf(&sides, " b r%d %v\n", i, lo)
			fmt.Fprintf(&ranges, " b r%d %v\n", i, hi-lo)
		}
	}
	for j, c := range p.Linear {
		fmt.Fprintf(&columns, " x%d c %v\n", j, c)
		for i := range p.A.Rows {
			fmt.Fprintf(&columns, " x%d r%d %v\n", j, i, p.A.At(i, j))
		}
		fmt.Fprintf(&bounds, " LO b x%d %v\n UP b x%d %v\n", j, p.Lower[j], j, p.Upper[j])
		for i := j; i < p.Quadratic.Rows; i++ {
			fmt.Fprintf(&quadratic, " x%d x%d %v\n", j, i, p.Quadratic.At(i, j))
		}
	}
	return fmt.Sprintf("ROWS\n N c\n%sCOLUMNS\n%sRHS\n b c %v\n%sRANGES\n%sBOUNDS\n%sQUADOBJ\n%sENDATA\n",
		&rows, &columns, -p.Constant, &sides, &ranges, &bounds, &quadratic)
}
