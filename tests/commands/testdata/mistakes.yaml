servers:
  http: {adr: ":80"}
policies:
  http: [{match: /v2/*, require: auth}]
routes:
  http:
    - {method: GET, path: /typo, handler: echo, middleware: atuh}
    - {method: GET, path: /option, handler: echo, middleware: [{use: timeout, with: {after: soon}}]}
    - {method: GET, path: /contract, handler: echo, middleware: [quota, auth]}
    - {method: GET, path: /v2/policy, handler: echo}
  admni: []
