use std::{env::var, error::Error, time::Duration};

use bytes::BytesMut;
use futures_util::future::try_join_all;
use postgres_native_tls::MakeTlsConnector;
use tokio_postgres::types::{to_sql_checked, FromSql, IsNull, ToSql, Type};

type Outcome<T> = Result<T, Box<dyn Error + Sync + Send>>;

/// A value of any type, in its binary form.
#[derive(Debug)]
struct Raw(Vec<u8>);

impl FromSql<'_> for Raw {
    fn from_sql(_: &Type, raw: &[u8]) -> Outcome<Self> {
        Ok(Raw(raw.to_vec()))
    }
    fn accepts(_: &Type) -> bool {
        true
    }
}

impl ToSql for Raw {
    fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Outcome<IsNull> {
        out.extend_from_slice(&self.0);
        Ok(IsNull::No)
    }
    fn accepts(_: &Type) -> bool {
        true
    }
    to_sql_checked!();
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome<()> {
    let tls = MakeTlsConnector::new(native_tls::TlsConnector::builder().danger_accept_invalid_certs(true).build()?);
    let (mut client, connection) = tokio_postgres::Config::new()
        .host(var("PGHOST")?)
        .port(var("PGPORT")?.parse()?)
        .user(var("PGUSER")?)
        .password(var("PGPASSWORD")?)
        .connect(tls.clone())
        .await?;
    tokio::spawn(connection);

    let row = client.query_one("SELECT $1 + 1, upper($2), 2 = ANY($3)", &[&41, &"é", &vec![1, 2]]).await?;
    println!("parameters: {:?}", (row.get::<_, i32>(0), row.get::<_, &str>(1), row.get::<_, bool>(2)));

    let row = client.query_one("SELECT * FROM samples WHERE id = $1", &[&1]).await?;
    let sample: Vec<Option<Raw>> = (1..row.len()).map(|k| row.get(k)).collect();
    let marks: Vec<String> = (1..row.len()).map(|k| format!("${k}")).collect();
    let values: Vec<&(dyn ToSql + Sync)> = sample.iter().map(|value| value as _).collect();
    let insert = format!("INSERT INTO samples VALUES (2, {}) RETURNING *", marks.join(", "));
    let row = client.query_one(&insert, &values).await?;
    let types: Vec<&str> = row.columns().iter().map(|column| column.type_().name()).collect();
    // The last column, an array of enums, carries an OID that differs between servers.
    let cells: Vec<Option<Raw>> = (0..row.len() - 1).map(|k| row.get(k)).collect();
    println!("types: {types:?} {cells:?}");

    let add = client.prepare("INSERT INTO items VALUES ($1, $2)").await?;
    let (shared, statement) = (&client, &add);
    let counts = try_join_all((0..100).map(|id| async move { shared.execute(statement, &[&id, &format!("item {id}")]).await }));
    println!("batch: {}", counts.await?.iter().sum::<u64>());

    let transaction = client.transaction().await?;
    let failure = transaction.execute(&add, &[&1, &"again"]).await.unwrap_err();
    transaction.rollback().await?;
    let count: i64 = client.query_one("SELECT count(*) FROM items", &[]).await?.get(0);
    println!("error: {:?} {count}", failure.code());

    let transaction = client.transaction().await?;
    let portal = transaction.bind("SELECT g FROM generate_series(1, $1::int) g", &[&10_000]).await?;
    while let Some(last) = transaction.query_portal(&portal, 3000).await?.last() {
        println!("paged: {}", last.get::<_, i32>(0));
    }
    drop(portal);
    transaction.commit().await?;

    let token = client.cancel_token();
    let (sleep, cancel) = tokio::join!(client.batch_execute("SELECT pg_sleep(30)"), async {
        tokio::time::sleep(Duration::from_secs(1)).await;
        token.cancel_query(tls).await
    });
    cancel?;
    // PostgreSQL signals its backend twice, and the second could cancel the next statement.
    tokio::time::sleep(Duration::from_millis(200)).await;
    println!("cancel: {:?} {}", sleep.unwrap_err().code(), client.execute("SELECT 1", &[]).await?);
    Ok(())
}
