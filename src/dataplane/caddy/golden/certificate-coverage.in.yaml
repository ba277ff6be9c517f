kind: Secret
metadata: {name: wildcard, namespace: platform}
certificateFor: ["*.example.com"]
---
kind: Certificate
metadata: {name: wildcard, namespace: platform}
spec: {domains: ["*.example.com"], customSecret: wildcard, issuer: none, sharedWith: [default]}
---
kind: ProxyHost
metadata: {name: partly-covered}
spec: {domains: [a.example.com, deep.a.example.com], redirect: {to: "https://example.org"}}
---
kind: ProxyHost
metadata: {name: not-shared-with, namespace: other}
spec: {domains: [b.example.com], redirect: {to: "https://example.org"}, tls: {force: false}}
