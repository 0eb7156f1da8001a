name: shop
version: "1"
profile: shop
flags:
  send_anonymous_usage_stats: false
models:
  shop:
    +persist_docs: { relation: true }
