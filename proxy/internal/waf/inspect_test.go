package waf

import (
	"errors"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
)

// This fails if a new version of Coraza no longer calls the checkpoint, or goes on after it.
func TestAnInspectionStopsAtACheckpointWithoutAVerdict(t *testing.T) {
	for _, detectOnly := range []bool{false, true} {
		compiled, err := variant{detectOnly, 1}.compile()
		if err != nil {
			t.Fatal(err)
		}
		content := body{[]byte("[" + strings.Repeat(`"word",`, 200) + `"word"]`), "JSON"}
		inspect := func(yield func() error) (allocations float64, err error) {
			allocations = testing.AllocsPerRun(1, func() {
				_, err = compiled.(ruleSet).inspect(httptest.NewRequest("POST", "/", nil), netip.IPv6Loopback(), subject{path: "/"}, content, yield)
			})
			return allocations, err
		}
		whole, err := inspect(func() error { return nil })
		if err != nil {
			t.Fatal(err)
		}
		stopped, err := inspect(func() error { return errBusy })
		if !errors.Is(err, errBusy) || stopped > whole/2 {
			t.Errorf("detectOnly %v: got %v after %v of %v allocations", detectOnly, err, stopped, whole)
		}
	}
}
