hosts:
  default/app:
    status:
      url: http://app.example.com
      domains:
        - app.example.com
      policies:
        - auth/authelia
        - default/gone
        - default/outside
      breakGlass:
        until: 2999-01-01T00:00:00Z
        programmed: true
      conditions:
        - 'Ready=False (ServiceNotFound) SecurityPolicy "default/gone": spec.forwardAuth.url: Service "nobody" does not exist in auth'
        - 'Reconciling=True (ServiceNotFound) SecurityPolicy "default/gone": spec.forwardAuth.url: Service "nobody" does not exist in auth'
        - Accepted=True (Accepted) The spec is valid
        - 'ResolvedRefs=False (ServiceNotFound) SecurityPolicy "default/gone": spec.forwardAuth.url: Service "nobody" does not exist in auth'
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=False (BreakGlass) Every gate but sign-in is suspended until 2999-01-01T00:00:00Z
    automatic: []
entries:
  sites default/app:
    domains:
      - app.example.com
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: charon_reserve_headers
            names:
              - remote-groups
              - remote-user
              - x-email
      - handle:
          - handler: charon_rules
            steps:
              - handle:
                  - handler: charon_refuse
                    status: 503
                    gate: ForwardAuth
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
                  - handler: charon_forward_auth
                    url: https://auth.example.com/oauth2/auth?allowed_groups=ops
                    dial: auth.example.com:443
                    method: HEAD
                    headers:
                      X-Tenant: "{env.HOME}"
                    timeout: 2000ms
                    deny:
                      prefixes:
                        - 127.0.0.9/32
                        - ::1/128
                    sign_in_url: /oauth2/start
                    copy_headers:
                      - Authorization
              - match:
                  - not:
                      - charon_before:
                          time: 2999-01-01T00:00:00Z
                      - not:
                          - charon_exploit: {}
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_refuse
                    status: 403
                    gate: Exploits
              - match:
                  - not:
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_forward_auth
                    url: http://authelia.auth.svc:9091/api/authz/forward-auth
                    dial: 10.96.0.20:9091
                    method: GET
                    timeout: 10000ms
                    deny:
                      prefixes:
                        - 127.0.0.9/32
                        - ::1/128
                    copy_headers:
                      - Remote-User
                      - Remote-Groups
            rules:
              - match:
                  type: Prefix
                  path: /broken
                steps:
                  - 0
                  - 1
              - match:
                  type: Prefix
                  path: /open
                steps:
                  - 1
              - match:
                  type: Prefix
                  path: /ops
                steps:
                  - 2
                  - 1
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 3
                  - 4
                  - 1
