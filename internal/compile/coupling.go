package compile

import (
	"slices"

	"github.com/forall/forall/internal/expr"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/syntax"
)

// Only conic takes a model whose unknowns are too many for one dense matrix. It
// treats all linear rows of one length alike: either it merges them, and factorises
// each set of unknowns that they tie together, or it keeps them as a dense border.
// So the lesser of those two orders is sure to be needed, and a model that is
// hopeless can be refused after a small part of it has been written out.

// longestTie is the length of the longest rows that are followed.
const longestTie = 8

// ties holds the sets of unknowns that the linear rows of one length join.
type ties struct {
	// parent is, by unknown, one more than the next towards its set's root. At a
	// root it is minus the number of other members, so zero is a set of one.
	parent        []int32
	rows, largest int
}

func (t *ties) root(i int32) int32 {
	for t.parent[i] > 0 {
		i = t.parent[i] - 1
	}
	return i
}

// join adds a row.
func (t *ties) join(unknowns []int32) {
	t.rows++
	for _, i := range unknowns[1:] {
		a, b := t.root(unknowns[0]), t.root(i)
		if a == b {
			continue
		}
		if t.parent[a] > t.parent[b] { // the smaller set goes under the larger
			a, b = b, a
		}
		t.parent[a] += t.parent[b] - 1
		t.parent[b] = a + 1
		t.largest = max(t.largest, 1-int(t.parent[a]))
	}
}

// hasPSD reports whether a model has a psd constraint, with which conic may
// solve the dual problem instead.
func hasPSD(statements []syntax.Statement) bool {
	return slices.ContainsFunc(statements, func(s syntax.Statement) bool {
		constraint, ok := s.(*syntax.Constraint)
		return ok && constraint.Matrix != nil
	})
}

// admitTies refuses a constraint with which the workspace is sure not to fit.
func (c *compiler) admitTies(constraint *Constraint) {
	n := float64(c.N())
	if !c.followTies || 8*n*n <= float64(c.MaxMemory) || c.g.Degree(constraint.Value) != expr.Affine {
		return
	}
	unknowns := c.shortRow(constraint.Value)
	if len(unknowns) < 2 {
		return
	}
	t := &c.ties[len(unknowns)]
	t.parent = append(t.parent, make([]int32, c.N()-len(t.parent))...)
	t.join(unknowns)
	if order := float64(min(t.rows, t.largest)); 8*order*order > float64(c.MaxMemory) {
		constraint.Fail("the constraints tie %s or more unknowns together, and their dense matrix needs more than the limit of %s (Settings.MaxMemory, or -memory): for all %d it needs %s",
			count(order), run.Bytes(float64(c.MaxMemory)), c.N(), run.Bytes(8*n*n))
	}
}

// shortRow returns the unknowns of an affine expression. It returns nil if they
// are more than longestTie, or if one stands twice, and so might cancel.
func (c *compiler) shortRow(id expr.ID) []int32 {
	unknowns, pending := make([]int32, 0, longestTie), []expr.ID{id}
	for steps := 0; len(pending) > 0; steps++ {
		n := c.g.Node(pending[len(pending)-1])
		pending = pending[:len(pending)-1]
		switch {
		case steps > 8*longestTie:
			return nil
		case n.Degree == expr.Free:
		case n.Op != expr.Var:
			pending = append(pending, []expr.ID{n.A, n.B}[:n.Op.Operands()]...)
		case len(unknowns) == longestTie || slices.Contains(unknowns, int32(n.A)):
			return nil
		default:
			unknowns = append(unknowns, int32(n.A))
		}
	}
	return unknowns
}
