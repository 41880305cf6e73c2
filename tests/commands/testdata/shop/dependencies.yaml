api-limit: {use: rate-limit, with: {limit: 100, per: 1m}}
