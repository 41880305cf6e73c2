# Each way in which a route can serve a guarded path without the layer.
policies:
  http: [{match: /v2/*, require: auth}]
middlewares:
  http: [{use: auth, match: '/v2/users/{id:\d+}'}]
routes:
  http:
    - {method: GET, path: /v2/orders, handler: echo}
    - {method: GET, path: "/{version}/books", handler: echo}
    - {method: POST, path: /*, handler: echo}
    - {method: GET, path: "/v2/users/{id}", handler: echo}
    - {prefix: /v2, middleware: auth, routes: [{method: PUT, path: /login, handler: echo, without: auth}]}
