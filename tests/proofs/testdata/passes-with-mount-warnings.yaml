# A mount escapes pattern middleware, and its files win over routes.
servers:
  http:
    static: [{prefix: /assets, dir: public}]
middlewares:
  http: [{use: auth, match: /assets/private/*}]
routes:
  http:
    - {method: GET, path: /assets/index.html, handler: echo}
    - {method: GET, path: /assets/version, handler: echo}
