hosts:
  default/shop:
    status:
      url: http://shop.example.com
      domains:
        - shop.example.com
      conditions:
        - 'Ready=False (SecretNotFound) spec.locations[3].upstream.tls.clientSecret: Secret "absent" does not exist; spec.upstreams[2].service: Service "shop-typo" does not exist in default'
        - 'Reconciling=True (SecretNotFound) spec.locations[3].upstream.tls.clientSecret: Secret "absent" does not exist; spec.upstreams[2].service: Service "shop-typo" does not exist in default'
        - Accepted=True (Accepted) The spec is valid
        - 'ResolvedRefs=False (SecretNotFound) spec.locations[3].upstream.tls.clientSecret: Secret "absent" does not exist; spec.upstreams[2].service: Service "shop-typo" does not exist in default'
        - Programmed=True (Programmed) Every ready proxy has the host
        - CertificateReady=True (NotRequired) spec.tls.enabled is false
    automatic: []
entries:
  pods default/shop:90:
    ready:
      - address: 10.1.0.1:9000
        id: 6xApKHhyLlA5
        forZones:
          - south
      - address: 10.1.0.2:9000
        id: xNoU2kQTCLsf
        forZones:
          - north
    terminating:
      - address: 10.1.0.3:9000
        id: 1oO6rsdpL86J
    clientAffinity: true
  pods default/shop:80:
    ready:
      - address: 10.1.0.1:8080
        id: 6xApKHhyLlA5
        forZones:
          - south
      - address: 10.1.0.2:8080
        id: xNoU2kQTCLsf
        forZones:
          - north
    terminating:
      - address: 10.1.0.3:8080
        id: 1oO6rsdpL86J
    clientAffinity: true
  sites default/shop:
    domains:
      - shop.example.com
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
                    status: 503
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
                      - pods: default/shop:443
                        address: 10.96.0.1:443
                        transport:
                          protocol: https
                          tls:
                            server_name: shop.default.svc
                            insecure_skip_verify: true
                            client_key_pair: default/client:identity
                          timeout: 60000ms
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
                      - pods: default/shop:90
                        address: 10.96.0.1:90
                        retries:
                          attempts: 1
                          statuses:
                            - 503
                        transport:
                          protocol: h2c
                          timeout: 60000ms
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
                      - address: 10.96.0.1:90
                        transport:
                          timeout: 60000ms
              - handle:
                  - handler: charon_strip_prefix
                    prefix: /nas
                    replacement: ""
                  - handler: charon_forward
                    headers:
                      request:
                        set:
                          X-Real-Ip:
                            - "{http.vars.client_ip}"
                          X-Forwarded-Port:
                            - "{http.vars.charon_port}"
                    backends:
                      - address: 192.168.1.20:443
                        base_path: /ui
                        rewrite_redirects:
                          names: []
                          from: /ui
                          to: /nas
                        health_check:
                          path: /health?{env.X}
                          interval: 1000ms
                        transport:
                          protocol: https
                          http1: true
                          tls:
                            rsa_key_exchange: true
                          connect_timeout: 5000ms
                          timeout: 60000ms
                          idle_timeout: 1000ms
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
                      - weight: 90
                        id: DEuMqe1OoLrR
                        pods: default/shop:80
                        address: 10.96.0.1:80
                        affinity:
                          cookie: route
                          max_age: 3600000ms
                        transport:
                          timeout: 60000ms
                      - weight: 9
                        id: gbk_jv1pBJuS
                        pods: default/shop-next:80
                        dns:
                          name: shop-next.default.svc.cluster.local.
                          port: 8080
                        balance: RoundRobin
                        affinity:
                          cookie: route
                        transport:
                          timeout: 60000ms
                      - weight: 1
                        unavailable: 'spec.upstreams[2].service: Service "shop-typo" does not exist in default'
            rules:
              - match:
                  type: Prefix
                  path: /no-identity
                steps:
                  - 0
              - match:
                  type: Prefix
                  path: /partner
                steps:
                  - 1
              - match:
                  type: Prefix
                  path: /grpc
                steps:
                  - 2
              - match:
                  type: Prefix
                  path: /mesh
                steps:
                  - 3
              - match:
                  type: Prefix
                  path: /nas
                steps:
                  - 4
              - match:
                  type: Prefix
                  path: ""
                steps:
                  - 5
  keyPairs default/client:identity:
    chain: "[PEM]"
    key: "[redacted]"
