package heap

import (
	"runtime/debug"
	"testing"
)

func TestFit(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(228 << 20))
	if got := Fit(2_000_000, 1024); got != 102_400 {
		t.Errorf("%d entries of 1 KiB fit 100 MiB", got)
	}
	if got := Fit(50, 1024); got != 50 {
		t.Errorf("a limit of 50 became %d", got)
	}
}
