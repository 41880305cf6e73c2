http:
  - {match: /notes/*, require: [auth]}
  - {match: /*, methods: [POST, PUT, PATCH, DELETE], require: [auth], except: [POST /signup, POST /login]}
