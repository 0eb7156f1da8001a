package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

var ctx = context.Background()

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func say(step string, values ...any) {
	fmt.Printf("%s: %s\n", step, must(json.Marshal(values)))
}

func sqlState(err error) string {
	var failure *pgconn.PgError
	if !errors.As(err, &failure) {
		panic(err)
	}
	return failure.Code
}

func main() {
	conn := must(pgx.Connect(ctx, ""))
	defer conn.Close(ctx)
	one := func(sql string, args ...any) []any {
		values := func(row pgx.CollectableRow) ([]any, error) { return row.Values() }
		return must(pgx.CollectOneRow(must(conn.Query(ctx, sql, args...)), values))
	}

	say("parameters", one("SELECT $1 + 1, upper($2), 2 = ANY($3)", 41, "é", []int32{1, 2}))

	sample := one("SELECT * FROM samples WHERE id = $1", 1)
	sample[0] = 2
	marks := make([]string, len(sample))
	for k := range marks {
		marks[k] = fmt.Sprintf("$%d", k+1)
	}
	say("types", one("INSERT INTO samples VALUES ("+strings.Join(marks, ", ")+") RETURNING *", sample...))

	batch := &pgx.Batch{}
	for id := range 100 {
		batch.Queue("INSERT INTO items VALUES ($1, $2)", id, fmt.Sprint("item ", id))
	}
	must(0, conn.SendBatch(ctx, batch).Close())
	say("batch", one("SELECT count(*), sum(id) FROM items"))

	tx := must(conn.Begin(ctx))
	_, err := tx.Exec(ctx, "INSERT INTO items VALUES ($1, $2)", 1, "again")
	must(0, tx.Rollback(ctx))
	say("error", sqlState(err), one("SELECT count(*) FROM items"))

	tx = must(conn.Begin(ctx))
	must(tx.Exec(ctx, "DECLARE pages CURSOR FOR SELECT g FROM generate_series(1, $1::int) g", 10000))
	for range 4 {
		page := must(pgx.CollectRows(must(tx.Query(ctx, "FETCH 3000 FROM pages")), pgx.RowTo[int]))
		say("paged", page[len(page)-1])
	}
	must(0, tx.Commit(ctx))

	time.AfterFunc(time.Second, func() { must(0, conn.PgConn().CancelRequest(ctx)) })
	_, err = conn.Exec(ctx, "SELECT pg_sleep(30)")
	say("cancel", sqlState(err), one("SELECT 1"))

	rows := pgx.CopyFromRows([][]any{{100, "tab\there"}, {101, nil}})
	say("copy", must(conn.CopyFrom(ctx, pgx.Identifier{"items"}, []string{"id", "name"}, rows)))
}
