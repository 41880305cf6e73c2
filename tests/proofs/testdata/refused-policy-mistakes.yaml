# A policy that can't mean what it says.
policies:
  http:
    - {match: /v2/*, require: auth, except: [/v2/logn, /health]}
    - {match: /v2/*, require: atuh}
    - {match: /v2/*}
routes:
  http:
    - {method: POST, path: /v2/login, handler: echo, middleware: auth}
    - {method: GET, path: /health, handler: echo}
