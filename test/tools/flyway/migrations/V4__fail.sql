ALTER TABLE accounts ADD COLUMN never_seen int;
INSERT INTO invoices (account_id, amount) VALUES (99, 1);
