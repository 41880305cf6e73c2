# This configuration is wrong on purpose: `shallot serve` refuses to start with it.
dependencies:
  auth: {use: jwt, with: {jwks: "https://id.example.com/keys"}}
policies:
  http:
    - {match: /v2/*, require: [auth]}
routes:
  http:
    - method: GET
      path: /v2/users/{id}
      handler: echo
      middleware:
        - auth
        - {use: require-scope, priority: 5, with: {scopes: [admin]}}
    - {method: GET, path: "/{version}/export", handler: echo}
