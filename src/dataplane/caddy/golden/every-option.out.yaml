hosts:
  default/wiki:
    status:
      url: https://wiki.example.com
      domains:
        - "*.wiki.example.com"
        - wiki.example.com
        - xn--bcher-kva.example
      conditions:
        - Ready=False (CertificatePending) Waiting for a certificate for *.wiki.example.com; Waiting for a certificate for wiki.example.com; Waiting for a certificate for xn--bcher-kva.example
        - Reconciling=True (CertificatePending) Waiting for a certificate for *.wiki.example.com; Waiting for a certificate for wiki.example.com; Waiting for a certificate for xn--bcher-kva.example
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=False (CertificatePending) Waiting for a certificate for *.wiki.example.com; Waiting for a certificate for wiki.example.com; Waiting for a certificate for xn--bcher-kva.example
    automatic:
      - "*.wiki.example.com"
      - wiki.example.com
      - xn--bcher-kva.example
entries:
  sites default/wiki:
    domains:
      - "*.wiki.example.com"
      - wiki.example.com
      - xn--bcher-kva.example
    http2: false
    requestHeaders:
      set:
        X-Json:
          - \{"a":1\}
        X-Env:
          - \{env.HOME\}
      delete:
        - X-Real-Ip
    routes:
      - handle:
          - handler: charon_ignore_upgrades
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
          - handler: headers
            response:
              set:
                Cache-Control:
                  - no-store
              delete:
                - Server
              deferred: true
      - match:
          - vars:
              charon_scheme:
                - https
        handle:
          - handler: headers
            response:
              set:
                Strict-Transport-Security:
                  - max-age=31536000; includeSubDomains
              deferred: true
      - handle:
          - handler: charon_errors
      - match:
          - vars:
              charon_upgrade:
                - "true"
        handle:
          - handler: charon_refuse
            status: 403
      - handle:
          - handler: charon_body_limit
            max_size: 104857600
          - handler: encode
            encodings:
              zstd: {}
              gzip: {}
            prefer:
              - zstd
              - gzip
          - handler: charon_forward
            headers:
              request:
                set:
                  X-Real-Ip:
                    - "{http.vars.client_ip}"
                  X-Forwarded-Port:
                    - "{http.vars.charon_port}"
            backends:
              - pods: default/wiki:80
                address: 10.96.0.10:80
                transport:
                  timeout: 90000ms
  certificates *.wiki.example.com:
    keyPairs: []
  certificates wiki.example.com:
    keyPairs: []
  certificates xn--bcher-kva.example:
    keyPairs: []
