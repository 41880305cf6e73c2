# These patterns cover every path, but a redirect passes neither.
middlewares:
  http:
    - {use: auth, match: /}
    - {use: auth, match: "/{first}/*"}
    - quota: -1
