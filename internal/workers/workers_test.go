package workers

import (
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/forall/forall/internal/testenv"
)

// newPool returns a pool of n workers, however few processors there are.
func newPool(n int) *Pool { return &Pool{running: make([]atomic.Bool, n)} }

func TestEachTaskRunsOnceOnAWorkerOfItsOwn(t *testing.T) {
	for _, size := range []int{1, 2, 5} {
		p := newPool(size)
		busy := make([]atomic.Bool, size)
		for tasks := range 60 {
			runs := make([]int, tasks)
			p.Run(tasks, func(worker, task int) {
				if busy[worker].Swap(true) {
					t.Errorf("worker %d has two tasks at once", worker)
				}
				runs[task]++
				runtime.Gosched()
				busy[worker].Store(false)
			})
			for task, n := range runs {
				if n != 1 {
					t.Fatalf("%d workers: task %d of %d ran %d times", size, task, tasks, n)
				}
			}
		}
	}
}

// Each task waits for the other, so the loop ends only if a helper takes part.
func TestHelpersEndWhenIdleAndComeBack(t *testing.T) {
	p := newPool(2)
	for range 3 {
		meet := make(chan struct{})
		var slowTaskEnded bool
		p.Run(2, func(worker, _ int) {
			if worker == 0 {
				meet <- struct{}{}
				return
			}
			<-meet
			time.Sleep(2 * linger) // the caller stops polling, and blocks
			slowTaskEnded = true
		})
		if !slowTaskEnded {
			t.Fatal("Run returned before its tasks")
		}
		for deadline := time.Now().Add(time.Minute); p.running[1].Load(); time.Sleep(linger) {
			if time.Now().After(deadline) {
				t.Fatal("the helper did not end")
			}
		}
	}
}

func TestPanicReachesTheCaller(t *testing.T) {
	p := newPool(3)
	func() {
		defer func() {
			if value := recover(); value != "task 7" {
				t.Errorf("recovered %v", value)
			}
		}()
		p.Run(20, func(_, task int) {
			if task == 7 {
				panic("task 7")
			}
		})
	}()
	var count atomic.Int32
	if p.Run(20, func(_, _ int) { count.Add(1) }); count.Load() != 20 {
		t.Errorf("%d of 20 tasks ran after the panic", count.Load())
	}
}

func TestSizeIsWithinBounds(t *testing.T) {
	if low, high := New(-1).Size(), New(1<<30).Size(); low != 1 || high != runtime.GOMAXPROCS(0) {
		t.Errorf("sizes %d and %d", low, high)
	}
}

func TestOneWorkerDoesNotAllocate(t *testing.T) {
	p := New(1)
	testenv.NoAllocations(t, func() { p.Run(10, func(_, _ int) {}) })
}
