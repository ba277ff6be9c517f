kind: Service
metadata: {name: app}
spec: {clusterIP: 10.96.0.10, ports: [{name: http, port: 80}]}
---
kind: Secret
metadata: {name: devices}
stringData:
  ca.crt: |
    -----BEGIN CERTIFICATE-----
    MIIBejCCASGgAwIBAgIUay0AOO7imQH9xqp6/D7/9FhC/lMwCgYIKoZIzj0EAwIw
    EjEQMA4GA1UEAwwHRGV2aWNlczAgFw0yNjEyMjUwMDE3MDlaGA8yMTI2MTIwMTAw
    MTcwOVowEjEQMA4GA1UEAwwHRGV2aWNlczBZMBMGByqGSM49AgEGCCqGSM49AwEH
    A0IABAxMdf9cMxO3rmDzbu9bE38LAfzHrinY/uFdDi883O7WqomCGn11k5ImI9Sz
    m26QMPeBXff+SXIeHt9BFyBn8+CjUzBRMB0GA1UdDgQWBBQx9FtB2fjVDsjp7GqZ
    axGVnb78ljAfBgNVHSMEGDAWgBQx9FtB2fjVDsjp7GqZaxGVnb78ljAPBgNVHRMB
    Af8EBTADAQH/MAoGCCqGSM49BAMCA0cAMEQCIGyytH1yGO34Hg+jIb66LY03+lMW
    mD74UTDxq1Tzts37AiAy1th7NThXb/RB2gXk2S39CNKBt4tiQh3/FYvkwbwzBw==
    -----END CERTIFICATE-----
---
kind: ProxyHost
metadata: {name: required}
spec: {domains: [required.example.com], upstream: {service: app}, tls: {clientAuth: {caSecret: devices}}}
---
kind: ProxyHost
metadata: {name: optional}
spec:
  domains: [optional.example.com]
  upstream: {service: app}
  tls: {force: false, clientAuth: {caSecret: devices, mode: Optional}}
---
# Without its CA, even a host that admits clients without a certificate is closed.
kind: ProxyHost
metadata: {name: missing}
spec: {domains: [missing.example.com], upstream: {service: app}, tls: {clientAuth: {caSecret: nowhere, mode: Optional}}}
