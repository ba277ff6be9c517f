# Two Ingresses share a name, one is closed by an annotation, and a Service is annotated. None has a written copy.
kind: Service
metadata:
  name: shop
  annotations: {charon.dev/domains: direct.example.com}
spec: {clusterIP: 10.96.0.10, ports: [{port: 80}]}
---
kind: Secret
metadata: {name: shop-tls}
certificateFor: [shop.example.com]
---
kind: Ingress
metadata: {name: shop}
spec:
  ingressClassName: charon
  tls: [{hosts: [shop.example.com], secretName: shop-tls}]
  rules:
    - host: shop.example.com
      http: {paths: [{path: /, pathType: Prefix, backend: {service: {name: shop, port: {number: 80}}}}]}
---
kind: Ingress
metadata:
  name: shop-admin
  annotations: {nginx.ingress.kubernetes.io/allowlist-source-range: 192.0.2.0/24}
spec:
  ingressClassName: charon
  rules:
    - host: shop.example.com
      http: {paths: [{path: /admin, pathType: Prefix, backend: {service: {name: shop, port: {number: 80}}}}]}
---
kind: Ingress
metadata:
  name: closed
  annotations: {nginx.ingress.kubernetes.io/auth-url: "https://sso.example.com"}
spec:
  ingressClassName: charon
  rules:
    - host: closed.example.com
      http: {paths: [{path: /, pathType: Prefix, backend: {service: {name: shop, port: {number: 80}}}}]}
