hosts:
  default/wiki:
    status:
      url: http://wiki.example.com
      domains:
        - wiki.example.com
      conditions:
        - 'Ready=False (DuplicateLocation) spec.locations[4].path: "/Twice/" is the same path as spec.locations[3]; remove one; spec.locations[2].accessLists[0]: AccessList "platform/private" is not shared with you; add default to its spec.sharedWith; spec.upstream.port: Service "wiki" has no port 8080; it has http (80); spec.locations[1].accessLists[0]: AccessList "default/nowhere" does not exist; spec.locations[0].upstream.service: Service "later" does not exist in default'
        - 'Stalled=True (DuplicateLocation) spec.locations[4].path: "/Twice/" is the same path as spec.locations[3]; remove one; spec.locations[2].accessLists[0]: AccessList "platform/private" is not shared with you; add default to its spec.sharedWith; spec.upstream.port: Service "wiki" has no port 8080; it has http (80); spec.locations[1].accessLists[0]: AccessList "default/nowhere" does not exist; spec.locations[0].upstream.service: Service "later" does not exist in default'
        - 'Accepted=False (DuplicateLocation) spec.locations[4].path: "/Twice/" is the same path as spec.locations[3]; remove one'
        - 'ResolvedRefs=False (NotShared) spec.locations[2].accessLists[0]: AccessList "platform/private" is not shared with you; add default to its spec.sharedWith; spec.upstream.port: Service "wiki" has no port 8080; it has http (80); spec.locations[1].accessLists[0]: AccessList "default/nowhere" does not exist; spec.locations[0].upstream.service: Service "later" does not exist in default'
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic: []
entries:
  addressSets platform/office/allow:
    prefixes:
      - 192.0.2.1/32
  addressSets platform/office/deny:
    prefixes:
      - 2001:db8::/32
  sites default/wiki:
    domains:
      - wiki.example.com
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
                  - handler: charon_refuse
                    status: 403
                    gate: AccessList
              - handle:
                  - handler: charon_refuse
                    status: 503
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: platform/office/deny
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
                          set: platform/office/allow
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
                  path: /unshared
                steps:
                  - 0
                  - 1
              - match:
                  type: Prefix
                  path: /missing
                steps:
                  - 0
                  - 1
              - match:
                  type: Prefix
                  path: /later
                steps:
                  - 1
              - match:
                  type: Prefix
                  path: /twice
                steps:
                  - 2
                  - 3
                  - 1
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 2
                  - 3
                  - 1
  addressSets platform/private/allow:
    prefixes: []
  addressSets platform/private/deny:
    prefixes: []
