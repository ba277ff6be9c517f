package waf

import "github.com/corazawaf/coraza/v3/debuglog"

// callsPerCheckpoint keeps the clock from being read thousands of times in an ordinary inspection.
const callsPerCheckpoint = 16

// checkpointLogger is a debug logger that logs nothing, and calls a function while Coraza evaluates rules.
//
// Coraza has no way to pause or cancel a transaction. But it gives each transaction a logger of its own, and asks it
// for a debug event before every rule and every value that the rule tests.
type checkpointLogger struct {
	debuglog.Logger
	// checkpoint is nil in the rule set's own logger.
	checkpoint func()
	calls      int
}

func newCheckpointLogger() *checkpointLogger { return &checkpointLogger{Logger: debuglog.Noop()} }

// With is called on the rule set's logger to make a transaction's, and on a transaction's for each chained rule.
func (l *checkpointLogger) With(...debuglog.ContextField) debuglog.Logger {
	if l.checkpoint != nil {
		return l
	}
	return &checkpointLogger{Logger: l.Logger}
}

func (l *checkpointLogger) Debug() debuglog.Event {
	if l.checkpoint != nil {
		if l.calls++; l.calls%callsPerCheckpoint == 0 {
			l.checkpoint()
		}
	}
	return l.Logger.Debug()
}
