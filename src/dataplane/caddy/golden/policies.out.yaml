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
    site:
      domains:
        - selected.example.com
      https: Off
      http2: true
      requestHeaders:
        set: {}
        remove: []
      responseHeaders:
        set: {}
        remove: []
      proxyHeaders: true
      websockets: true
      compress: false
      routes:
        - prefix: /files
          stripPrefix: false
          guard:
            closed: false
            headers:
              set:
                X-Content-Type-Options: nosniff
                Referrer-Policy: strict-origin-when-cross-origin
                Strict-Transport-Security: max-age=31536000
                Cross-Origin-Resource-Policy: cross-origin
                X-Team: "{env.HOME}"
              remove:
                - Server
            crowdsec: true
            accessLists: []
            blockExploits: false
          target:
            type: proxy
            backend:
              type: address
              host: 10.96.0.10
              port: 80
            basePath: ""
            h2c: false
            timeoutMs: 60000
        - prefix: ""
          stripPrefix: false
          guard:
            closed: false
            headers:
              set:
                X-Content-Type-Options: nosniff
                Referrer-Policy: strict-origin-when-cross-origin
                Strict-Transport-Security: max-age=31536000
                Cross-Origin-Resource-Policy: cross-origin
                X-Team: "{env.HOME}"
              remove:
                - Server
            crowdsec: true
            accessLists: []
            blockExploits: true
          target:
            type: proxy
            backend:
              type: address
              host: 10.96.0.10
              port: 80
            basePath: ""
            h2c: false
            timeoutMs: 60000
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
    site:
      domains:
        - missing.example.com
      https: Off
      http2: true
      requestHeaders:
        set: {}
        remove: []
      responseHeaders:
        set: {}
        remove: []
      proxyHeaders: true
      websockets: true
      compress: false
      routes:
        - prefix: ""
          stripPrefix: false
          guard:
            closed: true
            headers:
              set:
                X-Content-Type-Options: nosniff
                Referrer-Policy: strict-origin-when-cross-origin
                Strict-Transport-Security: max-age=31536000
                X-Frame-Options: SAMEORIGIN
              remove: []
            crowdsec: true
            accessLists: []
            blockExploits: true
          target:
            type: proxy
            backend:
              type: address
              host: 10.96.0.10
              port: 80
            basePath: ""
            h2c: false
            timeoutMs: 60000
entries:
  sites default/selected:
    domains:
      - selected.example.com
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
              prefix: /files
        handle:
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
          - charon_path:
              prefix: /files
            vars:
              charon_scheme:
                - https
        handle:
          - handler: headers
            response:
              set:
                Strict-Transport-Security:
                  - max-age=31536000
              deferred: true
      - match:
          - charon_path:
              prefix: /files
        handle:
          - handler: charon_errors
      - match:
          - not:
              - not:
                  - charon_path:
                      prefix: /files
              - not:
                  - charon_client:
                      set: crowdsec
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
                - CrowdSec
            body: |
              403 Forbidden
      - match:
          - charon_path:
              prefix: /files
        handle:
          - handler: reverse_proxy
            upstreams:
              - dial: 10.96.0.10:80
            transport:
              protocol: http
              versions:
                - "1.1"
              compression: false
              response_header_timeout: 60000ms
            headers:
              request:
                set:
                  X-Real-Ip:
                    - "{http.vars.client_ip}"
                  X-Forwarded-Port:
                    - "{http.vars.charon_port}"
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
      - match:
          - not:
              - not:
                  - charon_client:
                      set: crowdsec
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
                - CrowdSec
            body: |
              403 Forbidden
      - match:
          - not:
              - not:
                  - charon_exploit: {}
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
                - Exploits
            body: |
              403 Forbidden
      - handle:
          - handler: reverse_proxy
            upstreams:
              - dial: 10.96.0.10:80
            transport:
              protocol: http
              versions:
                - "1.1"
              compression: false
              response_header_timeout: 60000ms
            headers:
              request:
                set:
                  X-Real-Ip:
                    - "{http.vars.client_ip}"
                  X-Forwarded-Port:
                    - "{http.vars.charon_port}"
  sites default/missing:
    domains:
      - missing.example.com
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
      - match:
          - not:
              - not:
                  - charon_client:
                      set: crowdsec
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
                - CrowdSec
            body: |
              403 Forbidden
      - match:
          - not:
              - not:
                  - charon_exploit: {}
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
                - Exploits
            body: |
              403 Forbidden
      - handle:
          - handler: reverse_proxy
            upstreams:
              - dial: 10.96.0.10:80
            transport:
              protocol: http
              versions:
                - "1.1"
              compression: false
              response_header_timeout: 60000ms
            headers:
              request:
                set:
                  X-Real-Ip:
                    - "{http.vars.client_ip}"
                  X-Forwarded-Port:
                    - "{http.vars.charon_port}"
