hosts:
  default/app:
    status:
      url: http://app.example.com
      domains:
        - app.example.com
      policies:
        - default/slow
      conditions:
        - Ready=True (Serving) Serving http://app.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic: []
entries:
  addressSets default/office/allow:
    prefixes:
      - 192.0.2.0/24
  addressSets default/office/deny:
    prefixes: []
  addressSets default/slow/exempt:
    prefixes: []
  sites default/app:
    domains:
      - app.example.com
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: charon_rules
            steps:
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: default/office/deny
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_refuse
                    status: 403
                    gate: AccessList
              - match:
                  - not:
                      - charon_client:
                          set: default/office/allow
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_refuse
                    status: 403
                    gate: AccessList
              - match:
                  - not:
                      - charon_client:
                          set: default/slow/exempt
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_rate_limit
                    bucket: default/app default/slow
                    per_second: 5
                    burst: 10
              - handle:
                  - handler: charon_forward
                    headers:
                      request:
                        set:
                          X-Real-Ip:
                            - "{http.vars.client_ip}"
                          X-Forwarded-Port:
                            - "{http.vars.charon_port}"
                    backends:
                      - pods: default/app:80
                        address: 10.96.0.10:80
                        transport:
                          timeout: 60000ms
            rules:
              - match:
                  type: Exact
                  path: /metrics
                steps:
                  - 0
                  - 1
                  - 2
                  - 3
              - match:
                  type: Exact
                  path: /open
                steps:
                  - 3
              - match:
                  type: Exact
                  path: /metrics
                steps:
                  - 0
                  - 1
                  - 2
                guard: true
              - match:
                  type: Prefix
                  path: /admin
                  case_sensitive: true
                steps:
                  - 0
                  - 1
                  - 3
              - match:
                  type: Prefix
                  path: /admin
                  case_sensitive: true
                steps:
                  - 0
                  - 1
                guard: true
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 3
