# A 404 runs pattern middleware, but not the group's.
middlewares:
  http: [{use: quota, match: /admin/*, priority: -1}]
routes:
  http:
    - {prefix: /admin, middleware: auth, routes: [{method: GET, path: /users, handler: echo}]}
