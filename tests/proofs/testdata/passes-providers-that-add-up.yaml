# Several patterns may cover a route together, and a better route takes its own paths.
middlewares:
  http:
    - {use: auth, match: /archive}
    - {use: auth, match: "/archive/{year}"}
    - {use: auth, match: '/users/{id:\d+}'}
hooks:
  http: [{event: before_serve, match: /me, use: sign-in}]
routes:
  http:
    - {method: GET, path: "/archive[/{year}]", handler: profile}
    - {method: GET, path: /users/new, handler: echo}
    - {method: GET, path: '/users/{id:new|\d+}', handler: profile}
    - {method: GET, path: /me, handler: profile, middleware: quota}
