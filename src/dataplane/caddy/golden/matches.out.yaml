hosts:
  default/shop:
    status:
      url: http://shop.test
      domains:
        - shop.test
      conditions:
        - Ready=True (Serving) Serving http://shop.test
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic: []
  default/parked:
    status:
      url: http://parked.test
      domains:
        - parked.test
      conditions:
        - Ready=True (Serving) Serving http://parked.test
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
    automatic: []
  default/missing-group:
    status:
      url: http://missing-group.test
      domains:
        - missing-group.test
      conditions:
        - "Ready=False (InvalidMatch) spec.locations[0].rewrite: the path has no group for $2; put that part in parentheses"
        - "Stalled=True (InvalidMatch) spec.locations[0].rewrite: the path has no group for $2; put that part in parentheses"
        - "Accepted=False (InvalidMatch) spec.locations[0].rewrite: the path has no group for $2; put that part in parentheses"
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
    automatic: []
  default/look-ahead:
    status:
      url: http://look-ahead.test
      domains:
        - look-ahead.test
      conditions:
        - "Ready=False (InvalidMatch) spec.locations[0].path: error parsing regexp: invalid or unsupported Perl syntax: `(?!`; write it in RE2 syntax"
        - "Stalled=True (InvalidMatch) spec.locations[0].path: error parsing regexp: invalid or unsupported Perl syntax: `(?!`; write it in RE2 syntax"
        - "Accepted=False (InvalidMatch) spec.locations[0].path: error parsing regexp: invalid or unsupported Perl syntax: `(?!`; write it in RE2 syntax"
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
    automatic: []
  default/costly:
    status:
      url: http://costly.test
      domains:
        - costly.test
      conditions:
        - "Ready=False (LimitExceeded) The host exceeds the limit regexSize: its regular expressions compile to more than 10,000 instructions; use fewer of them, or smaller counts in {n,m}"
        - "Stalled=True (LimitExceeded) The host exceeds the limit regexSize: its regular expressions compile to more than 10,000 instructions; use fewer of them, or smaller counts in {n,m}"
        - "Accepted=False (LimitExceeded) The host exceeds the limit regexSize: its regular expressions compile to more than 10,000 instructions; use fewer of them, or smaller counts in {n,m}"
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
    automatic: []
entries:
  addressSets default/office/allow:
    prefixes:
      - 192.0.2.0/24
  addressSets default/office/deny:
    prefixes: []
  sites default/shop:
    domains:
      - shop.test
    http2: true
    requestHeaders:
      set:
        X-Site:
          - shop
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: charon_rules
            steps:
              - handle:
                  - handler: headers
                    response:
                      set:
                        X-Robots-Tag:
                          - all
                      deferred: true
              - handle:
                  - handler: charon_errors
              - handle:
                  - handler: charon_replace_path
                    parts:
                      - text: /healthz
                  - handler: charon_body_limit
                    max_size: 1048576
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
                        address: 10.0.0.1:80
                        transport:
                          timeout: 60000ms
              - handle:
                  - handler: static_response
                    status_code: 200
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                    body: |
                      User-agent: *
                      Disallow: /\{env.HOME\}
              - handle:
                  - handler: charon_replace_path
                    regex: ^/v[0-9]+/(.*)
                    parts:
                      - text: /api/
                      - group: 1
                  - handler: charon_body_limit
                    max_size: 1048576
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
                        address: 10.0.0.1:80
                        transport:
                          timeout: 60000ms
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
              - handle:
                  - handler: charon_body_limit
                    max_size: 1048576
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
                        address: 10.0.0.1:80
                        transport:
                          timeout: 60000ms
              - handle:
                  - handler: charon_replace_path
                    regex: ^/legacy\.(.*)
                    parts:
                      - text: /old.
                      - group: 1
                  - handler: charon_body_limit
                    max_size: 1048576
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
                        address: 10.0.0.1:80
                        transport:
                          timeout: 60000ms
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
                        address: 10.0.0.1:80
                        transport:
                          timeout: 60000ms
              - handle:
                  - handler: charon_body_limit
                    max_size: 1048576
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
                        address: 10.0.0.1:80
                        transport:
                          timeout: 60000ms
                requestHeaders:
                  set:
                    X-Track:
                      - canary
            rules:
              - match:
                  type: Exact
                  path: /health
                steps:
                  - 0
                  - 1
                  - 2
              - match:
                  type: Exact
                  path: /robots.txt
                steps:
                  - 0
                  - 1
                  - 3
              - match:
                  type: Regex
                  path: ^/v[0-9]+/(.*)
                steps:
                  - 0
                  - 1
                  - 4
              - match:
                  type: Regex
                  path: \.php$
                steps:
                  - 0
                  - 1
                  - 5
                  - 6
                  - 7
              - match:
                  type: Regex
                  path: \.php$
                steps:
                  - 5
                  - 6
                guard: true
              - match:
                  type: StartsWith
                  path: /legacy.
                steps:
                  - 0
                  - 1
                  - 8
              - match:
                  type: Prefix
                  path: /cart
                  methods:
                    - POST
                    - PUT
                steps:
                  - 0
                  - 1
                  - 9
              - match:
                  type: Prefix
                  path: /cart
                  headers:
                    - name: x-canary
                      value: always
                  cookies:
                    - name: beta
                      value: "1"
                  query:
                    - name: lang
                      value: de
                steps:
                  - 10
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 0
                  - 1
                  - 7
  sites default/parked:
    domains:
      - parked.test
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: static_response
            status_code: 410
            headers:
              Content-Type:
                - application/json
            body: \{"gone":true\}
  sites default/missing-group:
    domains:
      - missing-group.test
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: charon_refuse
            status: 503
  sites default/look-ahead:
    domains:
      - look-ahead.test
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: charon_refuse
            status: 503
  sites default/costly:
    domains:
      - costly.test
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: charon_refuse
            status: 503
