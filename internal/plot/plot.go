// Package plot draws figures as SVG: a column of panels, each holding curves
// or a heat map.
package plot

import (
	"bytes"
	"fmt"
	"math"
)

// Panel is one set of axes.
type Panel struct {
	Title string
	X, Y  Axis
	// Bands are shaded ranges of x, drawn behind the series.
	Bands  []Band
	Series []Series
	// Heat, if not nil, fills the axes, whose limits must then be set.
	Heat *Heat
}

// Axis describes one axis. If Min equals Max, the data set the limits.
type Axis struct {
	Label    string
	Min, Max float64
	Log      bool
	// Whole keeps the ticks on whole numbers.
	Whole bool
}

// Style is the way that a series is drawn.
type Style int

// The styles. A line breaks at a point that is not finite.
const (
	Line Style = iota
	DottedLine
	Markers
	// Guide is a thin dashed line, for a limit or a target.
	Guide
)

// Series is a list of points. One with a name appears in the legend.
type Series struct {
	Name  string
	Style Style
	X, Y  []float64
}

// Band is a shaded range of x.
type Band struct{ From, To float64 }

// Heat is a function sampled at the centres of equal cells, row by row from the
// least y. A NaN is left blank.
type Heat struct {
	Label  string
	Values [][]float64
}

// The layout, in pixels. At the width of a journal's page the text is about 9 pt.
const (
	width        = 680
	marginLeft   = 78
	marginRight  = 24
	marginTop    = 34
	marginBottom = 52
	curveHeight  = 200
	heatHeight   = 380
)

// Mark stands near the top of every file that [SVG] makes.
const Mark = "<desc>Drawn by forall</desc>"

// SVG draws the panels one above another.
func SVG(panels []Panel) []byte {
	var c canvas
	top := 0.0
	for i, p := range panels {
		frame := box{marginLeft, top + marginTop, width - marginLeft - marginRight, curveHeight}
		if p.Heat != nil {
			frame.height = heatHeight
			// True proportions, unless they would leave a sliver.
			frame.width = min(max(heatHeight*(p.X.Max-p.X.Min)/(p.Y.Max-p.Y.Min), 260), frame.width-colourBarRoom)
		}
		c.panel(i, p, frame)
		top = frame.bottom() + marginBottom
	}
	var out bytes.Buffer
	fmt.Fprintf(&out, `<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="%d" height="%g" viewBox="0 0 %[1]d %[2]g" `+
		`font-family="Helvetica, Arial, sans-serif" font-size="12">`+"\n"+`%[3]s<rect width="100%%" height="100%%" fill="white"/>`+"\n", width, top, Mark)
	out.Write(c.Bytes())
	out.WriteString("</svg>\n")
	return out.Bytes()
}

func (c *canvas) panel(id int, p Panel, frame box) {
	x := newScale(p.X, p.Series, func(s Series) []float64 { return s.X }, frame.left, frame.right(), false)
	y := newScale(p.Y, p.Series, func(s Series) []float64 { return s.Y }, frame.bottom(), frame.top, true)
	for _, b := range p.Bands {
		c.rect(box{x.at(b.From), frame.top, max(x.at(b.To)-x.at(b.From), 1), frame.height}, `fill="#e8f0f7"`)
	}
	if p.Heat != nil {
		c.heat(*p.Heat, frame)
	}
	c.axes(p, frame, x, y)

	c.printf(`<clipPath id="panel%d">`, id)
	c.rect(box{frame.left - 1, frame.top - 1, frame.width + 2, frame.height + 2}, "")
	c.printf("</clipPath>\n")
	legend := float64(width - marginRight)
	// Backwards, so that the legend can grow leftwards from the margin.
	for i := len(p.Series) - 1; i >= 0; i-- {
		if s := p.Series[i]; s.Name != "" {
			legend -= 6.2*float64(len([]rune(s.Name))) + 36
			c.text(legend+32, frame.top-9, "", s.Name)
			sample := [][2]float64{{legend + 8, frame.top - 13}, {legend + 28, frame.top - 13}}
			c.stroke(sample, s.Style, colourOf(i), "")
			c.marks([][2]float64{{legend + 18, frame.top - 13}}, s.Style, colourOf(i))
		}
	}
	for i, s := range p.Series {
		points := make([][2]float64, len(s.X))
		for k := range points {
			points[k] = [2]float64{x.at(s.X[k]), y.at(s.Y[k])}
		}
		c.stroke(points, s.Style, colourOf(i), fmt.Sprintf(` clip-path="url(#panel%d)"`, id))
		c.marks(points, s.Style, colourOf(i))
	}
	c.text(frame.left, frame.top-9, ` font-weight="bold"`, shorten(p.Title, int((legend-frame.left)/6.4)))
}

func (c *canvas) axes(p Panel, frame box, x, y scale) {
	for _, t := range x.ticks {
		at := x.at(t.value)
		c.line(at, frame.bottom(), at, frame.bottom()+4, "#222")
		c.label(at, frame.bottom()+17, "middle", t)
	}
	for _, t := range y.ticks {
		at := y.at(t.value)
		if p.Heat == nil {
			c.line(frame.left, at, frame.right(), at, "#ddd")
		}
		c.line(frame.left-4, at, frame.left, at, "#222")
		c.label(frame.left-7, at+4, "end", t)
	}
	c.rect(frame, `fill="none" stroke="#222" stroke-width="0.8"`)
	c.text(frame.left+frame.width/2, frame.bottom()+36, ` text-anchor="middle"`, p.X.Label)
	c.upright(16, frame.top+frame.height/2, p.Y.Label)
}

// colourOf takes colours from Okabe and Ito's set, which colour-blind readers can tell apart.
func colourOf(series int) string {
	colours := [...]string{"#0072b2", "#d55e00", "#009e73", "#cc79a7"}
	return colours[series%len(colours)]
}

func shorten(s string, length int) string {
	if runes := []rune(s); len(runes) > length {
		return string(runes[:max(length-1, 0)]) + "…"
	}
	return s
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
