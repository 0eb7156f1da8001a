version: 2
models:
  - name: totals
    description: What each customer has paid
    columns:
      - name: customer
        data_tests: [unique, not_null]
  - name: ledger
    columns:
      - name: id
        data_tests: [unique]
