package prove

import (
	"math"
	"testing"
)

func TestOnlyAHopelessSearchEndsEarly(t *testing.T) {
	for _, c := range []struct {
		name    string
		bound   func(boxes float64) float64
		largest float64
		end     int
	}{
		{"surface", func(n float64) float64 { return 100 * math.Pow(n, -1.5) }, 0, defaultBoxes / 16},
		{"surface within reach", func(n float64) float64 { return 5 * math.Pow(n, -1.5) }, 0, defaultBoxes},
		{"surface with slack", func(n float64) float64 { return 100*math.Pow(n, -1.5) - 1e-6 }, -1e-6, defaultBoxes},
		{"many peaks", func(n float64) float64 { return min(1, 1e9/(n*n)) }, 0, defaultBoxes},
		{"in doubt", func(float64) float64 { return math.Inf(1) }, 0, defaultBoxes},
	} {
		b, boxes := newBudget(Goal{Tol: 1e-8}, &tape{}, 1), 1
		for boxes < defaultBoxes && b.due(boxes) && b.review(b.share(boxes, 0), c.largest, c.bound(float64(boxes))) {
			boxes *= 2
		}
		if boxes != c.end {
			t.Errorf("%s: ended after %d boxes, want %d", c.name, boxes, c.end)
		}
	}
}

func TestAWrittenBoundIsStillABound(t *testing.T) {
	for bound, want := range map[float64]string{
		0: "0", 0.5: "0.5", 1e-8: "1e-08", 1.0001e-8: "1.01e-08", 1.234: "1.24", 9.991: "10", -1.236: "-1.23",
		math.Inf(1): "+Inf",
	} {
		if got := FormatUp(bound, 3); got != want {
			t.Errorf("%v is written %s, want %s", bound, got, want)
		}
	}
}
