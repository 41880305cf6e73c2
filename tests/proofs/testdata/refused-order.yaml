# Before and After hold through bindings, and only where both layers run.
dependencies:
  staff: auth
middlewares:
  http:
    - {use: auth, match: /apart/a}
    - {use: session, match: /apart/b}
routes:
  http:
    - {path: /before, handler: echo, middleware: [staff, session]}
    - {path: /after, handler: echo, middleware: [session: 2, request-id]}
    - {path: /alone, handler: echo, middleware: session}
    - {path: "/apart/{which}", handler: echo}
