package text

import "slices"

// Coordinate is the position of an entry in a sparse file, by up to four indices.
type Coordinate [4]int32

// Repeats returns the pairs (earlier, later) of indices into list that hold the
// same coordinate. Most files are sorted, and then it allocates nothing.
func Repeats(list []Coordinate) [][2]int {
	compare := func(i, j int) int { return slices.Compare(list[i][:], list[j][:]) }
	sorted := true
	for i := 1; i < len(list) && sorted; i++ {
		sorted = compare(i-1, i) < 0
	}
	if sorted {
		return nil
	}
	order := make([]int, len(list))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int {
		if c := compare(i, j); c != 0 {
			return c
		}
		return i - j
	})
	var pairs [][2]int
	for k := 1; k < len(order); k++ {
		if list[order[k-1]] == list[order[k]] {
			pairs = append(pairs, [2]int{order[k-1], order[k]})
		}
	}
	return pairs
}
