http:
  - request-id
  - {use: cors, priority: 5, with: {origins: ["https://notes.example"]}}
  - {use: timeout, match: /notes/*, with: {after: 1m}}
