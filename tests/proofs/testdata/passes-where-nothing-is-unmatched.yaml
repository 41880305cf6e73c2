# A route for any method leaves no 404 or 405 under the pattern.
middlewares:
  http: [{use: quota, match: /admin/*, priority: -1}]
routes:
  http:
    - {path: /admin/*, handler: echo, middleware: auth}
