hosts:
  default/selected:
    status:
      url: http://selected.example.com
      domains:
        - selected.example.com
      policies:
        - default/public
        - default/relaxed
        - platform/company
      conditions:
        - Ready=True (Serving) Serving http://selected.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic: []
  default/missing:
    status:
      url: http://missing.example.com
      domains:
        - missing.example.com
      policies:
        - platform/company
      conditions:
        - 'Ready=False (SecurityPolicyNotFound) spec.securityPolicy: SecurityPolicy "default/nowhere" does not exist'
        - 'Reconciling=True (SecurityPolicyNotFound) spec.securityPolicy: SecurityPolicy "default/nowhere" does not exist'
        - Accepted=True (Accepted) The spec is valid
        - 'ResolvedRefs=False (SecurityPolicyNotFound) spec.securityPolicy: SecurityPolicy "default/nowhere" does not exist'
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic: []
entries:
  sites default/selected:
    domains:
      - selected.example.com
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
                    key: default/public/headers
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: crowdsec
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_refuse
                    status: 403
                    gate: CrowdSec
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
                      - not:
                          - charon_exploit: {}
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_refuse
                    status: 403
                    gate: Exploits
            rules:
              - match:
                  type: Prefix
                  path: /files
                steps:
                  - 0
                  - 1
                  - 2
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 0
                  - 1
                  - 3
                  - 2
  shared default/public/headers:
    routes:
      - handle:
          - handler: headers
            response:
              set:
                X-Content-Type-Options:
                  - nosniff
                Referrer-Policy:
                  - strict-origin-when-cross-origin
                Cross-Origin-Resource-Policy:
                  - cross-origin
                X-Team:
                  - \{env.HOME\}
              delete:
                - Server
              deferred: true
      - match:
          - vars:
              charon_scheme:
                - https
        handle:
          - handler: headers
            response:
              set:
                Strict-Transport-Security:
                  - max-age=31536000
              deferred: true
      - handle:
          - handler: charon_errors
  sites default/missing:
    domains:
      - missing.example.com
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: charon_shared
            key: platform/company/headers
      - handle:
          - handler: charon_refuse
            status: 403
            gate: AccessList
      - match:
          - not:
              - not:
                  - charon_client:
                      set: crowdsec
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: charon_refuse
            status: 403
            gate: CrowdSec
      - match:
          - not:
              - not:
                  - charon_exploit: {}
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: charon_refuse
            status: 403
            gate: Exploits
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
  shared platform/company/headers:
    routes:
      - handle:
          - handler: headers
            response:
              set:
                X-Content-Type-Options:
                  - nosniff
                Referrer-Policy:
                  - strict-origin-when-cross-origin
                X-Frame-Options:
                  - SAMEORIGIN
              deferred: true
      - match:
          - vars:
              charon_scheme:
                - https
        handle:
          - handler: headers
            response:
              set:
                Strict-Transport-Security:
                  - max-age=31536000
              deferred: true
      - handle:
          - handler: charon_errors
