select id, initcap(customer) as customer, amount::numeric(8,2) as amount, sold_on from {{ ref('payments') }}
