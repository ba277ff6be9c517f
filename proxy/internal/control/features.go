package control

// protocolVersion is that of the messages. A proxy that reports none speaks version 1.
const protocolVersion = 2

// features names what this proxy can load beyond version 1. The operator holds back a row that needs any other.
// The names are those of ProxyFeature in src/dataplane/plan/rows.ts.
var features = []string{
	// The table "shared", the handler charon_shared, and a site's requestHeaders.
	"sharedRows",
	// The handler charon_rules, and the tables and handlers for pods, outside sign-in, CORS, pages and entry points.
	"trafficRules",
}
