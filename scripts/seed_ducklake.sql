-- The sample shop of seed_ducklake.sh. All of it is made up.
\if :clean
  SET client_min_messages = warning;
  DROP TABLE IF EXISTS categories, products, customers, orders, order_items, events, page_views;
\endif

BEGIN;

CREATE TABLE categories (id int NOT NULL, name text NOT NULL);
INSERT INTO categories VALUES (1, 'Tents'), (2, 'Packs'), (3, 'Stoves'), (4, 'Lamps'), (5, 'Boots');

CREATE TABLE products (id int NOT NULL, category_id int NOT NULL, name text NOT NULL, price numeric(10,2) NOT NULL);
INSERT INTO products
SELECT 3 * (c.id - 1) + size.n, c.id, size.name || ' ' || rtrim(lower(c.name), 's'), (6 - c.id) * 20 * size.n - 0.05
FROM categories c, (VALUES (1, 'Trail'), (2, 'Alpine'), (3, 'Expedition')) size(n, name)
ORDER BY 1;

CREATE TABLE customers (id int NOT NULL, first_name text NOT NULL, last_name text NOT NULL, email text);
INSERT INTO customers
SELECT n, 'Customer', 'No. ' || n, 'customer' || n || '@example.com' FROM generate_series(1, 10) n;

CREATE TABLE order_items (id int NOT NULL, order_id int NOT NULL, product_id int NOT NULL, quantity int NOT NULL, unit_price numeric(10,2) NOT NULL);
INSERT INTO order_items
SELECT n, (n - 1) % 12 + 1, p.id, n % 3 + 1, p.price FROM generate_series(1, 20) n JOIN products p ON p.id = n * 7 % 15 + 1
ORDER BY 1;

CREATE TABLE orders (id int NOT NULL, customer_id int NOT NULL, total_amount numeric(10,2) NOT NULL, status text NOT NULL, created_at timestamp NOT NULL);
INSERT INTO orders
SELECT order_id, order_id * 3 % 10 + 1, sum(quantity * unit_price), (ARRAY['completed', 'shipped', 'pending', 'cancelled'])[order_id % 4 + 1],
  TIMESTAMP '2025-03-01 09:00' + order_id * INTERVAL '31 hours'
FROM order_items GROUP BY order_id ORDER BY 1;

CREATE TABLE events (id int NOT NULL, customer_id int, event_name text NOT NULL, properties json, created_at timestamp NOT NULL);
INSERT INTO events
SELECT n, n % 10 + 1, (ARRAY['search', 'add_to_cart', 'purchase'])[n % 3 + 1], json_build_object('product_id', n, 'device', CASE WHEN n % 2 = 0 THEN 'phone' ELSE 'desktop' END),
  TIMESTAMP '2025-03-01 08:00' + n * INTERVAL '19 hours'
FROM generate_series(1, 15) n;

CREATE TABLE page_views (id int NOT NULL, customer_id int, path text NOT NULL, duration_seconds int, viewed_at timestamp NOT NULL);
INSERT INTO page_views
SELECT n, n % 10 + 1, '/products/' || n % 5 + 1, n * 37 % 200, TIMESTAMP '2025-03-01 07:00' + n * INTERVAL '17 hours'
FROM generate_series(1, 15) n;

COMMIT;

\echo 'Created categories, products, customers, orders, order_items, events and page_views.'
