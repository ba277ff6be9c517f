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
          - handler: static_response
            status_code: 404
            headers:
              Content-Type:
                - text/plain; charset=utf-8
            body: |
              404 Not Found
      - match:
          - charon_path:
              prefix: /metrics
              exact: true
        handle:
          - handler: subroute
            routes:
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: default/office/deny
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: static_response
                    status_code: 403
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                      Charon-Gate:
                        - AccessList
                    body: |
                      403 Forbidden
              - match:
                  - not:
                      - charon_client:
                          set: default/office/allow
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: static_response
                    status_code: 403
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                      Charon-Gate:
                        - AccessList
                    body: |
                      403 Forbidden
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
                  - handler: reverse_proxy
                    upstreams:
                      - dial: 10.96.0.10:80
                    transport:
                      protocol: http
                      versions:
                        - "1.1"
                      compression: false
                      response_header_timeout: 60000ms
                    headers:
                      request:
                        set:
                          X-Real-Ip:
                            - "{http.vars.client_ip}"
                          X-Forwarded-Port:
                            - "{http.vars.charon_port}"
      - match:
          - charon_path:
              prefix: /open
              exact: true
        handle:
          - handler: reverse_proxy
            upstreams:
              - dial: 10.96.0.10:80
            transport:
              protocol: http
              versions:
                - "1.1"
              compression: false
              response_header_timeout: 60000ms
            headers:
              request:
                set:
                  X-Real-Ip:
                    - "{http.vars.client_ip}"
                  X-Forwarded-Port:
                    - "{http.vars.charon_port}"
      - match:
          - charon_path:
              prefix: /metrics
              exact: true
              lenient: true
        handle:
          - handler: subroute
            routes:
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: default/office/deny
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: static_response
                    status_code: 403
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                      Charon-Gate:
                        - AccessList
                    body: |
                      403 Forbidden
              - match:
                  - not:
                      - charon_client:
                          set: default/office/allow
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: static_response
                    status_code: 403
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                      Charon-Gate:
                        - AccessList
                    body: |
                      403 Forbidden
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
      - match:
          - charon_path:
              prefix: /admin
              case_sensitive: true
        handle:
          - handler: subroute
            routes:
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: default/office/deny
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: static_response
                    status_code: 403
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                      Charon-Gate:
                        - AccessList
                    body: |
                      403 Forbidden
              - match:
                  - not:
                      - charon_client:
                          set: default/office/allow
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: static_response
                    status_code: 403
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                      Charon-Gate:
                        - AccessList
                    body: |
                      403 Forbidden
              - handle:
                  - handler: reverse_proxy
                    upstreams:
                      - dial: 10.96.0.10:80
                    transport:
                      protocol: http
                      versions:
                        - "1.1"
                      compression: false
                      response_header_timeout: 60000ms
                    headers:
                      request:
                        set:
                          X-Real-Ip:
                            - "{http.vars.client_ip}"
                          X-Forwarded-Port:
                            - "{http.vars.charon_port}"
      - match:
          - charon_path:
              prefix: /admin
        handle:
          - handler: subroute
            routes:
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: default/office/deny
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: static_response
                    status_code: 403
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                      Charon-Gate:
                        - AccessList
                    body: |
                      403 Forbidden
              - match:
                  - not:
                      - charon_client:
                          set: default/office/allow
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: static_response
                    status_code: 403
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                      Charon-Gate:
                        - AccessList
                    body: |
                      403 Forbidden
      - handle:
          - handler: reverse_proxy
            upstreams:
              - dial: 10.96.0.10:80
            transport:
              protocol: http
              versions:
                - "1.1"
              compression: false
              response_header_timeout: 60000ms
            headers:
              request:
                set:
                  X-Real-Ip:
                    - "{http.vars.client_ip}"
                  X-Forwarded-Port:
                    - "{http.vars.charon_port}"
