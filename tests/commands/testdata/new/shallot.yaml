servers:
  http: {static: [{prefix: /assets, dir: public, listing: true}]}
  admin: {addr: ":9502", core: app.Core}
dependencies:
  store: {use: store, with: {url: "db://user:second@db/shop", pool: 4}}
  limit: {use: rate-limit, with: {limit: 50, per: 1s}}
  extra: compress
middlewares:
  http:
    - request-id
    - {use: audit, match: '/users/{id:\d+}'}
hooks:
  http: [{event: after_output, match: /orders, use: app.Stats}]
exceptions:
  admin: [app.Errors]
routes:
  admin: [{path: /inspect, handler: inspect}]
  http:
    - {method: POST, path: /export, handler: echo}
    - {method: GET, path: /files/*, handler: {use: static, with: {dir: public}}}
    - {method: GET, path: '/{slug:[a-z0-9]+}', handler: echo}
    - {method: GET, path: '/{id:\d+}', handler: health}
    - {method: GET, path: /home, handler: {use: respond, with: {body: hello, headers: {A: one, B: three}}}}
    - middleware: [auth, limit]
      routes:
        - {method: GET, path: /orders, handler: echo, middleware: cache, without: auth}
        - {method: POST, path: /orders, handler: echo, middleware: cache}
        - {method: GET, path: "/users/{id}", handler: echo, middleware: [compress, etag, timeout]}
        - {method: GET, path: "/books/{isbn}", handler: echo, middleware: extra, meta: {tier: paid}, max_body: 1KiB}
