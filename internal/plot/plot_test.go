package plot

import (
	"bytes"
	"encoding/xml"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestWordsStayText(t *testing.T) {
	const words = `a <= b & </text><g id="x"/>`
	svg := SVG([]Panel{{Title: words, X: Axis{Label: words + "\x01"}, Series: []Series{{X: []float64{0, 1}, Y: []float64{1, 2}}}}})
	var parsed struct {
		Text []string `xml:"text"`
	}
	if err := xml.Unmarshal(svg, &parsed); err != nil || !slices.Contains(parsed.Text, words) {
		t.Errorf("texts are %q, %v", parsed.Text, err)
	}
}

func TestAwkwardDataGiveFiniteCoordinates(t *testing.T) {
	nan := math.NaN()
	for _, y := range [][]float64{{}, {0}, {3, 3}, {nan, nan}, {-1, math.Inf(1)}, {1e-320, 2e-320}, {-1e308, 1e308}, {1e15, 1e15 + 0.125}} {
		series := []Series{{Style: DottedLine, X: []float64{0, 1}[:len(y)], Y: y}}
		unit := Axis{Max: 1}
		svg := SVG([]Panel{{Series: series}, {Y: Axis{Log: true}, Series: series}, {X: unit, Y: unit, Heat: &Heat{Values: [][]float64{append(y, nan)}}}})
		for _, bad := range []string{`"NaN`, " NaN", "+Inf", "-Inf"} {
			if bytes.Contains(svg, []byte(bad)) {
				t.Errorf("%v puts %s in the file", y, bad)
			}
		}
	}
}

func TestTicks(t *testing.T) {
	for want, a := range map[string]Axis{
		"−1.0 −0.5 0 0.5 1.0":           {Min: -1, Max: 1},
		"0 1 2":                         {Max: 2, Whole: true},
		"10−10 10−8 10−6 10−4 10−2":     {Min: 1e-10, Max: 0.01, Log: true},
		"0 1×10−6 2×10−6 3×10−6 4×10−6": {Max: 4e-6},
	} {
		var got []string
		for _, k := range newScale(a, nil, nil, 0, 1, false).ticks {
			got = append(got, k.text+k.exponent)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("ticks are %v, want %s", got, want)
		}
	}
}

func TestThinKeepsASpike(t *testing.T) {
	points := make([][2]float64, 10000)
	for i := range points {
		points[i][0] = float64(i) / 100
	}
	points[4321][1] = 50
	if kept := thin(points); len(kept) > 200 || !slices.Contains(kept, points[4321]) {
		t.Errorf("kept %d points, and the spike: %v", len(kept), slices.Contains(kept, points[4321]))
	}
}
