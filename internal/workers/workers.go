// Package workers runs the tasks of a loop on several goroutines.
//
// Which worker takes which task is left to chance. A loop gives bit-identical
// results for any number of workers if each task writes its own outputs, by
// arithmetic that depends on the task's index alone.
package workers

import (
	"runtime"
	"sync/atomic"
	"time"
)

// linger is how long an idle goroutine polls before it gives up its processor.
// Waking a thread takes as long as a product of order 150, and solvers call
// such products in quick succession.
const linger = 2 * time.Millisecond

// Pool runs one loop at a time. Its helper goroutines start on demand and end
// when they have been idle for a moment, so it needs no closing.
type Pool struct {
	running []atomic.Bool // by worker; worker 0 is the caller
	current atomic.Pointer[loop]
}

type loop struct {
	do       func(worker, task int)
	tasks    int64
	next     atomic.Int64
	left     atomic.Int64
	done     chan struct{}
	panicked atomic.Pointer[any]
}

// New returns a pool of n workers, but at least 1 and at most GOMAXPROCS.
func New(n int) *Pool {
	if n > 1 {
		n = min(n, runtime.GOMAXPROCS(0))
	}
	return &Pool{running: make([]atomic.Bool, max(n, 1))}
}

// Size returns the number of workers, the caller included.
func (p *Pool) Size() int { return len(p.running) }

// Run calls do once for each task from 0 to tasks-1, starting them in that
// order, and returns when all have ended. Calls that overlap in time get
// different workers, from 0 to Size()-1. A task must not call Run. If a task
// panics, so does Run. With one worker or one task, Run allocates nothing.
func (p *Pool) Run(tasks int, do func(worker, task int)) {
	if p.Size() == 1 || tasks <= 1 {
		for task := range tasks {
			do(0, task)
		}
		return
	}
	l := &loop{do: do, tasks: int64(tasks), done: make(chan struct{})}
	l.left.Store(l.tasks)
	p.current.Store(l)
	for worker := 1; worker < min(p.Size(), tasks); worker++ {
		if p.running[worker].CompareAndSwap(false, true) {
			go p.help(worker)
		}
	}
	l.work(0)
	if !poll(func() bool { return l.left.Load() == 0 }) {
		<-l.done
	}
	if value := l.panicked.Load(); value != nil {
		panic(*value)
	}
}

// help works on each loop that appears, until none has for a while.
func (p *Pool) help(worker int) {
	open := func() bool {
		l := p.current.Load()
		return l.next.Load() < l.tasks
	}
	for {
		for poll(open) {
			p.current.Load().work(worker)
		}
		p.running[worker].Store(false)
		// A loop that began just now may have counted on this helper.
		if !open() || !p.running[worker].CompareAndSwap(false, true) {
			return
		}
	}
}

// work takes tasks until none is left to start.
func (l *loop) work(worker int) {
	for task := l.next.Add(1) - 1; task < l.tasks; task = l.next.Add(1) - 1 {
		l.runTask(worker, int(task))
	}
}

func (l *loop) runTask(worker, task int) {
	defer func() {
		if value := recover(); value != nil {
			kept := value // only this copy escapes, and only after a panic
			l.panicked.CompareAndSwap(nil, &kept)
		}
		if l.left.Add(-1) == 0 {
			close(l.done)
		}
	}()
	if l.panicked.Load() == nil {
		l.do(worker, task)
	}
}

// poll reports whether ready became true within the time to linger.
func poll(ready func() bool) bool {
	if ready() {
		return true
	}
	for start := time.Now(); time.Since(start) < linger; runtime.Gosched() {
		for range 2000 {
			if ready() {
				return true
			}
		}
	}
	return false
}
