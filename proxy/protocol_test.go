package main

import (
	"bytes"
	"encoding/json"
	"maps"
	"net/http"
	"os"
	"reflect"
	"strings"
	"testing"

	"charon.dev/proxy/internal/table"
)

// protocolExchange is one step of the conversation that scripts/control-fixture.ts writes from the operator's schemas.
type protocolExchange struct {
	Name, Method, Path string
	// Body is the text that the operator's own encoder made.
	Body   string
	Status int
	Answer object
}

func TestTheProxyAnswersTheOperatorsMessagesAsItsSchemasExpect(t *testing.T) {
	var exchanges []protocolExchange
	check(json.Unmarshal(must(os.ReadFile("testdata/golden/control.json")), &exchanges))
	requests := map[string]any{"/session": new(table.Claim), "/fill": new(table.Offer), "/apply": new(table.Batch)}
	p := start(t, options{})
	for _, exchange := range exchanges {
		if exchange.Body != "" {
			decoder := json.NewDecoder(bytes.NewBufferString(exchange.Body))
			decoder.DisallowUnknownFields()
			path, _, _ := strings.Cut(exchange.Path, "?")
			if err := decoder.Decode(requests[path]); err != nil {
				t.Errorf("%s: the proxy does not read the whole request: %v", exchange.Name, err)
			}
		}
		request := must(http.NewRequest(exchange.Method, "https://"+p.address("9443")+exchange.Path, bytes.NewBufferString(exchange.Body)))
		request.Header.Set("Charon-Session", p.session)
		response := read(must(p.control.Do(request)))
		var answer object
		if response.body != "" {
			check(json.Unmarshal([]byte(response.body), &answer))
		}
		if session, ok := answer["session"].(string); ok {
			p.session = session
		}
		if response.StatusCode != exchange.Status || !reflect.DeepEqual(stable(answer), exchange.Answer) {
			t.Errorf("%s: got %d %s, want %d %v", exchange.Name, response.StatusCode, response.body, exchange.Status, exchange.Answer)
		}
	}
	equal(t, p.get("a.test", "/").body, "größer")
}

// stable blanks what differs between runs, and what grows with the proxy's features rather than with the protocol.
func stable(answer object) object {
	if _, ok := answer["session"].(string); ok {
		answer["session"] = ""
	}
	if _, ok := answer["features"].([]any); ok {
		answer["features"] = []any{}
	}
	if tables, ok := answer["tables"].(object); ok {
		maps.DeleteFunc(tables, func(_ string, rows any) bool { return len(rows.(object)) == 0 })
	}
	return answer
}
