# The advice allows a tie only where a tie gives the right order.
middlewares:
  http:
    - {use: jwt, with: {secret: 0123456789abcdef0123456789abcdef}}
routes:
  http:
    - {method: GET, path: "/v2/users/{id}", handler: echo, middleware: [{use: require-scope, priority: 5, with: {scopes: admin}}]}
    - {method: GET, path: /tie, handler: echo, middleware: [quota, auth]}
