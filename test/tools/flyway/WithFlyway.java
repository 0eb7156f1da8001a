import java.sql.*;
import java.util.*;
import org.flywaydb.core.Flyway;
import org.flywaydb.core.api.FlywayException;
import org.flywaydb.core.api.configuration.FluentConfiguration;
import org.flywaydb.database.postgresql.PostgreSQLConfigurationExtension;

public class WithFlyway {
  static final String URL =
      "jdbc:postgresql://%s:%s/%s".formatted(System.getenv("PGHOST"), System.getenv("PGPORT"), System.getenv("PGDATABASE"));
  static final String USER = System.getenv("PGUSER");
  static final String PASSWORD = System.getenv("PGPASSWORD");

  static final String OBJECTS = """
      SELECT nspname, name, kind FROM (
        SELECT relnamespace, relname, relkind::text FROM pg_class
        UNION ALL SELECT pronamespace, proname, 'routine' FROM pg_proc
        UNION ALL SELECT typnamespace, typname, 'type' FROM pg_type WHERE typtype IN ('e', 'd')
        UNION ALL SELECT oid, nspname, 'schema' FROM pg_namespace
      ) AS objects (namespace, name, kind) JOIN pg_namespace ON oid = namespace
      WHERE nspname IN ('public', 'audit') ORDER BY 1, 2, 3""";

  static void show(String query) throws SQLException {
    try (Connection connection = DriverManager.getConnection(URL, USER, PASSWORD)) {
      ResultSet rows = connection.createStatement().executeQuery(query);
      while (rows.next()) {
        List<String> cells = new ArrayList<>();
        for (int k = 1; k <= rows.getMetaData().getColumnCount(); k++) cells.add(rows.getString(k));
        System.out.println(cells);
      }
    }
  }

  static void showInfo(Flyway flyway) {
    for (var one : flyway.info().all()) System.out.println(one.getVersion() + " " + one.getDescription() + " " + one.getState());
  }

  static FluentConfiguration configured(String folder) {
    return Flyway.configure().dataSource(URL, USER, PASSWORD).schemas("public", "audit").locations("filesystem:" + folder).cleanDisabled(false);
  }

  public static void main(String[] args) throws Exception {
    System.out.println("migrated " + configured(args[0]).target("1").load().migrate().migrationsExecuted);
    // Under the lock that Flyway takes by default, CREATE INDEX CONCURRENTLY waits for ever in PostgreSQL.
    FluentConfiguration configuration = configured(args[0]).target("3");
    configuration.getConfigurationExtension(PostgreSQLConfigurationExtension.class).setTransactionalLock(false);
    Flyway flyway = configuration.load();
    System.out.println("migrated " + flyway.migrate().migrationsExecuted);
    try {
      configured(args[0]).load().migrate();
    } catch (FlywayException error) {
      Throwable cause = error;
      while (!(cause instanceof SQLException)) cause = cause.getCause();
      System.out.println("failed with " + ((SQLException) cause).getSQLState());
    }
    System.out.println("repaired " + flyway.repair().repairActions);
    System.out.println("valid " + flyway.validateWithResult().validationSuccessful);
    showInfo(flyway);
    show("SELECT installed_rank, version, type, script, checksum, installed_by, success FROM flyway_schema_history ORDER BY 1");
    show("SELECT * FROM accounts ORDER BY id");
    show("SELECT account_id, change FROM audit.changes ORDER BY 1, 2");
    show("SELECT * FROM balances ORDER BY 1");
    show(OBJECTS);

    var cleaned = flyway.clean();
    System.out.println("cleaned " + cleaned.schemasCleaned + ", dropped " + cleaned.schemasDropped);
    show(OBJECTS);
    System.out.println("migrated again " + flyway.migrate().migrationsExecuted);
    show("SELECT * FROM balances ORDER BY 1");

    // Where Flyway did not make the schemas, it drops their objects one by one.
    Flyway inPublic = configured(args[0]).schemas("public").table("other_history").load();
    System.out.println("baseline " + inPublic.baseline().baselineVersion);
    System.out.println("cleaned " + inPublic.clean().schemasCleaned);
    show(OBJECTS);
  }
}
