hosts:
  default/app:
    status:
      url: http://app.example.com
      domains:
        - app.example.com
      conditions:
        - 'Ready=False (SecretNotFound) spec.locations[2].accessLists[0]: AccessList "default/no-secret": spec.basicAuth.secret: Secret "nowhere" does not exist'
        - 'Reconciling=True (SecretNotFound) spec.locations[2].accessLists[0]: AccessList "default/no-secret": spec.basicAuth.secret: Secret "nowhere" does not exist'
        - Accepted=True (Accepted) The spec is valid
        - 'ResolvedRefs=False (SecretNotFound) spec.locations[2].accessLists[0]: AccessList "default/no-secret": spec.basicAuth.secret: Secret "nowhere" does not exist'
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic: []
entries:
  addressSets default/always:and-password/allow:
    prefixes:
      - 10.0.0.0/8
      - 172.16.0.0/12
      - 192.168.0.0/16
      - 127.0.0.0/8
      - 169.254.0.0/16
      - fc00::/7
      - fe80::/10
      - ::1/128
  addressSets default/always:and-password/deny:
    prefixes: []
  passwords default/people:
    users:
      guest: "[redacted]"
  addressSets default/from-outside:or-password/allow:
    prefixes:
      - 192.0.2.0/24
  addressSets default/from-outside:or-password/deny:
    prefixes: []
  addressSets default/any-without-allow:and-password/allow:
    prefixes:
      - 0.0.0.0/0
      - ::/0
  addressSets default/any-without-allow:and-password/deny:
    prefixes: []
  addressSets default/no-secret:and-password/allow:
    prefixes:
      - 0.0.0.0/0
      - ::/0
  addressSets default/no-secret:and-password/deny:
    prefixes: []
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
          - handler: charon_rules
            steps:
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: default/from-outside:or-password/deny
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
                      - table_key: default/people
                        unless_set: default/from-outside:or-password/allow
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
                  - handler: charon_refuse
                    status: 403
                    gate: AccessList
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: default/any-without-allow:and-password/deny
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
                          set: default/any-without-allow:and-password/allow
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
                      - table_key: default/people
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: default/always:and-password/deny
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
                          set: default/always:and-password/allow
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_refuse
                    status: 403
                    gate: AccessList
            rules:
              - match:
                  type: Prefix
                  path: /outside
                steps:
                  - 0
                  - 1
                  - 2
              - match:
                  type: Prefix
                  path: /broken
                steps:
                  - 3
                  - 2
              - match:
                  type: Prefix
                  path: /any
                steps:
                  - 4
                  - 5
                  - 6
                  - 2
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 7
                  - 8
                  - 6
                  - 2
