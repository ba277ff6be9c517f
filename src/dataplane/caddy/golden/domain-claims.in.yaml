kind: Namespace
metadata: {name: team, annotations: {charon.dev/allowed-domains: "*.team.example.com, old.example.com"}}
---
kind: ProxyHost
metadata: {name: older, namespace: team, creationTimestamp: "2024-01-01T00:00:00Z"}
spec:
  domains: [old.example.com, served.team.example.com, bank.example.com]
  redirect: {to: "https://example.org/"}
  tls: {enabled: false}
---
kind: ProxyHost
metadata: {name: incumbent, creationTimestamp: "2025-01-01T00:00:00Z"}
spec:
  domains: [OLD.example.com, served.team.example.com]
  redirect: {to: "https://example.org/?from=old", preservePath: false}
  tls: {enabled: false}
status: {domains: [served.team.example.com]}
---
kind: ProxyHost
metadata: {name: disabled, creationTimestamp: "2020-01-01T00:00:00Z"}
spec: {domains: [old.example.com], redirect: {to: "https://example.org"}, enabled: false}
