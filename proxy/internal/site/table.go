package site

import (
	"encoding/json"
	"errors"
	"net/http"
	"slices"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"charon.dev/proxy/internal/table"
	"charon.dev/proxy/internal/telemetry"
)

var refused = caddyhttp.HandlerFunc(func(http.ResponseWriter, *http.Request) error {
	return caddyhttp.Error(http.StatusServiceUnavailable, errors.New("the site's configuration was refused"))
})

var notFound = caddyhttp.HandlerFunc(func(http.ResponseWriter, *http.Request) error {
	return caddyhttp.HandlerError{StatusCode: http.StatusNotFound}
})

type spec struct {
	Domains []string    `json:"domains"`
	HTTP2   bool        `json:"http2"`
	Routes  []routeSpec `json:"routes"`

	RequestHeaders *requestHeaders `json:"requestHeaders"`
	ErrorPages     string          `json:"errorPages"`
	// EntryPoints is the default one if it is absent, and none if it is empty.
	EntryPoints []string `json:"entryPoints"`
}

// Table finds sites by domain. Reads need the store's read lock.
type Table struct {
	shared *SharedTable
	byKey  map[string]*Site
	// byPlace lists every site that names a domain at an entry point, and the last one serves it. So a domain
	// can move between two sites whichever of them changes first.
	byPlace map[place][]*Site
}

// NewTable returns a table whose sites may refer to the rows of shared, and load their modules as those do.
func NewTable(shared *SharedTable) *Table {
	return &Table{shared: shared, byKey: map[string]*Site{}, byPlace: map[place][]*Site{}}
}

// Match returns the site for a normalized name at an entry point, if any, and which of its domains matched.
func (t *Table) Match(entryPoint, name string) (*Site, string) {
	claimants := t.byPlace[place{entryPoint, name}]
	if len(claimants) == 0 {
		name = Wildcard(name)
		claimants = t.byPlace[place{entryPoint, name}]
	}
	if len(claimants) == 0 {
		name = AnyDomain
		claimants = t.byPlace[place{entryPoint, name}]
	}
	if len(claimants) == 0 {
		return nil, ""
	}
	return claimants[len(claimants)-1], name
}

// Traffic returns every site's counters by key.
func (t *Table) Traffic() map[string]*telemetry.Traffic {
	traffic := make(map[string]*telemetry.Traffic, len(t.byKey))
	for key, site := range t.byKey {
		traffic[key] = &site.Traffic
	}
	return traffic
}

// Prepare stages even a refused site, which answers 503, so that another tenant's wildcard does not get its requests.
func (t *Table) Prepare(key string, value json.RawMessage) (table.Staged, error) {
	var spec spec
	err := caddy.StrictUnmarshalJSON(value, &spec)
	site := &Site{Key: key, HTTP2: spec.HTTP2}
	site.ErrorPages = spec.ErrorPages
	if site.entryPoints = spec.EntryPoints; site.entryPoints == nil {
		site.entryPoints = onlyDefault
	}
	site.open(t.shared.shares, key)
	for _, domain := range spec.Domains {
		if domain = Normalize(domain); domain != "" {
			site.domains = append(site.domains, domain)
		}
	}
	if err == nil {
		compiler := compiler{modules: &site.modules, site: site, shared: t.shared, requestHeaders: spec.RequestHeaders}
		site.Handler, err = compiler.routes(spec.Routes, notFound)
	}
	if err != nil {
		site.Handler = refused
	}
	commit := func() {
		if previous := t.byKey[key]; previous != nil && err != nil && len(site.domains) == 0 {
			site.domains, site.entryPoints = previous.domains, previous.entryPoints
		}
		t.put(site)
	}
	return table.Staged{Commit: commit, Discard: site.Release}, err
}

func (t *Table) Delete(key string) {
	if site := t.byKey[key]; site != nil {
		t.withdraw(site)
		site.end()
	}
}

func (t *Table) put(site *Site) {
	if previous := t.byKey[site.Key]; previous != nil {
		site.Lineage = previous.Lineage
		t.withdraw(previous)
	} else {
		site.Lineage = new(Lineage)
	}
	t.byKey[site.Key] = site
	site.current.Store(site)
	for at := range site.places {
		t.byPlace[at] = append(t.byPlace[at], site)
	}
}

func (t *Table) withdraw(site *Site) {
	site.withdrawn = true
	delete(t.byKey, site.Key)
	for at := range site.places {
		others := slices.DeleteFunc(t.byPlace[at], func(claimant *Site) bool { return claimant == site })
		if len(others) == 0 {
			delete(t.byPlace, at)
		} else {
			t.byPlace[at] = others
		}
	}
	site.Release()
}
