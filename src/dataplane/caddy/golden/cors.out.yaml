hosts:
  default/api:
    status:
      url: http://api.example.com
      domains:
        - api.example.com
      policies:
        - default/api
        - default/public
      conditions:
        - Ready=True (Serving) Serving http://api.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic: []
entries:
  addressSets default/team:and-password/allow:
    prefixes:
      - 10.0.0.0/8
      - 172.16.0.0/12
      - 192.168.0.0/16
      - 127.0.0.0/8
      - 169.254.0.0/16
      - fc00::/7
      - fe80::/10
      - ::1/128
  addressSets default/team:and-password/deny:
    prefixes: []
  passwords default/users:
    users:
      ada: "[redacted]"
  sites default/api:
    domains:
      - api.example.com
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: charon_rules
            steps:
              - handle:
                  - handler: charon_shared
                    key: default/public/cors
              - handle:
                  - handler: charon_preflight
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
              - handle:
                  - handler: charon_shared
                    key: default/api/cors
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: default/team:and-password/deny
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_refuse
                    status: 403
                    gate: AccessList
              - match:
                  - not:
                      - charon_client:
                          set: default/team:and-password/allow
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_refuse
                    status: 403
                    gate: AccessList
              - match:
                  - not:
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_passwords
                    realm: Restricted
                    checks:
                      - table_key: default/users
            rules:
              - match:
                  type: Prefix
                  path: /fonts
                steps:
                  - 0
                  - 1
                  - 2
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 3
                  - 4
                  - 5
                  - 1
                  - 6
                  - 2
  shared default/public/cors:
    routes:
      - handle:
          - handler: charon_cors
            origins:
              - "*"
            headers:
              - X-Key
          - handler: charon_errors
  shared default/api/cors:
    routes:
      - handle:
          - handler: charon_cors
            origins:
              - https://app.example.com
              - https://*.example.com:8443
              - http://[::1]:3000
              - capacitor://localhost
            methods:
              - GET
              - HEAD
              - POST
              - PUT
              - PATCH
              - DELETE
              - OPTIONS
            expose_headers:
              - ETag
            credentials: true
            max_age: 3600
          - handler: charon_errors
