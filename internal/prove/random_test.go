package prove_test

import (
	"testing"

	"github.com/forall/forall/internal/prove"
	"github.com/forall/forall/internal/provetest"
	"github.com/forall/forall/internal/testenv"
)

func TestBoundIsNeverBelowASample(t *testing.T) {
	seeds := 600
	if testenv.Long() {
		seeds = 20000
	} else if testing.Short() {
		seeds = 60
	}
	counts := map[prove.Obstacle]int{}
	for seed := range seeds {
		obstacle, err := provetest.CheckBound(uint64(seed))
		if counts[obstacle]++; err != nil {
			t.Error(err)
		}
	}
	if t.Log(counts); counts[prove.None] < seeds/2 || counts[prove.Violated] < seeds/10 {
		t.Errorf("too few were decided: %v", counts)
	}
}
