hosts:
  default/required:
    status:
      url: https://required.example.com
      domains:
        - required.example.com
      conditions:
        - Ready=False (CertificatePending) Waiting for a certificate for required.example.com
        - Reconciling=True (CertificatePending) Waiting for a certificate for required.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=False (CertificatePending) Waiting for a certificate for required.example.com
    automatic:
      - required.example.com
  default/optional:
    status:
      url: https://optional.example.com
      domains:
        - optional.example.com
      conditions:
        - Ready=False (CertificatePending) Waiting for a certificate for optional.example.com
        - Reconciling=True (CertificatePending) Waiting for a certificate for optional.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=False (CertificatePending) Waiting for a certificate for optional.example.com
    automatic:
      - optional.example.com
  default/missing:
    status:
      url: https://missing.example.com
      domains:
        - missing.example.com
      conditions:
        - 'Ready=False (SecretNotFound) spec.tls.clientAuth.caSecret: Secret "nowhere" does not exist; Waiting for a certificate for missing.example.com'
        - 'Reconciling=True (SecretNotFound) spec.tls.clientAuth.caSecret: Secret "nowhere" does not exist; Waiting for a certificate for missing.example.com'
        - Accepted=True (Accepted) The spec is valid
        - 'ResolvedRefs=False (SecretNotFound) spec.tls.clientAuth.caSecret: Secret "nowhere" does not exist'
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=False (CertificatePending) Waiting for a certificate for missing.example.com
    automatic:
      - missing.example.com
entries:
  sites default/required:
    domains:
      - required.example.com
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
          - handler: charon_client_certificate
            roots:
              - MIIBejCCASGgAwIBAgIUay0AOO7imQH9xqp6/D7/9FhC/lMwCgYIKoZIzj0EAwIwEjEQMA4GA1UEAwwHRGV2aWNlczAgFw0yNjEyMjUwMDE3MDlaGA8yMTI2MTIwMTAwMTcwOVowEjEQMA4GA1UEAwwHRGV2aWNlczBZMBMGByqGSM49AgEGCCqGSM49AwEHA0IABAxMdf9cMxO3rmDzbu9bE38LAfzHrinY/uFdDi883O7WqomCGn11k5ImI9Szm26QMPeBXff+SXIeHt9BFyBn8+CjUzBRMB0GA1UdDgQWBBQx9FtB2fjVDsjp7GqZaxGVnb78ljAfBgNVHSMEGDAWgBQx9FtB2fjVDsjp7GqZaxGVnb78ljAPBgNVHRMBAf8EBTADAQH/MAoGCCqGSM49BAMCA0cAMEQCIGyytH1yGO34Hg+jIb66LY03+lMWmD74UTDxq1Tzts37AiAy1th7NThXb/RB2gXk2S39CNKBt4tiQh3/FYvkwbwzBw==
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
  certificates required.example.com:
    keyPairs: []
  sites default/optional:
    domains:
      - optional.example.com
    http2: true
    routes:
      - handle:
          - handler: charon_client_certificate
            roots:
              - MIIBejCCASGgAwIBAgIUay0AOO7imQH9xqp6/D7/9FhC/lMwCgYIKoZIzj0EAwIwEjEQMA4GA1UEAwwHRGV2aWNlczAgFw0yNjEyMjUwMDE3MDlaGA8yMTI2MTIwMTAwMTcwOVowEjEQMA4GA1UEAwwHRGV2aWNlczBZMBMGByqGSM49AgEGCCqGSM49AwEHA0IABAxMdf9cMxO3rmDzbu9bE38LAfzHrinY/uFdDi883O7WqomCGn11k5ImI9Szm26QMPeBXff+SXIeHt9BFyBn8+CjUzBRMB0GA1UdDgQWBBQx9FtB2fjVDsjp7GqZaxGVnb78ljAfBgNVHSMEGDAWgBQx9FtB2fjVDsjp7GqZaxGVnb78ljAPBgNVHRMBAf8EBTADAQH/MAoGCCqGSM49BAMCA0cAMEQCIGyytH1yGO34Hg+jIb66LY03+lMWmD74UTDxq1Tzts37AiAy1th7NThXb/RB2gXk2S39CNKBt4tiQh3/FYvkwbwzBw==
            optional: true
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
  certificates optional.example.com:
    keyPairs: []
  sites default/missing:
    domains:
      - missing.example.com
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
          - handler: charon_refuse
            status: 503
            gate: ClientCertificate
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
  certificates missing.example.com:
    keyPairs: []
