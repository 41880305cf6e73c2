middlewares:
  http: [request-id, {use: timeout, with: {after: 60s}}]
routes:
  http:
    - {method: [GET, POST], path: "/users/{id}", handler: echo, middleware: [auth, {use: audit, with: {level: 1}}, {use: audit, with: {level: 2}}]}
