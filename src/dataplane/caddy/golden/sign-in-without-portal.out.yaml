hosts:
  default/private:
    status:
      url: http://private.example.com
      domains:
        - private.example.com
      conditions:
        - "Ready=False (PortalNotConfigured) spec.login: sign-in needs portal.domain in the chart's values"
        - "Stalled=True (PortalNotConfigured) spec.login: sign-in needs portal.domain in the chart's values"
        - Accepted=True (Accepted) The spec is valid
        - "ResolvedRefs=False (PortalNotConfigured) spec.login: sign-in needs portal.domain in the chart's values"
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic: []
entries:
  sites default/private:
    domains:
      - private.example.com
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: charon_refuse
            status: 403
            gate: Login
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
