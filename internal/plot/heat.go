package plot

import (
	"encoding/base64"
	"image"
	"image/color"
	"image/png"
)

const (
	colourBarRoom = 100
	// shades is few enough for the steps to read as contours.
	shades = 16
)

// heat fills the frame with the map, and draws its colour bar on the right.
func (c *canvas) heat(h Heat, frame box) {
	rows := make([]Series, len(h.Values))
	for i, row := range h.Values {
		rows[i].Y = row
	}
	s := newScale(Axis{}, rows, func(s Series) []float64 { return s.Y }, frame.bottom(), frame.top, false)

	palette := color.Palette{color.Transparent}
	for i := range shades {
		palette = append(palette, shade(i))
	}
	picture := image.NewPaletted(image.Rect(0, 0, len(h.Values[0]), len(h.Values)), palette)
	for i, row := range h.Values {
		for j, v := range row {
			if finite(v) {
				picture.SetColorIndex(j, len(h.Values)-1-i, 1+uint8(min(shades*(v-s.min)/(s.max-s.min), shades-1)))
			}
		}
	}
	c.printf(`<image x="%.1f" y="%.1f" width="%.1f" height="%.1f" preserveAspectRatio="none" xlink:href="data:image/png;base64,`,
		frame.left, frame.top, frame.width, frame.height)
	encoder := base64.NewEncoder(base64.StdEncoding, c)
	png.Encode(encoder, picture) // writing to memory cannot fail
	encoder.Close()
	c.printf("\"/>\n")

	bar := box{frame.right() + 14, frame.top, 14, frame.height}
	for i := range shades {
		k := shade(i)
		c.printf(`<rect x="%.1f" y="%.1f" width="%g" height="%.1f" fill="#%02x%02x%02x"/>`+"\n",
			bar.left, bar.top, bar.width, bar.height*float64(shades-i)/shades, k.R, k.G, k.B)
	}
	c.rect(bar, `fill="none" stroke="#222" stroke-width="0.8"`)
	for _, t := range s.ticks {
		c.line(bar.right(), s.at(t.value), bar.right()+4, s.at(t.value), "#222")
		c.label(bar.right()+7, s.at(t.value)+4, "start", t)
	}
	c.upright(bar.right()+76, bar.top+bar.height/2, h.Label)
}

// shade runs from navy to pale yellow. Lightness rises steadily, so that the
// map survives printing in grey.
func shade(i int) color.RGBA {
	stops := [...][3]float64{{18, 38, 92}, {30, 104, 160}, {72, 168, 178}, {168, 216, 178}, {250, 248, 208}}
	at := float64(i) / (shades - 1) * float64(len(stops)-1)
	k := min(int(at), len(stops)-2)
	mix := func(c int) uint8 { return uint8(stops[k][c] + (at-float64(k))*(stops[k+1][c]-stops[k][c])) }
	return color.RGBA{mix(0), mix(1), mix(2), 255}
}
