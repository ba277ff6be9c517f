hosts:
  default/app:
    status:
      url: http://app.example.com
      domains:
        - app.example.com
      conditions:
        - Ready=True (Serving) Serving http://app.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
    automatic: []
entries:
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
              - handle:
                  - handler: reverse_proxy
                    dynamic_upstreams:
                      source: srv
                      name: pods.default.svc.cluster.local.
                      service: web
                      proto: tcp
                      refresh: 2s
                    load_balancing:
                      retries: 3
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
              - handle:
                  - handler: reverse_proxy
                    dynamic_upstreams:
                      source: charon_dns
                      name: pods.default.svc.cluster.local.
                      port: "9000"
                      refresh: 2s
                    load_balancing:
                      retries: 3
                    transport:
                      protocol: http
                      versions:
                        - h2c
                      compression: false
                      response_header_timeout: 60000ms
                    headers:
                      request:
                        set:
                          X-Real-Ip:
                            - "{http.vars.client_ip}"
                          X-Forwarded-Port:
                            - "{http.vars.charon_port}"
              - handle:
                  - handler: charon_strip_prefix
                    prefix: /nas
                    replacement: ""
                  - handler: reverse_proxy
                    upstreams:
                      - dial: nas.example.net:443
                    transport:
                      protocol: charon_http
                      deny:
                        prefixes:
                          - 127.0.0.9/32
                          - ::1/128
                      compression: false
                      response_header_timeout: 60000ms
                      tls:
                        handshake_timeout: 10s
                    headers:
                      request:
                        set:
                          X-Real-Ip:
                            - "{http.vars.client_ip}"
                          X-Forwarded-Port:
                            - "{http.vars.charon_port}"
                          Host:
                            - nas.example.net
              - handle:
                  - handler: charon_strip_prefix
                    prefix: /old
                    replacement: ""
                  - handler: static_response
                    status_code: 302
                    headers:
                      Location:
                        - "{http.vars.charon_scheme}://{http.request.hostport}/new{http.request.uri}"
              - handle:
                  - handler: charon_strip_prefix
                    prefix: ""
                    replacement: /base
                  - handler: reverse_proxy
                    upstreams:
                      - dial: "[2001:db8::1]:8006"
                    transport:
                      protocol: http
                      compression: false
                      response_header_timeout: 60000ms
                      tls:
                        insecure_skip_verify: true
                        handshake_timeout: 10s
                    headers:
                      request:
                        set:
                          X-Real-Ip:
                            - "{http.vars.client_ip}"
                          X-Forwarded-Port:
                            - "{http.vars.charon_port}"
                          Host:
                            - "{http.request.hostport}"
            rules:
              - match:
                  type: Prefix
                  path: /grpc/web
                steps:
                  - 0
              - match:
                  type: Prefix
                  path: /grpc
                steps:
                  - 1
              - match:
                  type: Prefix
                  path: /nas
                steps:
                  - 2
              - match:
                  type: Prefix
                  path: /old
                steps:
                  - 3
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 4
