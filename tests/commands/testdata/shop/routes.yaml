http:
  - {method: GET, path: /, handler: {use: respond, with: {body: hello there}}}
  - {method: GET, path: /, host: "*.shop.example", handler: echo}
  - {path: /files/*rest, handler: echo, max_body: 1KiB}
  - prefix: /v2
    middleware: [auth, api-limit]
    routes:
      - {method: [GET, PUT], path: "/users/{id}", handler: echo, middleware: [quota, etag, request-id]}
      - {method: POST, path: /login, handler: echo, without: auth}
admin:
  - {method: GET, path: /inspect, handler: inspect}
