http: [app.Errors]
