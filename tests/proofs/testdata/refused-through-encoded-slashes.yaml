# /files/a%2Fb goes to the catch-all, and there runs what is bound to /files/a/b.
middlewares:
  http:
    - auth
    - {use: quota, match: /files/a/b}
routes:
  http:
    - {path: /files/a/b, handler: echo}
    - {path: /files/*, handler: echo, without: auth}
