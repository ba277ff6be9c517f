hosts:
  default/app:
    status:
      url: http://app.example.com
      domains:
        - app.example.com
      policies:
        - default/strict
        - platform/company
      conditions:
        - Ready=True (Serving) Serving http://app.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic: []
entries:
  addressSets platform/vpn/allow:
    prefixes:
      - 10.8.0.0/16
  addressSets platform/vpn/deny:
    prefixes: []
  addressSets default/lax/exempt:
    prefixes: []
  addressSets platform/company/exempt:
    prefixes: []
  addressSets default/strict/exempt:
    prefixes: []
  sites default/app:
    domains:
      - app.example.com
    http2: true
    routes:
      - handle:
          - handler: charon_shared
            key: platform/company/headers
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: headers
            response:
              set:
                X-Frame-Options:
                  - ALLOWALL
              deferred: true
      - handle:
          - handler: charon_errors
      - handle:
          - handler: charon_rules
            steps:
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: platform/vpn/deny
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
                          set: platform/vpn/allow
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
                          set: platform/company/exempt
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_rate_limit
                    bucket: default/app platform/company
                    per_second: 10
                    burst: 10
              - match:
                  - not:
                      - charon_client:
                          set: default/strict/exempt
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_rate_limit
                    bucket: default/app default/strict
                    per_second: 1
                    burst: 1
              - match:
                  - not:
                      - not:
                          - charon_exploit: {}
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_refuse
                    status: 403
                    gate: Exploits
              - match:
                  - not:
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_shared
                    key: default/strict:for:platform/company/waf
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
              - match:
                  - not:
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_shared
                    key: platform/company/waf
            rules:
              - match:
                  type: Prefix
                  path: /login
                steps:
                  - 0
                  - 1
                  - 2
                  - 3
                  - 4
                  - 5
                  - 6
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 0
                  - 1
                  - 2
                  - 4
                  - 7
                  - 6
  shared default/strict:for:platform/company/waf:
    routes:
      - handle:
          - handler: charon_waf
            paranoia_level: 2
  shared platform/company/waf:
    routes:
      - handle:
          - handler: charon_waf
            paranoia_level: 1
            presets:
              - Git
  shared platform/company/headers:
    routes:
      - handle:
          - handler: headers
            response:
              set:
                X-Frame-Options:
                  - DENY
              deferred: true
      - handle:
          - handler: charon_errors
