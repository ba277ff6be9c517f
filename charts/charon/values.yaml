# Replaces the prefix of every object's name, which is otherwise made from the release's name.
fullnameOverride: ""

# One image holds both the operator and the proxy.
image:
  repository: charon
  # Default: the chart's appVersion.
  tag: ""
  # Pins the image, as sha256:….
  digest: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

crds:
  # One release in a cluster owns the CRDs. Turn this off in the others.
  enabled: true

rbac:
  # Adds Charon's namespaced kinds to the stock roles admin, edit and view.
  aggregate: true

clusterDomain: cluster.local

# The operator watches, and has rights in, only these and the release's own. They must exist. Default: all.
watchNamespaces: []

discovery:
  # Serve the Ingresses of ingressClass. Each release in a cluster needs a class of its own.
  ingress: true
  ingressClass: charon
  # Serve the Services that are annotated charon.dev/domains.
  services: true

# More addresses for the same proxies, by name; null removes one. proxy.service is the entry point `default`. Each takes:
#   service: {}            as proxy.service, and with its defaults: a LoadBalancer, which most clouds make public
#   ingressClasses: []     IngressClasses to make, whose Ingresses are served here
#   http3: auto            default: proxy.http3
#   publicPorts: {}        as proxy.publicPorts
#   from: []               with networkPolicy.enabled, the peers that may connect; default: any
entryPoints: {}

dns:
  # Name servers (address:port) for upstreams and monitors. Default: the pod's own.
  servers: []

# PEM of roots that monitors and the operator's outbound calls trust, besides the public ones.
trustedRoots: ""

outbound:
  # CIDRs that monitors, notifications, DNS providers and upstreams outside the cluster may not connect to.
  deny: [169.254.0.0/16, "fe80::/10", "fd00:ec2::254/128"]

monitors:
  # Sends the checks of ProxyHosts to the proxy's Service, for a cluster that cannot reach its own public address.
  viaProxyService: false

networkPolicy:
  # Keeps the control and portal ports to Charon's own pods. Outbound traffic is not limited.
  enabled: false
  # NetworkPolicy peers that may scrape metrics. Default: any.
  metricsFrom: []
  # Peers that may call the operator's HTTP port, for push monitors and the emergency route. Default: any.
  operatorFrom: []

serviceMonitor:
  # Needs the Prometheus Operator's CRDs.
  enabled: false
  # What your Prometheus selects ServiceMonitors by.
  labels: {}
  interval: 30s

prometheusRule:
  # Needs the Prometheus Operator's CRDs.
  enabled: false
  # What your Prometheus selects rules by.
  labels: {}

grafanaDashboard:
  # A ConfigMap for Grafana's dashboard sidecar.
  enabled: false
  labels: {grafana_dashboard: "1"}

acme:
  # The contact of ACME accounts. Setting it makes letsencrypt the default issuer, which accepts that CA's terms.
  email: ""
  dns01:
    # Resolvers (address:port) that find zones and their name servers. Default: dns.servers, or the pod's own.
    resolvers: []
    # The port at which a zone's own name servers are asked.
    nameServerPort: 53
    # A volume source with the programs of Script providers, e.g. {configMap: {name: dns-scripts, defaultMode: 0555}}.
    scriptsVolume: {}

# A name from issuers, internal or none. Default: letsencrypt if acme.email is set, else internal.
defaultIssuer: ""

# ACME servers by name; null removes one. Besides the fields below, each takes:
#   email: ""                        default: acme.email
#   caBundle: ""                     PEM that the directory's HTTPS chains to
#   profile: ""                      one that the directory lists
#   externalAccount: {secret: ""}    a Secret in the release's namespace, with the keys keyId and hmacKey
issuers:
  letsencrypt:
    directory: https://acme-v02.api.letsencrypt.org/directory
    # The CA allows 300 and 50.
    limits:
      orders: {count: 280, per: 3h}
      certificatesPerDomain: {count: 45, per: 7d}
  letsencrypt-staging:
    directory: https://acme-staging-v02.api.letsencrypt.org/directory
    # Its certificates are reported as Untrusted.
    staging: true
    # The CA allows 1,500 and 30,000.
    limits:
      orders: {count: 1400, per: 3h}
      certificatesPerDomain: {count: 28000, per: 7d}

security:
  # False turns every module off, and so opens every host but those behind sign-in.
  enabled: true
  modules: {accessLists: true, headers: true, rateLimit: true, waf: true, blockExploits: true, crowdsec: true}
  # Namespaces, besides the release's, whose SecurityPolicies may select hosts in others.
  policyNamespaces: []
  # A MaxMind or DB-IP database in place of the bundled one. Restart the proxies after it changes.
  countryDatabase:
    # Any volume source, such as {persistentVolumeClaim: {claimName: geoip}}.
    volume: {}
    # Its path within the volume.
    file: GeoLite2-Country.mmdb

crowdsec:
  # The Local API, such as http://crowdsec-service.crowdsec:8080.
  url: ""
  # A Secret in the release's namespace with a bouncer's key under apiKey.
  keySecret: ""
  interval: 10s

breakGlass:
  # A Secret in the release's namespace with 32 or more characters under token. Without one there is no emergency route.
  tokenSecret: ""
  # Who may call it, by the connection's own address. `kubectl port-forward` comes from loopback.
  managementCIDRs: [127.0.0.0/8, "::1/128", 10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16, "fc00::/7"]

