// Package control is the API through which the operator writes the tables.
package control

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"

	"go.uber.org/zap"

	"charon.dev/proxy/internal/table"
	"charon.dev/proxy/internal/telemetry"
)

// ProbeHeader marks a request that is meant for a site, not for this API.
const ProbeHeader = "Charon-Probe"

const (
	sessionHeader   = "Charon-Session"
	maxBatchBytes   = 512 << 20
	maxOpeningBytes = 64 << 10
)

type api struct {
	store *table.Store
	log   *zap.Logger
}

// opened is the answer that begins a session.
type opened struct {
	Protocol int      `json:"protocol"`
	Features []string `json:"features"`
	table.Inventory
}

// Handler does no authentication of its own: serve it only under Credentials.Server.
func Handler(store *table.Store, probes http.Handler, recent *telemetry.Recent, log *zap.Logger) http.Handler {
	a := api{store, log}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /session", opening(store.OpenSession))
	mux.HandleFunc("POST /fill", opening(store.OpenFill))
	mux.HandleFunc("DELETE /session", func(w http.ResponseWriter, r *http.Request) {
		store.CloseSession(r.Header.Get(sessionHeader))
		w.WriteHeader(http.StatusNoContent)
	})
	mux.HandleFunc("GET /session", a.inSession(func(w http.ResponseWriter, r *http.Request) {
		store.NoteIdle(r.Header.Get(sessionHeader))
		w.WriteHeader(http.StatusNoContent)
	}))
	mux.HandleFunc("GET /tables", a.tables)
	mux.HandleFunc("GET /logs", func(w http.ResponseWriter, _ *http.Request) {
		reply(w, http.StatusOK, map[string]any{"entries": recent.Entries()})
	})
	mux.HandleFunc("POST /apply", a.inSession(a.apply))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header[ProbeHeader] != nil {
			probes.ServeHTTP(w, r)
		} else {
			mux.ServeHTTP(w, r)
		}
	})
}

// opening serves a request for a session. An empty body, which version 1 of the protocol sends, reads as the zero value.
func opening[Request any](open func(Request) (table.Inventory, *table.Denial)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var request Request
		err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxOpeningBytes)).Decode(&request)
		if err != nil && !errors.Is(err, io.EOF) {
			fail(w, http.StatusBadRequest, err)
			return
		}
		inventory, denial := open(request)
		if denial != nil {
			reply(w, http.StatusConflict, denial)
			return
		}
		// A proxy without a complete sync holds few of the rows, so their list is the shorter way.
		if inventory.Synced && r.URL.Query().Get("digests") == "true" {
			inventory = inventory.Summarized()
		}
		reply(w, http.StatusOK, opened{protocolVersion, features, inventory})
	}
}

func (a api) tables(w http.ResponseWriter, r *http.Request) {
	inventory := a.store.Inventory()
	if query := r.URL.Query(); query.Has("buckets") {
		selected, err := table.ParseBuckets(query.Get("buckets"))
		if err != nil {
			fail(w, http.StatusBadRequest, err)
			return
		}
		inventory.Keep(selected)
	}
	reply(w, http.StatusOK, inventory)
}

func (a api) inSession(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if !a.store.Confirm(r.Header.Get(sessionHeader)) {
			// Closing on a client that is still sending would show it a reset instead of the 409.
			_, _ = io.Copy(io.Discard, http.MaxBytesReader(w, r.Body, maxBatchBytes))
			fail(w, http.StatusConflict, table.ErrStaleSession)
			return
		}
		next(w, r)
	}
}

func (a api) apply(w http.ResponseWriter, r *http.Request) {
	var batch table.Batch
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBatchBytes)).Decode(&batch); err != nil {
		fail(w, http.StatusBadRequest, err)
		return
	}
	refusals, err := a.store.Apply(r.Header.Get(sessionHeader), batch)
	if err != nil {
		fail(w, http.StatusConflict, err)
		return
	}
	for _, refusal := range refusals {
		a.log.Warn("entry refused", zap.String("table", refusal.Table), zap.String("key", refusal.Key), zap.String("error", refusal.Error))
	}
	reply(w, http.StatusOK, map[string]any{"errors": refusals})
}

func fail(w http.ResponseWriter, status int, err error) {
	reply(w, status, map[string]string{"error": err.Error()})
}

func reply(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	// An operator that misses the answer opens a new session and reads the inventory.
	_ = json.NewEncoder(w).Encode(body)
}
