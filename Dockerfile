FROM --platform=$BUILDPLATFORM golang:1.26 AS proxy
WORKDIR /src
COPY proxy/go.mod proxy/go.sum ./
RUN go mod download
COPY proxy/ ./
ARG TARGETARCH
RUN CGO_ENABLED=0 GOARCH=$TARGETARCH go build -tags=no_fs_access -trimpath -gcflags=all=-dwarf=false -ldflags="-s -w" -o /charon-proxy .

FROM --platform=$BUILDPLATFORM node:24-slim AS bundle
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY scripts/bundle.js scripts/
COPY src/ src/
COPY LICENSE ./
COPY bin/ bin/
RUN node scripts/bundle.js
RUN mkdir -p out/opt/charon/countries out/usr/local/bin \
  && cp -r bin dist package.json LICENSE out/opt/charon/ \
  && ln -s ../../../opt/charon/bin/charon.js out/usr/local/bin/charon \
  && from=node_modules/@ip-location-db/geo-whois-asn-country-mmdb \
  && cp $from/geo-whois-asn-country.mmdb $from/NRO_LICENSE out/opt/charon/countries/

FROM node:24-bookworm-slim AS node

# Node without npm, yarn or headers. This stage runs nothing, so other architectures need no emulator.
FROM debian:bookworm-slim
COPY --from=node /usr/local/bin/node /usr/local/bin/
COPY --from=node /usr/local/LICENSE /usr/local/share/doc/node/
# Node carries its own roots; the proxy needs these to verify HTTPS upstreams.
COPY --from=proxy /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=proxy /charon-proxy /usr/local/bin/
COPY --from=bundle /src/out/ /
ENV CHARON_COUNTRY_DATABASE=/opt/charon/countries/geo-whois-asn-country.mmdb
USER 65532:65532
ENTRYPOINT ["charon"]
