package index_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/index"
)

func Example() {
	bands := index.Union(index.Range{Lo: 0, Hi: 0.4}, index.Range{Lo: 0.5, Hi: 1})

	side := index.Range{Lo: -1, Hi: 1}
	disc := index.Product(side, side)
	disc.Where = forall.Functions{Len: 1, Value: func(dst, t []float64) { dst[0] = 1 - t[0]*t[0] - t[1]*t[1] }}

	fmt.Println(bands.Dim(), disc.Dim())
	fmt.Println(index.Interval(1, 0).Check())
	// Output:
	// 1 2
	// the interval [1, 0] is reversed (Boxes[0][0])
}

func TestCheckNamesTheFault(t *testing.T) {
	unit := index.Range{Lo: 0, Hi: 1}
	for want, set := range map[string]index.Set{
		"no boxes":            {},
		"dimension 4":         index.Product(unit, unit, unit, unit),
		"box 1":               {Boxes: []index.Box{{unit}, {unit, unit}}},
		"not finite":          index.Interval(0, math.Inf(1)),
		"[NaN, 1]":            index.Interval(math.NaN(), 1),
		"Boxes[1][0]":         index.Union(unit, index.Range{Lo: 3, Hi: 2}),
		"Samples is negative": {Boxes: []index.Box{{unit}}, Samples: -1},
		"Seeds[0]":            {Boxes: []index.Box{{unit}}, Seeds: [][]float64{{0, 0}}},
	} {
		if err := set.Check(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
