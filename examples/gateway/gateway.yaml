# An API gateway with no Go code. From the repository's root:
#
#   export UPSTREAM=http://127.0.0.1:8080 JWT_SECRET=$(openssl rand -hex 32)
#   export OTEL_TRACES_EXPORTER=none   # or OTEL_EXPORTER_OTLP_ENDPOINT, if you have a collector
#   go run ./cmd/shallot serve --strict -c examples/gateway/gateway.yaml
#
# For more replicas, give each its own ADDR and ADMIN_ADDR, and all one REDIS_URL.

edition: 2

servers:
  http:
    addr: ${ADDR:-127.0.0.1:9501}
    timing: spans
    shutdown_delay: ${SHUTDOWN_DELAY:-0s} # time for a load balancer to see /readyz fail
  admin: # keep this one off the public network
    addr: ${ADMIN_ADDR:-127.0.0.1:9502}
    shutdown_delay: ${SHUTDOWN_DELAY:-0s}

dependencies:
  upstream:
    use: proxy
    with: {to: "${UPSTREAM:-http://127.0.0.1:8080}", strip_prefix: /api}
  auth:
    use: jwt
    with: {secret: "${JWT_SECRET}", audience: gateway}
  visitor-limit:
    use: rate-limit
    with: {limit: 300, per: 1m, redis: "${REDIS_URL:-}"}
  user-limit:
    use: rate-limit
    with: {limit: "${USER_LIMIT:-100}", per: 1m, key: subject, redis: "${REDIS_URL:-}"}

middlewares:
  http:
    - {use: real-ip, with: {trusted: "${TRUSTED_PROXIES:-127.0.0.1}"}}
    - request-id
    - tracing
    - metrics
    - access-log
    - secure-headers
    - {use: cors, with: {origins: "${SITE_ORIGIN:-https://app.example.com}", expose: [X-Request-Id, Retry-After], max_age: 10m}}
    - compress
    - etag
    - {use: timeout, with: {after: 10s}}
    - concurrency-limit
    - {use: body-limit, with: {max: 1MiB}}
    - visitor-limit
    # Bound to a pattern, this also guards /api/admin%2Fusers, which the upstream
    # may read as /admin/users. The priority puts it after the group's auth.
    - {use: require-scope, match: /api/admin/*, priority: -1, with: {scopes: [admin]}}

routes:
  http:
    - prefix: /api
      middleware: [auth, user-limit]
      routes:
        - {path: /*, handler: upstream}
        - {path: /public/*, handler: upstream, without: [auth, user-limit]}
  admin:
    - {method: GET, path: /metrics, handler: metrics}
    - {method: GET, path: /readyz, handler: health}
    - {method: GET, path: /livez, handler: {use: health, with: {probe: live}}}

policies:
  http:
    - {match: /api/*, require: [auth], except: [/api/public/*]}
    - {match: /api/admin/*, require: [require-scope]}
