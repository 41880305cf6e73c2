by-address: {use: rate-limit, with: &shared {redis: "${REDIS:-redis://127.0.0.1:6379}", algorithm: smooth, limit: 3, per: 1h, timeout: 10s, fail: closed}}
by-key: {use: rate-limit, with: {<<: *shared, header: X-Api-Key}}
spare: {use: etag, with: {weak: true}}
