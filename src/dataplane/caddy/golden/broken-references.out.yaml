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
          - handler: static_response
            status_code: 404
            headers:
              Content-Type:
                - text/plain; charset=utf-8
            body: |
              404 Not Found
      - match:
          - charon_path:
              prefix: /unshared
        handle:
          - handler: subroute
            routes:
              - handle:
                  - handler: static_response
                    status_code: 403
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                      Charon-Gate:
                        - AccessList
                    body: |
                      403 Forbidden
              - handle:
                  - handler: static_response
                    status_code: 503
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                    body: |
                      503 Service Unavailable
      - match:
          - charon_path:
              prefix: /missing
        handle:
          - handler: subroute
            routes:
              - handle:
                  - handler: static_response
                    status_code: 403
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                      Charon-Gate:
                        - AccessList
                    body: |
                      403 Forbidden
              - handle:
                  - handler: static_response
                    status_code: 503
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                    body: |
                      503 Service Unavailable
      - match:
          - charon_path:
              prefix: /later
        handle:
          - handler: static_response
            status_code: 503
            headers:
              Content-Type:
                - text/plain; charset=utf-8
            body: |
              503 Service Unavailable
      - match:
          - charon_path:
              prefix: /twice
        handle:
          - handler: subroute
            routes:
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: platform/office/deny
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: static_response
                    status_code: 403
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                      Charon-Gate:
                        - AccessList
                    body: |
                      403 Forbidden
              - match:
                  - not:
                      - charon_client:
                          set: platform/office/allow
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: static_response
                    status_code: 403
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                      Charon-Gate:
                        - AccessList
                    body: |
                      403 Forbidden
              - handle:
                  - handler: static_response
                    status_code: 503
                    headers:
                      Content-Type:
                        - text/plain; charset=utf-8
                    body: |
                      503 Service Unavailable
      - match:
          - not:
              - not:
                  - charon_client:
                      set: platform/office/deny
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: static_response
            status_code: 403
            headers:
              Content-Type:
                - text/plain; charset=utf-8
              Charon-Gate:
                - AccessList
            body: |
              403 Forbidden
      - match:
          - not:
              - charon_client:
                  set: platform/office/allow
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: static_response
            status_code: 403
            headers:
              Content-Type:
                - text/plain; charset=utf-8
              Charon-Gate:
                - AccessList
            body: |
              403 Forbidden
      - handle:
          - handler: static_response
            status_code: 503
            headers:
              Content-Type:
                - text/plain; charset=utf-8
            body: |
              503 Service Unavailable
  addressSets platform/private/allow:
    prefixes: []
  addressSets platform/private/deny:
    prefixes: []
