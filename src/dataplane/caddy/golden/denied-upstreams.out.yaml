hosts:
  default/app:
    status:
      url: http://app.test
      domains:
        - app.test
      conditions:
        - "Ready=False (AddressDenied) spec.locations[1].upstream.url: :: is in the denied range ::1/128; use another address, or change the chart's outbound.deny; spec.locations[0].upstream.url: ::ffff:7f00:9 is in the denied range 127.0.0.9/32; use another address, or change the chart's outbound.deny; spec.locations[2].upstream.service: 127.0.0.9 is in the denied range 127.0.0.9/32; use another address, or change the chart's outbound.deny; spec.upstream.url: 127.0.0.9 is in the denied range 127.0.0.9/32; use another address, or change the chart's outbound.deny"
        - "Stalled=True (AddressDenied) spec.locations[1].upstream.url: :: is in the denied range ::1/128; use another address, or change the chart's outbound.deny; spec.locations[0].upstream.url: ::ffff:7f00:9 is in the denied range 127.0.0.9/32; use another address, or change the chart's outbound.deny; spec.locations[2].upstream.service: 127.0.0.9 is in the denied range 127.0.0.9/32; use another address, or change the chart's outbound.deny; spec.upstream.url: 127.0.0.9 is in the denied range 127.0.0.9/32; use another address, or change the chart's outbound.deny"
        - Accepted=True (Accepted) The spec is valid
        - "ResolvedRefs=False (AddressDenied) spec.locations[1].upstream.url: :: is in the denied range ::1/128; use another address, or change the chart's outbound.deny; spec.locations[0].upstream.url: ::ffff:7f00:9 is in the denied range 127.0.0.9/32; use another address, or change the chart's outbound.deny; spec.locations[2].upstream.service: 127.0.0.9 is in the denied range 127.0.0.9/32; use another address, or change the chart's outbound.deny; spec.upstream.url: 127.0.0.9 is in the denied range 127.0.0.9/32; use another address, or change the chart's outbound.deny"
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
    automatic: []
entries:
  sites default/app:
    domains:
      - app.test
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
                  - handler: charon_refuse
                    status: 503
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
                      - pods: default/inside:80
                        address: 127.0.0.9:80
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
                      - address: nas.test:80
                        transport:
                          deny:
                            prefixes:
                              - 127.0.0.9/32
                              - ::1/128
                          timeout: 60000ms
            rules:
              - match:
                  type: Prefix
                  path: /unspecified
                steps:
                  - 0
              - match:
                  type: Prefix
                  path: /service
                steps:
                  - 1
              - match:
                  type: Prefix
                  path: /mapped
                steps:
                  - 0
              - match:
                  type: Prefix
                  path: /alias
                steps:
                  - 0
              - match:
                  type: Prefix
                  path: /name
                steps:
                  - 2
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 0
