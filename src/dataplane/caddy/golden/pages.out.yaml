hosts:
  default/closed:
    status:
      url: http://closed.test
      domains:
        - closed.test
      conditions:
        - Ready=True (Maintenance) Serving the maintenance page at http://closed.test
        - Accepted=True (Accepted) The spec is valid
        - ResolvedRefs=True (ResolvedRefs) Every reference is resolved
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
        - Maintenance=True (Maintenance) Serving the maintenance page at http://closed.test
    automatic: []
  default/lacking:
    status:
      url: http://lacking.test
      domains:
        - lacking.test
      conditions:
        - 'Ready=False (AccessListNotFound) spec.maintenance.bypass[0]: AccessList "default/absent" does not exist; spec.errorPages.configMap: ConfigMap "default/absent" does not exist'
        - 'Reconciling=True (AccessListNotFound) spec.maintenance.bypass[0]: AccessList "default/absent" does not exist; spec.errorPages.configMap: ConfigMap "default/absent" does not exist'
        - Accepted=True (Accepted) The spec is valid
        - 'ResolvedRefs=False (AccessListNotFound) spec.maintenance.bypass[0]: AccessList "default/absent" does not exist; spec.errorPages.configMap: ConfigMap "default/absent" does not exist'
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
    automatic: []
entries:
  addressSets default/office/allow:
    prefixes:
      - 192.0.2.0/24
  addressSets default/office/deny:
    prefixes: []
  sites default/closed:
    domains:
      - closed.test
    http2: true
    errorPages: default/pages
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
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_maintenance
                    message: |-
                      Back at <noon>
                      {env.HOME}
                    bypass:
                      - allow: default/office/allow
                        deny: default/office/deny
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
                        address: 10.0.0.1:80
                        transport:
                          timeout: 60000ms
            rules:
              - match:
                  type: Prefix
                  path: /api
                steps:
                  - 0
                  - 1
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 0
                  - 1
  errorPages default/pages:
    pages:
      "502": <h1>{{status}}</h1> {env.HOME}
      5xx: <p>{{requestId}}</p>
      maintenance: <p>{{message}}</p>
  sites default/lacking:
    domains:
      - lacking.test
    http2: true
    errorPages: default/absent
    routes:
      - match:
          - protocol: https
        handle:
          - handler: charon_refuse
            status: 404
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
                address: 10.0.0.1:80
                transport:
                  timeout: 60000ms
