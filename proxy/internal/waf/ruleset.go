// Package waf inspects requests with Coraza and the OWASP Core Rule Set.
//
// It does not use Coraza's own Caddy module, which logs whole URLs and matched values, wraps every
// response, and would wait for the body of a gRPC stream.
package waf

import (
	_ "embed"
	"fmt"
	"io"

	"github.com/caddyserver/caddy/v2"
	coreruleset "github.com/corazawaf/coraza-coreruleset/v4"
	"github.com/corazawaf/coraza/v3"
)

//go:embed rules.conf
var rules string

// ruleSets holds one compiled rule set for each variant in use.
var ruleSets = caddy.NewUsagePool()

type variant struct {
	detectOnly    bool
	paranoiaLevel int
}

type ruleSet struct{ coraza.WAF }

func (v variant) compile() (caddy.Destructor, error) {
	engine := "On"
	if v.detectOnly {
		engine = "DetectionOnly"
	}
	setup := fmt.Sprintf(`SecRuleEngine %s
Include @crs-setup.conf.example
SecAction "id:900000,phase:1,pass,nolog,setvar:tx.blocking_paranoia_level=%d"
`, engine, v.paranoiaLevel)
	compiled, err := coraza.NewWAF(coraza.NewWAFConfig().WithRootFS(coreruleset.FS).WithDirectives(setup + rules).
		WithDebugLogger(newCheckpointLogger()).
		WithRequestBodyLimit(inspectedBytes).WithRequestBodyInMemoryLimit(inspectedBytes))
	if err != nil {
		return nil, err
	}
	return ruleSet{compiled}, nil
}

func (s ruleSet) Destruct() error {
	if closer, ok := s.WAF.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}
