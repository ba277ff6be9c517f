kind: Service
metadata: {name: wiki}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: ProxyHost
metadata: {name: wiki}
spec:
  domains: ["*.wiki.example.com", Wiki.Example.COM., bücher.example]
  upstream: {service: wiki, timeout: 1m30s}
  tls: {http2: false, hsts: {enabled: true, subdomains: true}}
  headers:
    request: {set: {x-json: '{"a":1}', X-Env: "{env.HOME}"}, remove: [x-real-ip]}
    response: {set: {Cache-Control: no-store}, remove: [Server]}
  websockets: false
  compress: true
  maxBodySize: 100Mi
