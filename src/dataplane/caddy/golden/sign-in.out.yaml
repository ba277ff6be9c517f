hosts:
  charon/portal:
    status:
      url: https://charon.example.com
      domains:
        - charon.example.com
      conditions:
        - Ready=False (CertificatePending) Waiting for a certificate for charon.example.com
        - Reconciling=True (CertificatePending) Waiting for a certificate for charon.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=False (CertificatePending) Waiting for a certificate for charon.example.com
    automatic:
      - charon.example.com
  default/private:
    status:
      url: https://private.example.com
      domains:
        - private.example.com
      conditions:
        - Ready=False (CertificatePending) Waiting for a certificate for private.example.com
        - Reconciling=True (CertificatePending) Waiting for a certificate for private.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=False (CertificatePending) Waiting for a certificate for private.example.com
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic:
      - private.example.com
  default/partly:
    status:
      url: https://partly.example.com
      domains:
        - partly.example.com
      conditions:
        - Ready=False (CertificatePending) Waiting for a certificate for partly.example.com
        - Reconciling=True (CertificatePending) Waiting for a certificate for partly.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=False (CertificatePending) Waiting for a certificate for partly.example.com
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic:
      - partly.example.com
entries:
  sites charon/portal:
    domains:
      - charon.example.com
    http2: true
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
                - https://{http.vars.charon_host}{http.request.uri}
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
              - address: 10.96.0.2:9443
                transport:
                  protocol: operator
  certificates charon.example.com:
    keyPairs: []
  sites default/private:
    domains:
      - private.example.com
    http2: true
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
                - https://{http.vars.charon_host}{http.request.uri}
      - match:
          - charon_path:
              prefix: /.charon/callback
        handle:
          - handler: charon_login
            site: default/private
            operator: 10.96.0.2:9443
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
                  - handler: charon_login
                    site: default/private
                    operator: 10.96.0.2:9443
            rules:
              - match:
                  type: Prefix
                  path: /public
                steps:
                  - 0
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 1
                  - 0
  certificates private.example.com:
    keyPairs: []
  sites default/partly:
    domains:
      - partly.example.com
    http2: true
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
                - https://{http.vars.charon_host}{http.request.uri}
      - match:
          - charon_path:
              prefix: /.charon/callback
        handle:
          - handler: charon_login
            site: default/partly
            operator: 10.96.0.2:9443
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
                  - handler: charon_login
                    site: default/partly
                    operator: 10.96.0.2:9443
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
                  type: Prefix
                  path: /admin
                steps:
                  - 0
                  - 1
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 1
  certificates partly.example.com:
    keyPairs: []
