edition: 2

servers:
  http:
    addr: ${ADDR:-127.0.0.1:9501}
    max_body: 1MiB
    error_format: error-format
    openapi:
      title: Conduit
      version: 1.0.0
      description: A blogging service. To authorise, enter the word Token, a space, and the token from a login.

settings:
  db:
    dsn: ${DSN:-conduit.db}
  tokens:
    secret: ${JWT_SECRET}

dependencies:
  auth: {use: jwt, with: {secret: "${JWT_SECRET}", scheme: Token}}
  viewer: {use: jwt, with: {secret: "${JWT_SECRET}", scheme: Token, optional: true}}

middlewares:
  http:
    - request-id
    - access-log
    - cors
    # A priority under 0 puts these two inside the actions' own auth or viewer.
    - {use: account, match: /api/*, priority: -1}
    - {use: transaction, match: /api/*, methods: [POST, PUT, DELETE], priority: -2}

exceptions:
  http: [store-errors]

policies:
  http:
    - match: /*
      methods: [POST, PUT, PATCH, DELETE]
      require: [auth]
      except: [POST /api/users, POST /api/users/login]

routes:
  http:
    - {method: GET, path: /openapi.json, handler: openapi}
    - {method: GET, path: /docs, handler: api-docs}

workers:
  - {use: optimizer, with: {every: 6h}}
