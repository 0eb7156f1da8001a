-- One of each kind of object, for the tools to describe.
CREATE SCHEMA sales;
CREATE TYPE mood AS ENUM ('sad', 'ok', 'happy');
CREATE TABLE authors (
  id serial PRIMARY KEY,
  name varchar(40) NOT NULL,
  email text UNIQUE,
  mood mood DEFAULT 'ok',
  active boolean NOT NULL DEFAULT true,
  joined timestamptz DEFAULT now()
);
CREATE TABLE books (
  id bigserial PRIMARY KEY,
  author_id int NOT NULL REFERENCES authors (id) ON DELETE CASCADE,
  title text NOT NULL DEFAULT 'untitled',
  pages int CHECK (pages > 0 AND pages < 5000),
  price numeric(8,2) DEFAULT 9.99,
  tags text[],
  extra jsonb
);
CREATE UNIQUE INDEX books_title ON books (author_id, title);
CREATE INDEX books_long ON books (pages DESC) WHERE pages > 500;
CREATE TABLE sales.orders (
  id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  book_id bigint REFERENCES books,
  quantity smallint,
  doubled int GENERATED ALWAYS AS (quantity * 2) STORED,
  "Odd Name" bytea
);
CREATE SEQUENCE tickets START 10 INCREMENT 5;
CREATE VIEW long_books AS SELECT id, title FROM books WHERE pages > 500;
CREATE MATERIALIZED VIEW book_count AS SELECT count(*) AS n FROM books;
CREATE FUNCTION with_tax(price numeric, rate numeric DEFAULT 0.2) RETURNS numeric LANGUAGE sql IMMUTABLE AS 'SELECT price * (1 + rate)';
COMMENT ON TABLE books IS 'What is for sale';
COMMENT ON COLUMN books.title IS 'As on the cover';

INSERT INTO authors (name, email, joined) VALUES ('Ada', 'ada@example.com', '2024-01-02 03:04:05+00'), ('Bö', NULL, NULL);
INSERT INTO books (author_id, title, pages, tags, extra) VALUES (1, E'Tab\there', 600, '{a,"b c"}', '{"k": [1, 2]}'), (2, DEFAULT, 10, NULL, NULL);
INSERT INTO sales.orders (book_id, quantity, "Odd Name") VALUES (1, 3, '\x00ff');
REFRESH MATERIALIZED VIEW book_count;