portal:
  # Where users sign in and find the dashboard and the status page. Without it, hosts with `login: true` refuse everyone.
  domain: ""
  # More of the spec of its ProxyHost, such as tls, accessLists or securityPolicy.
  host: {}
  # Sign-in through an OpenID Connect provider. Its redirect URI is https://<domain>/login/oidc/callback.
  oidc:
    # What the sign-in button calls it.
    name: SSO
    issuer: ""
    clientId: ""
    # A Secret in the release's namespace, with the key clientSecret.
    secret: ""
  # A Secret in the release's namespace with which invitations are mailed: host, from, and optionally port, tls, username and password.
  smtpSecret: ""

operator:
  # How long a stopping pod goes on answering the proxies, while its Service learns that it is leaving.
  shutdownDelaySeconds: 3
  # One leads; the others stand by.
  replicas: 2
  # How long they wait for a silent leader. A leader that cannot renew for two thirds of this stops acting.
  leaseSeconds: 15
  # How long a resource may wait for a Service, Secret or other object that it names, before it is Stalled.
  missingReferenceSeconds: 180
  # debug, info, warn or error
  logLevel: info
  # The heap may hold three quarters of the memory limit. Without a limit it may hold twice the request, and at least
  # 1 GiB. To choose Node's flags yourself, set NODE_OPTIONS in env.
  resources:
    requests: {cpu: 50m, memory: 192Mi}
  podAnnotations: {}
  podLabels: {}
  # Set a field to null to remove it. On OpenShift the user and group below are left out.
  podSecurityContext: {runAsNonRoot: true, runAsUser: 65532, runAsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
  securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
  # As in a container and a pod. A variable replaces the chart's own of the same name.
  env: []
  envFrom: []
  volumeMounts: []
  volumes: []
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""
  # One without a labelSelector gets that of these pods.
  topologySpreadConstraints:
    - {topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway}
  podDisruptionBudget: {enabled: true, maxUnavailable: 1}

proxy:
  # Or DaemonSet, for one proxy on each node.
  kind: Deployment
  replicas: 2
  # debug, info, warn or error
  logLevel: info
  # One JSON line per request, without credentials.
  accessLog: true
  # True adds a UDP port to the Service, which some load balancers cannot mix with TCP. With auto, a new LoadBalancer
  # has none, and a Service that exists stays as it is.
  http3: auto
  # Addresses or CIDRs of front proxies whose X-Forwarded-* headers are believed.
  trustedProxies: []
  # The header in which those proxies give the client's address, such as CF-Connecting-IP. Default: X-Forwarded-For.
  clientAddressHeader: ""
  # Passes request headers with an underscore in their name, such as api_key, to upstreams.
  allowUnderscoreHeaders: false
  tracing:
    # An OTLP receiver, such as http://otel-collector.monitoring:4318. Without one nothing is traced.
    endpoint: ""
    # The share of requests that is traced, from 0 to 1.
    sampleRatio: 0.01
  proxyProtocol:
    enabled: false
    # CIDRs that may send a PROXY header.
    allow: []
  # How long a stopping pod goes on accepting connections, while load balancers learn that it is leaving.
  shutdownDelaySeconds: 5
  # How long it then waits for requests in flight.
  gracePeriodSeconds: 20
  # Replaces replicas. Needs a metrics server.
  autoscaling:
    enabled: false
    minReplicas: 2
    maxReplicas: 10
    # Of the CPU request.
    targetCPUUtilizationPercentage: 80
    behavior: {}
  # Ports on each proxy's node; 0 is none. The namespace must allow privileged pods, and a node holds one proxy.
  hostPorts: {http: 0, https: 0}
  # The ports in redirects and status.url. Default: the host ports, else a NodePort Service's, else service.ports.
  publicPorts: {http: 0, https: 0}
  service:
    # LoadBalancer, NodePort or ClusterIP
    type: LoadBalancer
    # Local keeps the client's address, which access lists depend on.
    externalTrafficPolicy: Local
    clusterIP: ""
    annotations: {}
    ports:
      http: 80
      https: 443
    # 0 lets Kubernetes choose.
    nodePorts: {http: 0, https: 0}
    loadBalancerClass: ""
    loadBalancerIP: ""
    loadBalancerSourceRanges: []
    # PreferDualStack or RequireDualStack for both IPv4 and IPv6.
    ipFamilyPolicy: ""
    ipFamilies: []
  # Go's collector aims to stay under 90% of the memory limit. To choose that figure yourself, set GOMEMLIMIT in env.
  resources:
    requests: {cpu: 100m, memory: 64Mi}
  podAnnotations: {}
  podLabels: {}
  # Set a field to null to remove it. On OpenShift the user and group below are left out.
  podSecurityContext: {runAsNonRoot: true, runAsUser: 65532, runAsGroup: 65532, seccompProfile: {type: RuntimeDefault}}
  securityContext: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
  # As in a container and a pod. A variable replaces the chart's own of the same name.
  env: []
  envFrom: []
  volumeMounts: []
  volumes: []
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ""
  # One without a labelSelector gets that of these pods.
  topologySpreadConstraints:
    - {topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway}
  podDisruptionBudget: {enabled: true, maxUnavailable: 1}
