package text

import (
	"math"
	"strconv"
	"strings"
)

// ParseFloat reads a finite decimal number. It also takes Fortran's D exponent
// and the Unicode minus, and refuses NaN, infinities and hexadecimal.
func ParseFloat(s string) (float64, bool) {
	if !isDecimal(s) {
		s = strings.Map(plainCharacter, s)
		if !isDecimal(s) {
			return 0, false
		}
	}
	v, err := strconv.ParseFloat(s, 64)
	return v, err == nil
}

func plainCharacter(r rune) rune {
	switch r {
	case 'D', 'd':
		return 'e'
	case '−', '–':
		return '-'
	}
	return r
}

func isDecimal(s string) bool {
	for i := range len(s) {
		if c := s[i]; (c < '0' || c > '9') && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return false
		}
	}
	return true
}

// parseWhole reads a whole number, also when it is written as 3.0 or 1e3.
func parseWhole(s string) (float64, bool) {
	if n, err := strconv.Atoi(s); err == nil {
		return float64(n), true
	}
	v, ok := ParseFloat(s)
	return v, ok && v == math.Trunc(v)
}
