package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"math/cmplx"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/forall/forall/fir"
	"github.com/forall/forall/internal/plot"
	"github.com/forall/forall/model"
)

const (
	mostPanels  = 12
	curvePoints = 2000
	heatCells   = 240
)

// checkPlotPath refuses, before any work, a plot that would destroy another file.
func checkPlotPath(path string) error {
	if path == "" {
		return nil
	}
	if !strings.EqualFold(filepath.Ext(path), ".svg") {
		return fmt.Errorf("%s: the name after -plot must end in .svg", path)
	}
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return fmt.Errorf("%s: its folder: %w", path, errors.Unwrap(err))
	}
	f, err := open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer f.Close()
	if head, err := io.ReadAll(io.LimitReader(f, 1024)); err != nil || len(head) > 0 && !bytes.Contains(head, []byte(plot.Mark)) {
		return fmt.Errorf("%s: this is not a plot that forall drew, so it will not be replaced; remove it, or choose another name", path)
	}
	return nil
}

// savePlot replaces the file in one step, so that a failure leaves the old plot.
func savePlot(path string, panels []plot.Panel) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".plot-*")
	if err != nil {
		return fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(f.Name())
	_, err = f.Write(plot.SVG(panels))
	if err = errors.Join(err, f.Close(), os.Chmod(f.Name(), 0o644)); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return os.Rename(f.Name(), path)
}

// slackPanels draws each forall constraint's slack, with its active points.
func slackPanels(m *model.Model, res *model.Result) (panels []plot.Panel, err error) {
	for i, c := range res.Constraints {
		if c.Kind != model.ForAll {
			continue
		}
		if len(panels) == mostPanels {
			return panels, fmt.Errorf("it shows the first %d forall constraints", mostPanels)
		}
		slack, err := m.Slack(res.Variables, i)
		if err != nil {
			return panels, err
		}
		var axes []int
		for k := range slack.Lower {
			if slack.Lower[k] < slack.Upper[k] {
				axes = append(axes, k)
			}
		}
		p := slackPlot{Constraint: c, slack: slack, axes: axes}
		panel := p.curve
		if len(axes) > 1 {
			panel = p.heatMap
		}
		panels = append(panels, panel())
	}
	return panels, nil
}

type slackPlot struct {
	model.Constraint
	slack *model.Slack
	// axes lists the indices that vary.
	axes []int
}

func (p slackPlot) axis(k int) plot.Axis {
	return plot.Axis{Label: p.Indices[k], Min: p.slack.Lower[k], Max: p.slack.Upper[k]}
}

func spaced(from, to float64, n int) []float64 {
	points := make([]float64, n)
	for i := range points {
		points[i] = from + (to-from)*float64(i)/float64(n)
	}
	return append(points, to)
}

func (p slackPlot) curve() plot.Panel {
	k := append(p.axes, 0)[0]
	x, t := p.axis(k), slices.Clone(p.slack.Lower)
	curve := plot.Series{X: spaced(x.Min, x.Max, max(curvePoints, 2*p.Samples))}
	marks := plot.Series{Name: "active", Style: plot.Markers}
	for _, a := range p.Active {
		marks.X, marks.Y = append(marks.X, a.T[k]), append(marks.Y, p.slack.At(a.T))
	}
	// A spike may be narrower than the spacing.
	curve.X = append(curve.X, marks.X...)
	slices.Sort(curve.X)
	for _, t[k] = range curve.X {
		curve.Y = append(curve.Y, p.slack.At(t))
	}
	zero := plot.Series{Style: plot.Guide, X: []float64{x.Min, x.Max}, Y: []float64{0, 0}}
	return plot.Panel{Title: title(p.Text, p.Instance), X: x, Y: plot.Axis{Label: "slack"}, Series: []plot.Series{curve, zero, marks}}
}

