package waf

import (
	"errors"
	"math"
	"net/http"
	"net/netip"
	"slices"
	"strconv"

	"github.com/corazawaf/coraza/v3/experimental/plugins/plugintypes"
	"github.com/corazawaf/coraza/v3/types"

	"charon.dev/proxy/internal/origin"
)

const malformedBodyRule = 200002

// transaction adds the methods that Coraza's transactions have but its public interface leaves out.
type transaction interface {
	types.Transaction
	RemoveRuleByID(id int)
	RemoveRuleByIDRange(start, end int)
	Variables() plugintypes.TransactionVariables
}

// verdict holds nothing that the client sent, since any of it may be a credential.
type verdict struct {
	blocked bool
	rules   []int
}

// inspect calls yield every few rules. If that fails, it skips the remaining rules and returns the error.
func (s ruleSet) inspect(r *http.Request, client netip.Addr, seen subject, content body, yield func() error) (verdict, error) {
	tx, ok := s.NewTransaction().(transaction)
	if !ok {
		return verdict{}, errors.New("this version of Coraza cannot exclude rules")
	}
	defer tx.Close()
	logger, ok := tx.DebugLogger().(*checkpointLogger)
	if !ok {
		return verdict{}, errors.New("this version of Coraza cannot be paused")
	}
	var stopped error
	logger.checkpoint = func() {
		if stopped != nil {
			return
		}
		if stopped = yield(); stopped != nil {
			// An interruption would not do, because Coraza ignores it when it only detects.
			tx.RemoveRuleByIDRange(0, math.MaxInt)
		}
	}
	// Coraza keeps closed transactions for reuse, which must not keep the request alive.
	defer func() { logger.checkpoint = nil }()
	for _, id := range seen.excluded {
		tx.RemoveRuleByID(id)
	}
	if content.excusesParser() {
		tx.RemoveRuleByID(malformedBodyRule)
	}
	describe(tx, r, client, seen)
	tx.Variables().RequestBodyProcessor().(interface{ Set(string) }).Set(content.parser)
	if tx.ProcessRequestHeaders() == nil {
		if _, _, err := tx.WriteRequestBody(content.start); err != nil {
			return verdict{}, err
		}
		if _, err := tx.ProcessRequestBody(); err != nil {
			return verdict{}, err
		}
	}
	if stopped != nil {
		return verdict{}, stopped
	}
	found := verdict{blocked: tx.IsInterrupted()}
	for _, match := range tx.MatchedRules() {
		// Rules without a severity only keep the score.
		if rule := match.Rule(); rule.Severity() != types.RuleSeverityUnset && !slices.Contains(found.rules, rule.ID()) {
			found.rules = append(found.rules, rule.ID())
		}
	}
	return found, nil
}

// inspectedSize returns the number of bytes that the rules will read.
func inspectedSize(r *http.Request, content body) int {
	size := len(r.RequestURI) + len(content.start)
	for name, values := range r.Header {
		for _, value := range values {
			size += len(name) + len(value)
		}
	}
	return size
}

// describe gives Coraza the request's address, target and headers.
func describe(tx transaction, r *http.Request, client netip.Addr, seen subject) {
	method, proto := r.Method, "HTTP/"+strconv.Itoa(r.ProtoMajor)+"."+strconv.Itoa(r.ProtoMinor)
	if origin.IsExtendedConnect(r) {
		// It reaches the upstream as a GET.
		method = http.MethodGet
	}
	tx.ProcessConnection(client.String(), 0, "", 0)
	tx.ProcessURI(seen.path+seen.query, method, proto)
	for name, values := range r.Header {
		if name == ":protocol" {
			continue
		}
		if slices.Contains(seen.masked, name) {
			name = "Masked-" + name
		}
		for _, value := range values {
			tx.AddRequestHeader(name, value)
		}
	}
	// Go keeps these two out of the header map.
	tx.AddRequestHeader("Host", r.Host)
	for _, coding := range r.TransferEncoding {
		tx.AddRequestHeader("Transfer-Encoding", coding)
	}
}
