hosts:
  default/tenant:
    status:
      conditions:
        - "Ready=False (DomainNotAllowed) spec.domains[0]: a default site must be in the release's namespace, or one in the chart's security.policyNamespaces"
        - "Stalled=True (DomainNotAllowed) spec.domains[0]: a default site must be in the release's namespace, or one in the chart's security.policyNamespaces"
        - "Accepted=False (DomainNotAllowed) spec.domains[0]: a default site must be in the release's namespace, or one in the chart's security.policyNamespaces"
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=False (NotAccepted) The host holds none of its domains
        - CertificateReady=False (NotAccepted) The host holds none of its domains
    automatic: []
  platform/first:
    status:
      url: https://*
      domains:
        - "*"
      conditions:
        - Ready=True (Serving) Serving https://*
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) A default site presents spec.tls.certificate, or else a placeholder
    automatic: []
  platform/second:
    status:
      url: https://*:8443
      domains:
        - "*"
      entryPoints:
        - internal
      conditions:
        - "Ready=False (DomainConflict) spec.domains[0]: the default site of the entry point default is ProxyHost platform/first; remove one of the two from it"
        - "Stalled=True (DomainConflict) spec.domains[0]: the default site of the entry point default is ProxyHost platform/first; remove one of the two from it"
        - "Accepted=False (DomainConflict) spec.domains[0]: the default site of the entry point default is ProxyHost platform/first; remove one of the two from it"
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) A default site presents spec.tls.certificate, or else a placeholder
    automatic: []
entries:
  keyPairs platform/secret:main:
    chain: "[PEM]"
    key: "[redacted]"
  certificates main.test:
    keyPairs:
      - platform/secret:main
  sites platform/first:
    domains:
      - "*"
    http2: true
    routes:
      - handle:
          - handler: static_response
            status_code: 301
            headers:
              Location:
                - https://main.test{http.request.uri}
  certificates *:
    keyPairs: []
  sites platform/second:
    domains:
      - "*"
    http2: true
    routes:
      - handle:
          - handler: static_response
            status_code: 301
            headers:
              Location:
                - https://intranet.test{http.request.uri}
    entryPoints:
      - internal
  certificates internal/*:
    keyPairs:
      - platform/secret:main
