package match

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
)

// verdictOf has a letter for each match: T if it takes the request, g if it only guards it, and ? if it is ambiguous.
func verdictOf(t *testing.T, specs []Spec, r *http.Request) (verdict string) {
	for _, spec := range specs {
		var list List
		if err := cmp.Or(list.Add(spec, true), list.Add(spec, false)); err != nil {
			t.Fatal(err)
		}
		switch taker, guards, err := list.Pick(r); {
		case errors.Is(err, ErrAmbiguous):
			verdict += "?"
		case err != nil:
			return "too long"
		case taker >= 0 && len(guards) == 0:
			t.Errorf("%+v takes %s without guarding it", spec, r.URL)
		case taker >= 0:
			verdict += "T"
		case len(guards) > 0:
			verdict += "g"
		default:
			verdict += "."
		}
	}
	return verdict
}

func TestMatchingAgreesWithTheOperatorsModel(t *testing.T) {
	var fixture struct {
		Matches []Spec
		Cases   []struct {
			Path, Method, Query, Verdict string
			Headers                      []Pair
		}
	}
	text, err := os.ReadFile("../../testdata/golden/matches.json")
	if err = cmp.Or(err, json.Unmarshal(text, &fixture)); err != nil || len(fixture.Cases) == 0 {
		t.Fatal("the fixture has no cases: ", err)
	}
	for _, c := range fixture.Cases {
		r := httptest.NewRequest(cmp.Or(c.Method, "GET"), "http://a.test"+c.Path+"?"+c.Query, nil)
		for _, header := range c.Headers {
			r.Header.Add(header.Name, header.Value)
		}
		if got := verdictOf(t, fixture.Matches, r); got != c.Verdict {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
