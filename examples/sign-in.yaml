# The first admin. `npm start` makes the password's Secret; elsewhere, create it in Charon's namespace, as docs/charon-user.md shows.
apiVersion: charon.dev/v1alpha1
kind: CharonUser
metadata: { name: admin }
spec:
  email: admin@example.com
  role: Admin
  passwordSecret: admin-password
---
# The same app behind a sign-in. It shows the X-Forwarded-User that it gets.
apiVersion: charon.dev/v1alpha1
kind: ProxyHost
metadata: { name: private, namespace: demo }
spec:
  domains: [private.localhost]
  upstream: { service: hello }
  login: true
