http:
  - request-id
  - {use: cors, priority: 3, with: {origins: https://shop.example}}
  - {use: audit, match: /v2/users/1, with: {label: "${SHOP_TOKEN}"}}
  - {use: etag, match: '/v2/users/{id:\d+}'}
