hosts:
  default/open:
    status:
      url: http://open.example.com
      domains:
        - open.example.com
      policies:
        - default/all
      breakGlass:
        until: 2999-01-01T00:00:00Z
        programmed: true
      conditions:
        - Ready=True (Serving) Serving http://open.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=False (BreakGlass) Every gate but sign-in is suspended until 2999-01-01T00:00:00Z
    automatic: []
  default/shut:
    status:
      url: http://shut.example.com
      domains:
        - shut.example.com
      policies:
        - default/all
      conditions:
        - Ready=True (Serving) Serving http://shut.example.com
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Protected=True (Enforced) Its access lists and policies are in force
    automatic: []
entries:
  addressSets default/office/allow:
    prefixes:
      - 192.0.2.0/24
  addressSets default/office/deny:
    prefixes: []
  addressSets default/all/exempt:
    prefixes: []
  sites default/open:
    domains:
      - open.example.com
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - match:
          - charon_path:
              prefix: /.charon/callback
        handle:
          - handler: charon_login
            site: default/open
            operator: 10.96.0.2:9443
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: charon_shared
            key: default/all/headers
      - match:
          - not:
              - charon_before:
                  time: 2999-01-01T00:00:00Z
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
              - charon_before:
                  time: 2999-01-01T00:00:00Z
              - not:
                  - charon_client:
                      set: default/office/deny
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: charon_refuse
            status: 403
            gate: AccessList
      - match:
          - not:
              - charon_before:
                  time: 2999-01-01T00:00:00Z
              - charon_client:
                  set: default/office/allow
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: charon_refuse
            status: 403
            gate: AccessList
      - match:
          - not:
              - charon_before:
                  time: 2999-01-01T00:00:00Z
              - charon_client:
                  set: default/all/exempt
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: charon_rate_limit
            bucket: default/open default/all
            per_second: 30
            burst: 60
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
              - charon_before:
                  time: 2999-01-01T00:00:00Z
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: charon_shared
            key: default/all/waf
      - match:
          - not:
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: charon_login
            site: default/open
            operator: 10.96.0.2:9443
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
  shared default/all/waf:
    routes:
      - handle:
          - handler: charon_waf
            paranoia_level: 1
  shared default/all/headers:
    routes:
      - handle:
          - handler: headers
            response:
              set:
                X-Frame-Options:
                  - DENY
              deferred: true
      - handle:
          - handler: charon_errors
  sites default/shut:
    domains:
      - shut.example.com
    http2: true
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
      - match:
          - charon_path:
              prefix: /.charon/callback
        handle:
          - handler: charon_login
            site: default/shut
            operator: 10.96.0.2:9443
          - handler: charon_refuse
            status: 404
      - handle:
          - handler: charon_shared
            key: default/all/headers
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
                  - charon_client:
                      set: default/office/deny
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
                  set: default/office/allow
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
                  set: default/all/exempt
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: charon_rate_limit
            bucket: default/shut default/all
            per_second: 30
            burst: 60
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
      - match:
          - not:
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: charon_shared
            key: default/all/waf
      - match:
          - not:
              - vars:
                  charon_probe:
                    - "true"
        handle:
          - handler: charon_login
            site: default/shut
            operator: 10.96.0.2:9443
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
