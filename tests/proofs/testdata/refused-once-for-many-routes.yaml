# One misplaced global layer is one message.
middlewares:
  http: [quota, auth]
routes:
  http:
    - {path: /a, handler: echo}
    - {path: /b, handler: echo}
    - {path: /c, handler: echo}
