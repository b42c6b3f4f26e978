package compile

import (
	"fmt"
	"math"

	"github.com/forall/forall"
	"github.com/forall/forall/internal/run"
	"github.com/forall/forall/internal/syntax"
	"github.com/forall/forall/internal/text"
)

const (
	// stepsPerNode is how much work, in evaluations, a model may take for each
	// node that it may have. Work that leaves no node behind must end too.
	stepsPerNode = 4
	// stepsPerPoll is the work between two calls of Input.Stop.
	stepsPerPoll = 1 << 15
	// bytesPerNode is what the graph takes for an operation.
	bytesPerNode = 32
	// floatsPerItem is the least memory that a solve takes for each unknown and
	// each constraint, whichever solver runs.
	floatsPerItem = 72
)

// spend accounts for work that is about to be done.
func (c *compiler) spend(steps int, at syntax.Pos) {
	c.steps += int64(steps)
	if c.steps > stepsPerNode*int64(c.Limits.Nodes) || c.g.Len() > c.Limits.Nodes {
		at.Fail("written out, the model has more operations than the limit of %d %s, and may need more than %s",
			c.Limits.Nodes, text.RaiseNodes, run.Bytes(bytesPerNode*float64(c.Limits.Nodes)))
	}
	if c.steps >= c.nextPoll {
		c.nextPoll = c.steps + stepsPerPoll
		if c.Stop != nil && c.Stop() {
			c.stopped = true
			at.Fail("%v", ErrStopped)
		}
	}
}

// foresee refuses work of a known size that cannot fit, before any of it is done.
func (c *compiler) foresee(operations float64, at syntax.Pos) {
	if operations > float64(c.Limits.Nodes) {
		at.Fail("written out, this has about %s operations, above the limit of %d %s: they need about %s",
			count(operations), c.Limits.Nodes, text.RaiseNodes, run.Bytes(bytesPerNode*operations))
	}
}

// project refuses a loop that has just added some nodes, if to add as many again
// so many times would take well over the room that is left.
func (c *compiler) project(grown int, times float64, at syntax.Pos) {
	rest, room := float64(grown)*times, float64(c.Limits.Nodes-c.g.Len())
	if grown > c.Limits.Nodes/64 && rest > 1.5*room {
		c.foresee(float64(c.g.Len())+rest, at)
	}
}

// limitSize refuses a count above Limits.Size. The phrase has one verb, for the count.
func (c *compiler) limitSize(n float64, phrase string, at syntax.Pos) {
	if n > float64(c.Limits.Size) {
		at.Fail("%s, above the limit of %d %s: one vector of that length needs %s",
			fmt.Sprintf(phrase, count(n)), c.Limits.Size, text.RaiseSize, run.Bytes(8*n))
	}
}

// admit refuses so many more unknowns and constraints if they are too many, before they are made.
func (c *compiler) admit(unknowns, constraints float64, at syntax.Pos) {
	unknowns += float64(c.N())
	constraints += float64(len(c.Constraints))
	c.limitSize(unknowns, "the model would have %s unknowns", at)
	c.limitSize(constraints, "the model would have at least %s constraints", at)
	if c.MaxMemory == 0 {
		return
	}
	if err := run.Fits(forall.Settings{MaxMemory: c.MaxMemory}, floatsPerItem*(unknowns+constraints)); err != nil {
		at.Fail("for %s unknowns and %s constraints alone, %v", count(unknowns), count(constraints), err)
	}
}

// count writes a number of things in full, unless it is absurd.
func count(n float64) string {
	if n >= 1e15 {
		return fmt.Sprintf("%.3g", n)
	}
	return fmt.Sprintf("%.0f", n)
}

// frame is a call of a let that is in progress.
type frame struct {
	call  *syntax.Call
	began int64 // the steps before it
	// heaviest is the work of its costliest call so far, and streak the number
	// of levels through which that work had grown steeply.
	heaviest int64
	streak   int
	recurs   bool // has it come to its own call again?
}

// enter begins a call of a let.
func (c *compiler) enter(call *syntax.Call) {
	if len(c.frames) >= c.Limits.Depth {
		call.Fail("calls of %s nest deeper than the limit of %d %s", call.Func, c.Limits.Depth, text.RaiseDepth)
	}
	if top := len(c.frames) - 1; top >= 0 && c.frames[top].call == call {
		c.frames[top].recurs = true
	}
	c.frames = append(c.frames, frame{call: call, began: c.steps})
}

// leave ends the innermost call. If the work has multiplied at each of many
// levels, it is taken to go on doing so in the calls that wait at the same place,
// so that a runaway recursion is refused long before it has used up the limit.
func (c *compiler) leave() {
	const steep, levels, allowance = 1.4, 10, 16
	top := len(c.frames) - 1
	done, work := c.frames[top], c.steps-c.frames[top].began
	c.frames = c.frames[:top]
	if top == 0 {
		return
	}
	growth, streak := float64(work)/float64(max(done.heaviest, 1)), 0
	if growth >= steep {
		streak = done.streak + 1
	}
	if caller := &c.frames[top-1]; work > caller.heaviest {
		caller.heaviest, caller.streak = work, streak
	}
	if !done.recurs || streak < levels || work < int64(c.Limits.Nodes/16) {
		return
	}
	waiting := 0
	for waiting < top && c.frames[top-1-waiting].call == done.call {
		waiting++
	}
	projected := float64(work) / stepsPerNode * math.Pow(growth, float64(waiting))
	if projected > allowance*float64(c.Limits.Nodes) {
		c.foresee(projected, done.call.Pos)
	}
}
