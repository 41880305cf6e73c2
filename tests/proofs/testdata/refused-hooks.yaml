# Hooks run before layers, and after them even if a layer has answered.
hooks:
  http:
    - {event: before_serve, match: /before, use: greet}
    - {event: after_serve, match: /after, use: greet}
middlewares:
  http: [auth]
routes:
  http:
    - {path: /before, handler: echo}
    - {path: /after, handler: echo}
