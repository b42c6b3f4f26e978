package plot

import (
	"math"
	"strconv"
	"strings"
)

// scale maps an axis's values to pixels.
type scale struct {
	// min and max are logarithms on a logarithmic axis.
	min, max, from, to float64
	log                bool
	ticks              []tick
}

// tick is labelled with its text, followed by an exponent if it has one.
type tick struct {
	value          float64
	text, exponent string
}

// newScale fits an axis to its limits, or else to the series, with some room to spare if pad is set.
func newScale(a Axis, series []Series, values func(Series) []float64, from, to float64, pad bool) scale {
	s := scale{from: from, to: to, log: a.Log}
	s.min, s.max = s.transform(a.Min), s.transform(a.Max)
	if a.Min == a.Max {
		s.min, s.max = math.Inf(1), math.Inf(-1)
		for _, one := range series {
			for _, v := range values(one) {
				if v = s.transform(v); finite(v) {
					s.min, s.max = min(s.min, v), max(s.max, v)
				}
			}
		}
		if room := 0.05 * (s.max - s.min); pad && room > 0 {
			s.min, s.max = s.min-room, s.max+room
		}
	}
	if !finite(s.max - s.min) {
		s.min, s.max = 0, 1
	}
	if size := max(math.Abs(s.min), math.Abs(s.max)); s.max-s.min <= 1e-12*size || size < 1e-290 {
		s.min, s.max = s.min-max(size/10, 1), s.max+max(size/10, 1)
	}
	if s.log {
		s.min, s.max = min(max(math.Floor(s.min), -300), 299), max(min(math.Ceil(s.max), 300), -299)
	}
	s.placeTicks(a.Whole || a.Log)
	return s
}

func (s scale) transform(v float64) float64 {
	if s.log {
		return math.Log10(v)
	}
	return v
}

// at returns the pixel of v, which is not finite if v is not.
func (s scale) at(v float64) float64 {
	if v = s.transform(v); !finite(v) {
		return v
	}
	// Renderers drop a path with huge coordinates, even if it is clipped.
	return s.from + min(max((v-s.min)/(s.max-s.min), -100), 100)*(s.to-s.from)
}

// placeTicks puts about six ticks at multiples of 1, 2 or 5 times a power of ten.
func (s *scale) placeTicks(whole bool) {
	rough := (s.max - s.min) / 7
	if whole {
		rough = max(rough, 1)
	}
	power := int(math.Floor(math.Log10(rough)))
	step := math.Pow10(power)
	switch ratio := rough / step; {
	case ratio > 5:
		step, power = 10*step, power+1
	case ratio > 2:
		step *= 5
	case ratio > 1:
		step *= 2
	}
	magnitude := int(math.Floor(math.Log10(max(math.Abs(s.min), math.Abs(s.max)))))
	for k := math.Ceil(s.min/step - 1e-9); k*step <= s.max+1e-9*step && len(s.ticks) < 12; k++ {
		v := k * step
		t := tick{value: v, text: decimal(v, -power)}
		switch {
		case s.log:
			t = tick{math.Pow10(int(v)), "10", decimal(v, 0)}
		case k == 0:
			t.text = "0"
		case magnitude < -3 || magnitude > 5:
			t.text, t.exponent = decimal(v/math.Pow10(magnitude), magnitude-power)+"×10", decimal(float64(magnitude), 0)
		}
		s.ticks = append(s.ticks, t)
	}
}

func decimal(v float64, places int) string {
	if v == 0 {
		return "0"
	}
	return strings.Replace(strconv.FormatFloat(v, 'f', max(places, 0), 64), "-", "−", 1)
}
