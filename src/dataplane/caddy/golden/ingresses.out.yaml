hosts: {}
entries:
  sites default/shop-example-com-951623a2:
    domains:
      - shop.example.com
    http2: true
    routes:
      - match:
          - vars:
              charon_scheme:
                - http
        handle:
          - handler: static_response
            status_code: 308
            headers:
              Location:
                - https://{http.vars.charon_host}{http.request.uri}
      - handle:
          - handler: charon_rules
            steps:
              - match:
                  - not:
                      - not:
                          - charon_client:
                              set: default/ingress/shop-admin/deny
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
                          set: default/ingress/shop-admin/allow
                      - vars:
                          charon_probe:
                            - "true"
                handle:
                  - handler: charon_refuse
                    status: 403
                    gate: AccessList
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
                      - pods: default/shop:80
                        address: 10.96.0.10:80
                        transport:
                          timeout: 60000ms
            rules:
              - match:
                  type: Prefix
                  path: /admin
                  case_sensitive: true
                steps:
                  - 0
                  - 1
                  - 2
              - match:
                  type: Prefix
                  path: /admin
                  case_sensitive: true
                steps:
                  - 0
                  - 1
                guard: true
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 2
  certificates shop.example.com:
    keyPairs:
      - default/secret:shop-tls
  keyPairs default/secret:shop-tls:
    chain: "[PEM]"
    key: "[redacted]"
  addressSets default/ingress/shop-admin/allow:
    prefixes:
      - 192.0.2.0/24
  addressSets default/ingress/shop-admin/deny:
    prefixes: []
  sites default/closed-example-com-8298b062:
    domains:
      - closed.example.com
    http2: true
    routes:
      - handle:
          - handler: charon_refuse
            status: 503
  certificates closed.example.com:
    keyPairs: []
  sites default/shop-service:
    domains:
      - direct.example.com
    http2: true
    routes:
      - match:
          - vars:
              charon_scheme:
                - http
        handle:
          - handler: static_response
            status_code: 308
            headers:
              Location:
                - https://{http.vars.charon_host}{http.request.uri}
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
              - pods: default/shop:80
                address: 10.96.0.10:80
                transport:
                  timeout: 60000ms
  certificates direct.example.com:
    keyPairs: []
