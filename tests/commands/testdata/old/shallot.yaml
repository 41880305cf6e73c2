servers:
  http: {static: [{prefix: /assets, dir: public}]}
  admin: {addr: ":9502"}
dependencies:
  store: {use: store, with: {url: "db://user:first@db/shop", pool: 4}}
  limit: {use: rate-limit, with: {limit: 100}}
  extra: etag
middlewares:
  http:
    - {use: audit, match: /users/1}
hooks:
  http: [{event: before_serve, match: /orders, use: app.Locale}]
routes:
  admin: [{path: /inspect, handler: inspect}]
  http:
    - {method: GET, path: /gone, handler: echo}
    - {method: GET, path: /files/*, handler: {use: static, with: {dir: public}}}
    - {method: GET, path: '/{id:\d+}', handler: echo}
    - {method: GET, path: '/{slug:[a-z0-9]+}', handler: echo}
    - {method: GET, path: /home, handler: {use: respond, with: {body: hello, headers: {A: one, B: two}}}}
    - middleware: [auth, limit]
      routes:
        - {method: [GET, POST], path: /orders, handler: echo, middleware: cache}
        - {method: GET, path: "/users/{id}", handler: echo, middleware: [etag, compress, timeout]}
        - {method: GET, path: "/books/{id}", handler: echo, middleware: extra, meta: {tier: free}}
