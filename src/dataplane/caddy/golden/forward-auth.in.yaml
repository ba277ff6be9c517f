# A break-glass covers every host, and lifts no auth service.
kind: Secret
metadata: {name: break-glass, namespace: charon}
stringData:
  suspension: '{"id": "1", "until": "2999-01-01T00:00:00Z", "hosts": [], "actor": "test", "reason": ""}'
---
kind: Service
metadata: {name: app}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: Service
metadata: {name: authelia, namespace: auth}
spec: {clusterIP: 10.96.0.20, ports: [{name: http, port: 9091}]}
---
kind: SecurityPolicy
metadata: {name: authelia, namespace: auth}
spec:
  sharedWith: ["*"]
  blockExploits: true
  forwardAuth:
    url: http://authelia.auth.svc:9091/api/authz/forward-auth
    copyHeaders: [Remote-User, Remote-Groups]
---
kind: SecurityPolicy
metadata: {name: outside}
spec:
  forwardAuth:
    url: https://auth.example.com/oauth2/auth?allowed_groups=ops
    signInUrl: /oauth2/start
    copyHeaders: [Authorization]
    requestHeaders: {X-Tenant: "{env.HOME}"}
    method: HEAD
    timeout: 2s
---
# Only the location that names this policy is closed.
kind: SecurityPolicy
metadata: {name: gone}
spec:
  forwardAuth: {url: "http://nobody.auth.svc.cluster.local/", copyHeaders: [X-Email]}
---
kind: ProxyHost
metadata: {name: app}
spec:
  domains: [app.example.com]
  upstream: {service: app}
  tls: {enabled: false}
  securityPolicy: auth/authelia
  locations:
    - {path: /open, securityPolicy: ""}
    - {path: /ops, securityPolicy: outside}
    - {path: /broken, securityPolicy: gone}
