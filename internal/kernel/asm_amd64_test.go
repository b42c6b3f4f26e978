//go:build !purego && gc

package kernel

import "testing"

func TestPathNeedsBothProcessorAndSystem(t *testing.T) {
	const avx2, avx512 = 1 << 5, 1<<5 | 1<<16
	for _, c := range []struct {
		extended, saved uint32
		want            Path
	}{
		{avx512, 0xe7, AVX512},
		{avx512, 0x67, AVX2},
		{avx512, 0x07, AVX2},
		{avx512, 0x03, Go},
		{avx2, 0xe7, AVX2},
		{avx2, 0x03, Go},
		{0, 0xe7, Go},
	} {
		if got := choose(c.extended, c.saved); got != c.want {
			t.Errorf("features %#x, saved state %#x: %v, want %v", c.extended, c.saved, got, c.want)
		}
	}
}
