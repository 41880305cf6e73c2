# Exempt, bound to the layer, outside the pattern, or shadowed under it.
dependencies:
  staff: auth
policies:
  http: [{match: /v2/*, require: auth, except: [/v2/login, /v2/docs/:page]}]
routes:
  http:
    - {method: POST, path: /v2/login, handler: echo}
    - {method: GET, path: "/v2/docs/{name}", handler: echo}
    - {method: GET, path: /v2/*, handler: echo, middleware: staff}
    - {method: GET, path: /*, handler: echo}
    - {method: PUT, path: '/{id:\d+}/x', handler: echo}
