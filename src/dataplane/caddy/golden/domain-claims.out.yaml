hosts:
  team/older:
    status:
      url: http://old.example.com
      domains:
        - old.example.com
      conditions:
        - "Ready=False (DomainConflict) spec.domains[1]: served.team.example.com belongs to ProxyHost default/incumbent; remove it from one of the two; spec.domains[2]: this namespace may not claim bank.example.com; add it to the namespace's charon.dev/allowed-domains annotation"
        - "Stalled=True (DomainConflict) spec.domains[1]: served.team.example.com belongs to ProxyHost default/incumbent; remove it from one of the two; spec.domains[2]: this namespace may not claim bank.example.com; add it to the namespace's charon.dev/allowed-domains annotation"
        - "Accepted=False (DomainConflict) spec.domains[1]: served.team.example.com belongs to ProxyHost default/incumbent; remove it from one of the two; spec.domains[2]: this namespace may not claim bank.example.com; add it to the namespace's charon.dev/allowed-domains annotation"
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
    automatic: []
  default/incumbent:
    status:
      url: http://served.team.example.com
      domains:
        - served.team.example.com
      conditions:
        - "Ready=False (DomainConflict) spec.domains[0]: old.example.com belongs to ProxyHost team/older; remove it from one of the two"
        - "Stalled=True (DomainConflict) spec.domains[0]: old.example.com belongs to ProxyHost team/older; remove it from one of the two"
        - "Accepted=False (DomainConflict) spec.domains[0]: old.example.com belongs to ProxyHost team/older; remove it from one of the two"
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
    automatic: []
  default/disabled:
    status:
      conditions:
        - Ready=True (Disabled) spec.enabled is false, so nothing is served
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=False (Disabled) spec.enabled is false, so nothing is served
        - CertificateReady=False (Disabled) spec.enabled is false, so nothing is served
    automatic: []
entries:
  sites team/older:
    domains:
      - old.example.com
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
                - https://example.org{http.request.uri}
  sites default/incumbent:
    domains:
      - served.team.example.com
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
                - https://example.org/?from=old
