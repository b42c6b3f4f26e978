package sip_test

import (
	"runtime"
	"testing"

	"github.com/forall/forall"
	"github.com/forall/forall/cases"
	"github.com/forall/forall/sip"
)

// A limit of what a solve really allocates must be refused, and a few times that accepted.
func TestMemoryGuardIsTight(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	const packing = 1 << 20 // the kernels' buffers, whatever the problem
	path := cases.RandomLinearSIPLOG(20, 1, 1).Problem(1)
	path.Start = nil
	for _, p := range []sip.Problem{lowPass(151, 0.3, 0.34), path} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		solve(t, p, sip.Settings{})
		runtime.ReadMemStats(&after)
		used := int64(after.TotalAlloc - before.TotalAlloc)
		if _, err := sip.NewSolver(p, sip.Settings{Settings: forall.Settings{MaxMemory: used - packing}}); err == nil {
			t.Errorf("a solve that takes %d bytes was allowed fewer", used)
		}
		if _, err := sip.NewSolver(p, sip.Settings{Settings: forall.Settings{MaxMemory: 4 * used}}); err != nil {
			t.Errorf("a solve takes %d bytes, but: %v", used, err)
		}
	}
}
