hosts:
  default/wiki:
    status:
      url: https://wiki.test:8443
      addresses:
        - 192.168.1.9
      domains:
        - wiki.test
      entryPoints:
        - internal
      conditions:
        - Ready=True (Serving) Serving https://wiki.test:8443
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (CertificateReady) Every domain has a certificate
    automatic: []
  default/lab:
    status:
      url: https://*.lab.test:8443
      addresses:
        - 192.168.1.9
      domains:
        - "*.lab.test"
      entryPoints:
        - internal
      conditions:
        - "Ready=False (EntryPointNotFound) spec.entryPoints[1]: there is no entry point \"typo\"; name one of default, internal, or add it to entryPoints in the chart's values; Waiting for a certificate for *.lab.test"
        - "Reconciling=True (EntryPointNotFound) spec.entryPoints[1]: there is no entry point \"typo\"; name one of default, internal, or add it to entryPoints in the chart's values; Waiting for a certificate for *.lab.test"
        - Accepted=True (Accepted) The spec is valid
        - "ResolvedRefs=False (EntryPointNotFound) spec.entryPoints[1]: there is no entry point \"typo\"; name one of default, internal, or add it to entryPoints in the chart's values"
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=False (CertificatePending) Waiting for a certificate for *.lab.test
    automatic:
      - "*.lab.test"
  default/both:
    status:
      url: https://both.test
      addresses:
        - 192.168.1.9
      domains:
        - both.test
      entryPoints:
        - default
        - internal
      conditions:
        - Ready=False (CertificatePending) Waiting for a certificate for both.test
        - Reconciling=True (CertificatePending) Waiting for a certificate for both.test
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=False (CertificatePending) Waiting for a certificate for both.test
    automatic:
      - both.test
  default/nowhere:
    status:
      domains:
        - nowhere.test
      entryPoints: []
      conditions:
        - "Ready=False (EntryPointNotFound) spec.entryPoints[0]: there is no entry point \"typo\"; name one of default, internal, or add it to entryPoints in the chart's values"
        - "Reconciling=True (EntryPointNotFound) spec.entryPoints[0]: there is no entry point \"typo\"; name one of default, internal, or add it to entryPoints in the chart's values"
        - Accepted=True (Accepted) The spec is valid
        - "ResolvedRefs=False (EntryPointNotFound) spec.entryPoints[0]: there is no entry point \"typo\"; name one of default, internal, or add it to entryPoints in the chart's values"
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
    automatic: []
entries:
  keyPairs default/secret:lab:
    chain: "[PEM]"
    key: "[redacted]"
  certificates internal/printer.lab.test:
    keyPairs:
      - default/secret:lab
  sites default/wiki:
    domains:
      - wiki.test
    http2: true
    routes:
      - match:
          - vars:
              charon_entry_point:
                - internal
        handle:
          - handler: subroute
            routes:
              - match:
                  - vars:
                      charon_scheme:
                        - http
                handle:
                  - handler: static_response
                    status_code: 308
                    headers:
                      Location:
                        - https://{http.vars.charon_host}:8443{http.request.uri}
      - match:
          - vars:
              charon_scheme:
                - http
        handle:
          - handler: static_response
            status_code: 308
            headers:
              Location:
                - https://{http.vars.charon_host}{http.request.uri}
      - handle:
          - handler: static_response
            status_code: 301
            headers:
              Location:
                - https://a.test{http.request.uri}
    entryPoints:
      - internal
  certificates internal/wiki.test:
    keyPairs:
      - default/secret:lab
  sites default/lab:
    domains:
      - "*.lab.test"
    http2: true
    routes:
      - handle:
          - handler: static_response
            status_code: 301
            headers:
              Location:
                - https://a.test{http.request.uri}
    entryPoints:
      - internal
  certificates internal/*.lab.test:
    keyPairs: []
  sites default/both:
    domains:
      - both.test
    http2: true
    routes:
      - match:
          - vars:
              charon_entry_point:
                - internal
        handle:
          - handler: subroute
            routes:
              - match:
                  - vars:
                      charon_scheme:
                        - http
                handle:
                  - handler: static_response
                    status_code: 308
                    headers:
                      Location:
                        - https://{http.vars.charon_host}:8443{http.request.uri}
      - match:
          - vars:
              charon_scheme:
                - http
        handle:
          - handler: static_response
            status_code: 308
            headers:
              Location:
                - https://{http.vars.charon_host}{http.request.uri}
      - handle:
          - handler: static_response
            status_code: 301
            headers:
              Location:
                - https://a.test{http.request.uri}
    entryPoints:
      - default
      - internal
  certificates both.test:
    keyPairs: []
  certificates internal/both.test:
    keyPairs: []
  sites default/nowhere:
    domains:
      - nowhere.test
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: static_response
            status_code: 301
            headers:
              Location:
                - https://a.test{http.request.uri}
    entryPoints: []
  sites default/shop-test-54ec2ffb:
    domains:
      - shop.test
    http2: true
    routes:
      - handle:
          - handler: charon_rules
            steps:
              - handle:
                  - handler: charon_refuse
                    status: 503
              - handle:
                  - handler: charon_refuse
                    status: 403
                    gate: AccessList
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
            rules:
              - match:
                  type: Prefix
                  path: /admin
                  case_sensitive: true
                steps:
                  - 0
              - match:
                  type: Prefix
                  path: /admin
                  case_sensitive: true
                steps:
                  - 1
                guard: true
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 2
  certificates shop.test:
    keyPairs: []
  sites default/admin-test-615a9151:
    domains:
      - admin.test
    http2: true
    routes:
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
    entryPoints:
      - internal
  certificates internal/admin.test:
    keyPairs: []
