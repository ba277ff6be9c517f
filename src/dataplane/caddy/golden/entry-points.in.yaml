# Hosts at the entry point `internal`, whose ports are 8080 and 8443; at both; and at one that does not exist.
{kind: Service, metadata: {name: proxy-internal, namespace: charon}, spec: {clusterIP: 10.0.0.9}, addresses: [192.168.1.9]}
---
{kind: Service, metadata: {name: app}, spec: {clusterIP: 10.0.0.1, ports: [{port: 80}]}}
---
{kind: Secret, metadata: {name: lab}, certificateFor: [wiki.test, printer.lab.test]}
---
{kind: Certificate, metadata: {name: lab}, spec: {domains: [wiki.test, printer.lab.test], customSecret: lab}}
---
{kind: ProxyHost, metadata: {name: wiki}, spec: {domains: [wiki.test], entryPoints: [internal], redirect: {to: "https://a.test"}}}
---
# printer.lab.test has a certificate and no host of its own, so its certificate goes where this wildcard is.
{kind: ProxyHost, metadata: {name: lab}, spec: {domains: ["*.lab.test"], entryPoints: [internal, typo], redirect: {to: "https://a.test"}, tls: {force: false}}}
---
{kind: ProxyHost, metadata: {name: both}, spec: {domains: [both.test], entryPoints: [default, internal], redirect: {to: "https://a.test"}}}
---
{kind: ProxyHost, metadata: {name: nowhere}, spec: {domains: [nowhere.test], entryPoints: [typo], redirect: {to: "https://a.test"}, tls: {enabled: false}}}
---
# The older Ingress decides the entry point. The other's path answers 503, rather than fall to the open prefix.
kind: Ingress
metadata: {name: shop, creationTimestamp: "2030-01-01T00:00:00Z"}
spec:
  ingressClassName: charon
  rules: [{host: shop.test, http: {paths: [{path: /, pathType: Prefix, backend: {service: {name: app, port: {number: 80}}}}]}}]
---
kind: Ingress
metadata: {name: admin, creationTimestamp: "2030-01-02T00:00:00Z"}
spec:
  ingressClassName: internal
  rules:
    - {host: shop.test, http: {paths: [{path: /admin, pathType: Prefix, backend: {service: {name: app, port: {number: 80}}}}]}}
    - {host: admin.test, http: {paths: [{path: /, pathType: Prefix, backend: {service: {name: app, port: {number: 80}}}}]}}
