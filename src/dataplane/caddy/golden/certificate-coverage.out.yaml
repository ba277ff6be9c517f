hosts:
  default/partly-covered:
    status:
      url: https://a.example.com
      domains:
        - a.example.com
        - deep.a.example.com
      conditions:
        - Ready=False (CertificatePending) Waiting for a certificate for deep.a.example.com
        - Reconciling=True (CertificatePending) Waiting for a certificate for deep.a.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=False (CertificatePending) Waiting for a certificate for deep.a.example.com
    automatic:
      - deep.a.example.com
  other/not-shared-with:
    status:
      url: https://b.example.com
      domains:
        - b.example.com
      conditions:
        - Ready=False (CertificatePending) Waiting for a certificate for b.example.com
        - Reconciling=True (CertificatePending) Waiting for a certificate for b.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=False (CertificatePending) Waiting for a certificate for b.example.com
    automatic:
      - b.example.com
entries:
  keyPairs platform/secret:wildcard:
    chain: "[PEM]"
    key: "[redacted]"
  certificates *.example.com:
    keyPairs:
      - platform/secret:wildcard
  sites default/partly-covered:
    domains:
      - a.example.com
      - deep.a.example.com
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
          - handler: static_response
            status_code: 301
            headers:
              Location:
                - https://example.org{http.request.uri}
  certificates a.example.com:
    keyPairs:
      - platform/secret:wildcard
  certificates deep.a.example.com:
    keyPairs: []
  sites other/not-shared-with:
    domains:
      - b.example.com
    http2: true
    routes:
      - handle:
          - handler: static_response
            status_code: 301
            headers:
              Location:
                - https://example.org{http.request.uri}
  certificates b.example.com:
    keyPairs: []
