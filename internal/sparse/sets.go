package sparse

import "github.com/forall/forall/internal/grow"

// Sets divides the numbers from 0 to n-1 into disjoint sets. Call Reset, then
// Join, then Number; the fields are valid after that.
type Sets struct {
	// Of gives each number's set, and Place its rank within that set.
	Of, Place []int32

	parent  []int32
	start   []int
	members []int32
}

// Reset puts each of n numbers in a set of its own.
func (s *Sets) Reset(n int) {
	s.parent = grow.Kept(s.parent, n)
	for i := range s.parent {
		s.parent[i] = int32(i)
	}
}

// find returns the least member of i's set.
func (s *Sets) find(i int32) int32 {
	for s.parent[i] != i {
		s.parent[i] = s.parent[s.parent[i]]
		i = s.parent[i]
	}
	return i
}

// Join unites the sets of i and j.
func (s *Sets) Join(i, j int) {
	a, b := s.find(int32(i)), s.find(int32(j))
	s.parent[max(a, b)] = min(a, b)
}

// JoinAll unites the sets of all the members.
func (s *Sets) JoinAll(members []int32) {
	for _, j := range members {
		if s.parent[j] != s.parent[members[0]] {
			s.Join(int(members[0]), int(j))
		}
	}
}

// Number numbers the sets in the order of their least members.
func (s *Sets) Number() {
	n := len(s.parent)
	s.Of, s.Place, s.members = grow.Kept(s.Of, n), grow.Kept(s.Place, n), grow.Kept(s.members, n)
	s.start = append(grow.Empty(s.start, n+1), 0)
	for i := range int32(n) {
		if root := s.find(i); root == i {
			s.Of[i] = int32(len(s.start) - 1)
			s.start = append(s.start, 0)
		} else {
			s.Of[i] = s.Of[root]
		}
		s.Place[i] = int32(s.start[s.Of[i]+1])
		s.start[s.Of[i]+1]++
	}
	accumulate(s.start)
	for i, set := range s.Of {
		s.members[s.start[set]+int(s.Place[i])] = int32(i)
	}
}

// Count returns the number of sets.
func (s *Sets) Count() int { return len(s.start) - 1 }

// Members returns the members of a set in ascending order.
func (s *Sets) Members(set int) []int32 { return s.members[s.start[set]:s.start[set+1]] }
