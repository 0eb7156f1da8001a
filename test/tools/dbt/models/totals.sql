{{ config(materialized='table') }}
select customer, sum(amount) as total, count(*) / 2 as pairs from {{ ref('sales') }} group by 1
