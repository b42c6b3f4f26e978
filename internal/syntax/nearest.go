package syntax

import "strings"

// Nearest returns the candidate that word is most likely a slip for, or "" if
// none is close. Of equally close ones it returns the first.
func Nearest(word string, candidates []string) string {
	const longest = 64 // beyond this the comparison costs more than the hint is worth
	typed := []rune(strings.ToLower(word))
	best, least := "", max(len(typed)/3, 1)+1
	for _, candidate := range candidates {
		meant := []rune(strings.ToLower(candidate))
		if max(len(typed), len(meant)) > longest {
			continue
		}
		if d := distance(typed, meant); d < least && d < max(len(typed), len(meant)) {
			best, least = candidate, d
		}
	}
	return best
}

// distance counts the insertions, deletions, changes and swaps of neighbours
// that turn a into b.
func distance(a, b []rune) int {
	var before, last []int
	for i := range len(a) + 1 {
		row := make([]int, len(b)+1)
		for j := range row {
			switch {
			case i == 0 || j == 0:
				row[j] = i + j
			case a[i-1] == b[j-1]:
				row[j] = last[j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				row[j] = 1 + min(last[j], row[j-1], before[j-2])
			default:
				row[j] = 1 + min(last[j], row[j-1], last[j-1])
			}
		}
		before, last = last, row
	}
	return last[len(b)]
}
