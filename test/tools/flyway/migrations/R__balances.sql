CREATE OR REPLACE VIEW balances AS SELECT account_id, sum(amount) AS owed FROM invoices GROUP BY account_id;
