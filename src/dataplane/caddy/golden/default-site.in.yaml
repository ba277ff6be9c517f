# Each entry point has one default site, from a trusted namespace. None gets a certificate of its own.
{kind: Secret, metadata: {name: main, namespace: platform}, certificateFor: [main.test]}
---
{kind: Certificate, metadata: {name: main, namespace: platform}, spec: {domains: [main.test], customSecret: main}}
---
kind: ProxyHost
metadata: {name: tenant, creationTimestamp: "2030-01-01T00:00:00Z"}
spec: {domains: ["*"], redirect: {to: "https://tenant.test"}}
---
kind: ProxyHost
metadata: {name: first, namespace: platform, creationTimestamp: "2030-01-02T00:00:00Z"}
spec: {domains: ["*"], redirect: {to: "https://main.test"}}
---
kind: ProxyHost
metadata: {name: second, namespace: platform, creationTimestamp: "2030-01-03T00:00:00Z"}
spec: {domains: ["*"], entryPoints: [default, internal], redirect: {to: "https://intranet.test"}, tls: {certificate: main}}
