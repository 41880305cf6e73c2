# Orders that work, but rarely as meant.
middlewares:
  http:
    - {use: jwt, with: {secret: 0123456789abcdef0123456789abcdef}}
    - cors
    - rate-limit
    - real-ip
routes:
  http: [{method: GET, path: /, handler: echo}]
policies:
  http: [{match: /admin/*, require: jwt}]
