CREATE INDEX CONCURRENTLY invoices_account ON invoices (account_id);
