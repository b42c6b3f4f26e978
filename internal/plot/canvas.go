package plot

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"math"
)

// canvas gathers SVG elements.
type canvas struct{ bytes.Buffer }

type box struct{ left, top, width, height float64 }

func (b box) right() float64  { return b.left + b.width }
func (b box) bottom() float64 { return b.top + b.height }

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format, args...) }

func (c *canvas) rect(b box, attributes string) {
	c.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" %s/>`+"\n", b.left, b.top, b.width, b.height, attributes)
}

func (c *canvas) line(x1, y1, x2, y2 float64, colour string) {
	c.printf(`<path d="M%.1f %.1fL%.1f %.1f" stroke="%s" stroke-width="0.8"/>`+"\n", x1, y1, x2, y2, colour)
}

// text is the only way for a caller's words to reach the file, and it escapes them.
func (c *canvas) text(x, y float64, attributes, words string) {
	c.printf(`<text x="%.1f" y="%.1f"%s>`, x, y, attributes)
	xml.EscapeText(c, []byte(words))
	c.printf("</text>\n")
}

// upright writes words that read from bottom to top.
func (c *canvas) upright(x, y float64, words string) {
	c.text(x, y, fmt.Sprintf(` text-anchor="middle" transform="rotate(-90 %.1f %.1f)"`, x, y), words)
}

func (c *canvas) label(x, y float64, anchor string, t tick) {
	c.printf(`<text x="%.1f" y="%.1f" text-anchor="%s" font-size="11">%s`, x, y, anchor, t.text)
	if t.exponent != "" {
		c.printf(`<tspan dy="-5" font-size="8">%s</tspan>`, t.exponent)
	}
	c.printf("</text>\n")
}

// stroke joins the points, if the style has a line.
func (c *canvas) stroke(points [][2]float64, style Style, colour, attributes string) {
	switch style {
	case Markers:
		return
	case Guide:
		c.printf(`<path stroke="#444" stroke-width="0.8" stroke-dasharray="5 3"`)
	default:
		c.printf(`<path stroke="%s" stroke-width="1.4" stroke-linejoin="round"`, colour)
	}
	c.printf(` fill="none"%s d="`, attributes)
	command := 'M'
	for _, p := range thin(points) {
		if !finite(p[0]) || !finite(p[1]) {
			command = 'M'
			continue
		}
		c.printf("%c%.1f %.1f", command, p[0], p[1])
		command = 'L'
	}
	c.printf("\"/>\n")
}

// thin keeps only the extremes of each run of points within one pixel's width,
// which keeps the file small and every peak visible.
func thin(points [][2]float64) [][2]float64 {
	var kept [][2]float64
	for i := 0; i < len(points); {
		low, high, next := i, i, i+1
		for ; next < len(points) && math.Abs(points[next][0]-points[i][0]) < 1 && finite(points[i][1]+points[next][1]); next++ {
			if points[next][1] < points[low][1] {
				low = next
			} else if points[next][1] > points[high][1] {
				high = next
			}
		}
		kept = append(kept, points[min(low, high)])
		if low != high {
			kept = append(kept, points[max(low, high)])
		}
		i = next
	}
	return kept
}

// marks draws a dot at each point, if the style has them.
func (c *canvas) marks(points [][2]float64, style Style, colour string) {
	radius := 2.4
	switch {
	case style == Line || style == Guide:
		return
	case style == Markers && len(points) <= 60:
		radius = 3.6
	}
	if style == Markers {
		colour = colourOf(1)
	}
	for _, p := range points {
		if finite(p[0]) && finite(p[1]) {
			c.printf(`<circle cx="%.1f" cy="%.1f" r="%g" fill="%s" stroke="white" stroke-width="0.7"/>`+"\n", p[0], p[1], radius, colour)
		}
	}
}
