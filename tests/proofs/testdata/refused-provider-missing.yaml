# Absent, removed, or another key of the same name.
routes:
  http:
    - {method: GET, path: /layer, handler: echo, middleware: quota}
    - {method: GET, path: /handler, handler: profile}
    - {method: GET, path: /namesake, handler: profile, middleware: impostor}
    - middleware: [auth, quota]
      routes:
        - {method: POST, path: /login, handler: echo, without: auth}
