package upstream

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
)

func TestAPickLooksAtFewPodsOfALargeRow(t *testing.T) {
	var spec PodsSpec
	for i := range 5000 {
		spec.Ready = append(spec.Ready, PodSpec{Address: fmt.Sprintf("10.0.%d.%d:80", i/250, i%250)})
	}
	large := newPool(spec, "", nil)
	for _, wanted := range []preference{{}, {roundRobin: true}, {key: 2}, {key: large.ready[4999].key}} {
		looks := 0
		if large.pick(wanted, "", func(*pod) bool { looks++; return true }) == nil || looks > 40 {
			t.Errorf("%+v: looked at %d pods", wanted, looks)
		}
	}
}

func TestAllRequestsTogetherKeepABoundedPartOfTheirBodies(t *testing.T) {
	var shared allowance
	send := func(size int) *body {
		sent := newBody(&http.Request{Body: io.NopCloser(strings.NewReader(strings.Repeat("x", size))), ContentLength: -1}, &shared)
		if n, err := io.Copy(io.Discard, sent.open()); n != int64(size) || err != nil {
			t.Fatalf("read %d of %d bytes: %v", n, size, err)
		}
		return sent
	}
	var kept []*body
	for range 40 {
		if sent := send(mostKept - 1); sent.rewind() {
			kept = append(kept, sent)
		}
	}
	if want := sharedKept / (mostKept - alwaysKept); len(kept) != want {
		t.Errorf("%d large bodies were kept, want %d", len(kept), want)
	}
	if !send(alwaysKept - 1).rewind() {
		t.Error("a small body was not kept")
	}
	for _, sent := range kept {
		sent.commit()
	}
	if used := shared.used.Load(); used != 0 {
		t.Errorf("%d bytes were not given back", used)
	}
}
