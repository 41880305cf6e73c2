http:
  - {method: GET, path: "/old/{id}", handler: NoteController.Show, meta: {since: v1}}
  - prefix: /limited
    routes:
      - {path: /address, middleware: by-address, handler: {use: respond, with: {body: counted}}}
      - {path: /key, middleware: by-key, handler: {use: respond, with: {body: counted}}}
