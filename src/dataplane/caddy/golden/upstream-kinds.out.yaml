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
                  - handler: charon_forward
                    headers:
                      request:
                        set:
                          X-Real-Ip:
                            - "{http.vars.client_ip}"
                          X-Forwarded-Port:
                            - "{http.vars.charon_port}"
                    backends:
                      - pods: default/pods:81
                        dns:
                          name: pods.default.svc.cluster.local.
                          port_name: web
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
                      - pods: default/pods:80
                        dns:
                          name: pods.default.svc.cluster.local.
                          port: 9000
                        transport:
                          protocol: h2c
                          timeout: 60000ms
              - handle:
                  - handler: charon_strip_prefix
                    prefix: /nas
                    replacement: ""
                  - handler: charon_forward
                    headers:
                      request:
                        set:
                          X-Real-Ip:
                            - "{http.vars.client_ip}"
                          X-Forwarded-Port:
                            - "{http.vars.charon_port}"
                    backends:
                      - address: nas.example.net:443
                        host: nas.example.net
                        transport:
                          protocol: https
                          tls: {}
                          deny:
                            prefixes:
                              - 127.0.0.9/32
                              - ::1/128
                          timeout: 60000ms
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
                  - handler: charon_forward
                    headers:
                      request:
                        set:
                          X-Real-Ip:
                            - "{http.vars.client_ip}"
                          X-Forwarded-Port:
                            - "{http.vars.charon_port}"
                    backends:
                      - address: "[2001:db8::1]:8006"
                        base_path: /base
                        transport:
                          protocol: https
                          tls:
                            insecure_skip_verify: true
                          timeout: 60000ms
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
