http:
  - {method: GET, path: /ping, handler: {use: respond, with: {body: pong}}}
  # The API docs are public. Before deploying, guard them or remove them if they should not be.
  - {method: GET, path: /docs, handler: api-docs}
  - {method: GET, path: /openapi.json, handler: openapi}
