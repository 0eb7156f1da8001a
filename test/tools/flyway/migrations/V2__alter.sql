ALTER TABLE accounts ADD COLUMN country char(2);
UPDATE accounts SET country = 'SE';
ALTER TABLE accounts ALTER country SET NOT NULL, ALTER name TYPE text;
ALTER TABLE accounts RENAME name TO full_name;

CREATE FUNCTION note_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO audit.changes (account_id, change) VALUES (NEW.id, OLD.tier || ' to ' || NEW.tier);
  RETURN NEW;
END $$;
CREATE TRIGGER noted AFTER UPDATE ON accounts FOR EACH ROW EXECUTE FUNCTION note_change();
CREATE PROCEDURE upgrade(who bigint) LANGUAGE sql AS $$ UPDATE accounts SET tier = 'paid' WHERE id = who $$;
CALL upgrade(1);
CREATE MATERIALIZED VIEW tiers AS SELECT tier, count(*) FROM accounts GROUP BY tier;

COPY invoices (account_id, amount) FROM stdin;
2	1.75
\.
