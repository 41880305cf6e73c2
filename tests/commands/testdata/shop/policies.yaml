http:
  - {match: /v2/*, require: auth, except: /v2/login}
