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
      - handle:
          - handler: charon_ignore_upgrades
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - match:
          - vars:
              charon_upgrade:
                - "true"
        handle:
          - handler: charon_refuse
            status: 403
      - handle:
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
              - pods: default/app:80
                address: 10.96.0.10:80
                transport:
                  timeout: 60000ms
