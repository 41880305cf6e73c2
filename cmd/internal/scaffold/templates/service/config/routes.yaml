# yaml-language-server: $schema=../schema/routes.json
http:
  - {method: GET, path: /ping, handler: {use: respond, with: {body: pong}}}
