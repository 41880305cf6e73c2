dependencies:
  api-limit: {use: rate-limit, with: {limit: 100, per: 1m}}
middlewares:
  http: [request-id, api-limit]
settings:
  audit: {dsn: "${AUDIT_DSN}", keep: 720h}
workers: [audit-sweep]
