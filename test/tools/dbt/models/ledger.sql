{{ config(materialized='incremental', unique_key='id') }}
select * from {{ ref('sales') }}
{% if is_incremental() %} where sold_on >= (select max(sold_on) from {{ this }}) {% endif %}