// heatMap shows two indices. Along a third, it shows the least slack.
func (p slackPlot) heatMap() plot.Panel {
	i, j, t := p.axes[0], p.axes[1], slices.Clone(p.slack.Lower)
	x, y := p.axis(i), p.axis(j)
	heat, cells, least := &plot.Heat{Label: "slack"}, heatCells, func() float64 { return p.slack.At(t) }
	if len(p.axes) == 3 {
		depths := spaced(p.slack.Lower[2], p.slack.Upper[2], 24)
		heat.Label, cells = "least slack over "+p.Indices[2], heatCells/2
		least = func() float64 {
			value := math.NaN()
			for _, t[2] = range depths {
				if v := p.slack.At(t); v < value || math.IsNaN(value) {
					value = v
				}
			}
			return value
		}
	}
	centre := func(a plot.Axis, cell int) float64 { return a.Min + (a.Max-a.Min)*(float64(cell)+0.5)/float64(cells) }
	for row := range cells {
		values := make([]float64, cells)
		for col := range values {
			t[i], t[j] = centre(x, col), centre(y, row)
			values[col] = least()
		}
		heat.Values = append(heat.Values, values)
	}
	marks := plot.Series{Name: "active", Style: plot.Markers}
	for _, a := range p.Active {
		marks.X, marks.Y = append(marks.X, a.T[i]), append(marks.Y, a.T[j])
	}
	return plot.Panel{Title: title(p.Text, p.Instance), X: x, Y: y, Heat: heat, Series: []plot.Series{marks}}
}

// filterPanels draws the gain over all frequencies, and the weighted error in the bands.
func filterPanels(res *fir.Result) []plot.Panel {
	x := plot.Axis{Label: "frequency (Hz)", Max: res.Rate / 2}
	if res.Rate == 2 {
		x.Label = "frequency (1 is the Nyquist frequency)"
	}
	decibels := func(gain float64) float64 { return 20 * math.Log10(max(gain, 1e-18)) }
	points := max(curvePoints, 16*len(res.Taps))
	gain := plot.Series{X: spaced(0, x.Max, points)}
	for _, f := range gain.X {
		gain.Y = append(gain.Y, decibels(cmplx.Abs(res.Response(f))))
	}

	var bands []plot.Band
	var weighted plot.Series
	limits, extremal := plot.Series{Style: plot.Guide}, plot.Series{Name: "extremal", Style: plot.Markers}
	top := slices.Max(gain.Y)
	floor := top - 20
	for _, b := range res.Bands {
		bands = append(bands, plot.Band{From: b.Low, To: b.High})
		level := decibels(math.Abs(b.Gain) + b.Error)
		floor = min(floor, level)
		if b.Gain == 0 {
			limits.X, limits.Y = append(limits.X, b.Low, b.High, b.High), append(limits.Y, level, level, math.NaN())
		}
		add := func(s *plot.Series, f float64) {
			wanted := cmplx.Rect(b.Gain, -2*math.Pi*f/res.Rate*res.Delay)
			s.X, s.Y = append(s.X, f), append(s.Y, b.Weight*cmplx.Abs(res.Response(f)-wanted))
		}
		for _, f := range spaced(b.Low, b.High, points) {
			add(&weighted, f)
		}
		weighted.X, weighted.Y = append(weighted.X, b.High), append(weighted.Y, math.NaN())
		for _, f := range res.Extremal {
			if b.Low <= f && f <= b.High {
				add(&extremal, f)
			}
		}
	}
	return []plot.Panel{
		{
			Title: fmt.Sprintf("Response of %d taps, with the bands shaded", len(res.Taps)), X: x, Bands: bands,
			Y: plot.Axis{Label: "gain (dB)", Min: floor - 25, Max: top + 0.06*(top-floor+25)}, Series: []plot.Series{gain, limits},
		},
		{
			Title: "Error in the bands", X: x, Bands: bands,
			Y: plot.Axis{Label: "weighted error", Max: 1.1 * res.Objective}, Series: []plot.Series{weighted, extremal},
		},
	}
}
