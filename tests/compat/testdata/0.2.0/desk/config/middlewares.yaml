http: [request-id]
