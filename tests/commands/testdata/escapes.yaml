dependencies:
  "red\e[31m\u009b\u202e": {use: audit, with: {label: "bell\a\nline"}}
routes:
  http:
    - {path: "/clear\u009b2J", handler: echo, middleware: ["red\e[31m\u009b\u202e"]}
