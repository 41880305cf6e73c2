# An unknown global layer and a broken pattern hide no broken contract or policy.
middlewares:
  http: [requets-id]
policies:
  http: [{match: /v2/*, require: auth}]
routes:
  http:
    - {method: GET, path: "/{open", handler: echo}
    - {method: GET, path: /v2/orders, handler: echo}
    - {method: GET, path: /tie, handler: echo, middleware: [quota, auth]}
