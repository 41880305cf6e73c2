routes:
  http:
    - prefix: /users
      middleware: [auth, {use: audit, with: {level: "1"}}, {use: audit, with: {level: 2}}]
      routes:
        - {method: post, path: /:id, handler: echo}
        - {method: get, path: /:id, handler: echo}
middlewares:
  http: [{use: timeout, priority: 1, with: {after: 1m}}, request-id: 2]
