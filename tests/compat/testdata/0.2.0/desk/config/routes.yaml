http:
  - prefix: /limited
    routes:
      - {method: GET, path: /address, middleware: by-address, handler: {use: respond, with: {body: counted}}}
      - {method: GET, path: /key, middleware: by-key, handler: {use: respond, with: {body: counted}}}
