core.CoreMiddleware: bookshop.Core
auth:
  use: token-auth
  with:
    tokens:
      clerk: ${CLERK_TOKEN:-demo}
