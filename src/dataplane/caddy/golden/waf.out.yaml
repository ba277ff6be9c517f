hosts:
  default/app:
    status:
      url: http://app.example.com
      domains:
        - app.example.com
      policies:
        - default/block
        - default/detect
      conditions:
        - Ready=True (Serving) Serving http://app.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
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
              - match:
                  - not:
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_shared
                    key: default/detect/waf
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
                    key: default/block/waf
            rules:
              - match:
                  type: Prefix
                  path: /beta
                steps:
                  - 0
                  - 1
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 2
                  - 1
  shared default/detect/waf:
    routes:
      - handle:
          - handler: charon_waf
            detect_only: true
            paranoia_level: 1
  shared default/block/waf:
    routes:
      - handle:
          - handler: charon_waf
            paranoia_level: 2
            exclude_rules:
              - 920350
            exclusions:
              - prefix: /upload
                rules: []
              - prefix: /search
                rules:
                  - 942100
                  - 942200
