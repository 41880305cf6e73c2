http:
  addr: 127.0.0.1:9501
  trailing_slash: redirect
  static: [{prefix: /assets, dir: ../public}]
admin: {addr: "127.0.0.1:9502", core: app.Core}
