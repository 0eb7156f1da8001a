-- One object of each kind that has a stored record.
CREATE SCHEMA shop;
CREATE TYPE shop.state AS ENUM ('open', 'paid');
CREATE SEQUENCE shop.tickets START 100 INCREMENT 10;
CREATE FUNCTION shop.gross(net numeric) RETURNS numeric LANGUAGE sql IMMUTABLE AS 'SELECT net * 2';
CREATE TABLE customers (
  id serial PRIMARY KEY,
  email varchar(12) NOT NULL CHECK (email ~ '@'),
  profile jsonb DEFAULT '{}',
  since timestamptz DEFAULT now()
);
CREATE UNIQUE INDEX customers_email ON customers (lower(email));
CREATE TABLE shop.orders (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  customer int REFERENCES customers ON DELETE CASCADE,
  state shop.state DEFAULT 'open',
  net numeric(8, 2) CONSTRAINT positive CHECK (net > 0),
  gross numeric(8, 2) GENERATED ALWAYS AS (shop.gross(net)) STORED
);
INSERT INTO customers (email) VALUES ('a@x'), ('b@x');
INSERT INTO shop.orders (customer, net) VALUES (1, 5), (2, 7);
CREATE VIEW open_orders AS SELECT o.id, c.email FROM shop.orders o JOIN customers c ON c.id = o.customer WHERE state = 'open';
CREATE MATERIALIZED VIEW totals AS SELECT sum(net) AS net FROM shop.orders;
ALTER TABLE customers ADD COLUMN visits int NOT NULL DEFAULT 0;
ALTER TABLE shop.orders ADD COLUMN note text;
ALTER TABLE shop.orders RENAME COLUMN note TO remark;
COMMENT ON TABLE customers IS 'who buys';
