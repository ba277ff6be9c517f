kind: Service
metadata: { name: app }
spec: { clusterIP: 10.0.0.1, ports: [{ port: 80 }] }
---
kind: AccessList
metadata: { name: office }
spec: { allow: { addresses: [192.0.2.0/24] } }
---
kind: ProxyHost
metadata: { name: shop }
spec:
  domains: [shop.test]
  tls: { enabled: false }
  upstream: { service: app }
  headers: { request: { set: { X-Site: shop } }, response: { set: { X-Robots-Tag: all } } }
  maxBodySize: 1Mi
  locations:
    - { path: "^/v[0-9]+/(.*)", match: Regex, rewrite: /api/$1 }
    - { path: '\.php$', match: Regex, accessLists: [office] }
    - { path: /legacy., match: StartsWith, replacePrefix: /old. }
    - { path: /health, match: Exact, rewrite: /healthz }
    - { path: /robots.txt, match: Exact, respond: { body: "User-agent: *\nDisallow: /{env.HOME}\n" } }
    - { path: /cart, when: { methods: [post, PUT] }, maxBodySize: 0 }
    - path: /cart
      when: { headers: { X-Canary: always }, cookies: { beta: "1" }, query: { lang: de } }
      headers: { request: { set: { X-Track: canary } }, response: {} }
---
kind: ProxyHost
metadata: { name: parked }
spec:
  domains: [parked.test]
  tls: { enabled: false }
  respond: { status: 410, body: '{"gone":true}', contentType: application/json }
---
kind: ProxyHost
metadata: { name: missing-group }
spec:
  domains: [missing-group.test]
  tls: { enabled: false }
  upstream: { service: app }
  locations: [{ path: "^/(a)", match: Regex, rewrite: /$2 }]
---
kind: ProxyHost
metadata: { name: look-ahead }
spec:
  domains: [look-ahead.test]
  tls: { enabled: false }
  upstream: { service: app }
  locations: [{ path: "^/(?!public)", match: Regex, accessLists: [office] }]
---
kind: ProxyHost
metadata: { name: costly }
spec:
  domains: [costly.test]
  tls: { enabled: false }
  upstream: { service: app }
  locations: [{ path: "a{999}b{999}c{999}d{999}e{999}f{999}g{999}h{999}i{999}j{999}k{999}", match: Regex }]
