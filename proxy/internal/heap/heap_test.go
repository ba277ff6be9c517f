package heap

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestRoomFollowsThePaceOfCollections(t *testing.T) {
	for lasted, want := range map[time.Duration]int{0: maxPercent, interval: 100, interval * 4 / 5: 125, time.Hour: minPercent} {
		if got := nextPercent(100, lasted); got != want {
			t.Errorf("after %v: got %d, want %d", lasted, got, want)
		}
	}
}

func TestFrequentCollectionsWidenTheRoom(t *testing.T) {
	t.Setenv("GOGC", "")
	Govern()
	percent := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); runtime.GC() {
		if metrics.Read(percent); percent[0].Value.Uint64() == maxPercent {
			return
		}
	}
	t.Error("GOGC did not change")
}
