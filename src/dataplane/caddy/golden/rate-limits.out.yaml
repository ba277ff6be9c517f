hosts:
  default/a:
    status:
      url: http://a.example.com
      domains:
        - a.example.com
      policies:
        - default/slow
        - default/website
      conditions:
        - Ready=True (Serving) Serving http://a.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic: []
  default/b:
    status:
      url: http://b.example.com
      domains:
        - b.example.com
      policies:
        - default/website
      conditions:
        - Ready=True (Serving) Serving http://b.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic: []
entries:
  addressSets default/website/exempt:
    prefixes:
      - 10.0.0.0/8
      - 2001:db8::1/128
  addressSets default/slow/exempt:
    prefixes: []
  sites default/a:
    domains:
      - a.example.com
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
                      - charon_client:
                          set: default/slow/exempt
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_rate_limit
                    bucket: default/a default/slow
                    per_second: 0.5
                    burst: 5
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
                      - charon_client:
                          set: default/website/exempt
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_rate_limit
                    bucket: default/a default/website
                    per_second: 20
                    burst: 100
            rules:
              - match:
                  type: Prefix
                  path: /login
                steps:
                  - 0
                  - 1
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 2
                  - 1
  sites default/b:
    domains:
      - b.example.com
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - match:
          - not:
              - charon_client:
                  set: default/website/exempt
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: charon_rate_limit
            bucket: default/b default/website
            per_second: 20
            burst: 100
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
