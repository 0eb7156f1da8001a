import java.io.StringReader;
import java.io.StringWriter;
import java.sql.*;
import java.util.*;
import org.postgresql.PGConnection;
import org.postgresql.copy.CopyManager;

public class Jdbc {
  static Connection connection;

  static List<String> firstRow(ResultSet rows) throws SQLException {
    rows.next();
    ResultSetMetaData columns = rows.getMetaData();
    List<String> cells = new ArrayList<>();
    for (int k = 1; k <= columns.getColumnCount(); k++) {
      Object value = rows.getObject(k);
      Object shown = value instanceof Array array ? array.getArray() : value;
      cells.add(columns.getColumnTypeName(k) + "(" + columns.getPrecision(k) + ")" + Arrays.deepToString(new Object[] {shown}));
    }
    return cells;
  }

  static List<String> one(String sql) throws SQLException {
    return firstRow(connection.createStatement().executeQuery(sql));
  }

  static void parameters() throws SQLException {
    PreparedStatement statement = connection.prepareStatement("SELECT ? + 1, upper(?), 2 = ANY(?)");
    statement.setInt(1, 41);
    statement.setString(2, "a");
    statement.setArray(3, connection.createArrayOf("int4", new Integer[] {1, 2}));
    System.out.println("parameters: " + firstRow(statement.executeQuery()));
  }

  static void types() throws SQLException {
    ResultSet sample = connection.createStatement().executeQuery("SELECT * FROM samples");
    sample.next();
    ResultSetMetaData columns = sample.getMetaData();
    String marks = String.join(", ", Collections.nCopies(columns.getColumnCount(), "?"));
    PreparedStatement insert = connection.prepareStatement("INSERT INTO samples VALUES (" + marks + ") RETURNING *");
    for (int k = 2; k <= columns.getColumnCount(); k++) {
      if (columns.getColumnTypeName(k).equals("mood")) insert.setObject(k, sample.getString(k), Types.OTHER);
      else insert.setObject(k, sample.getObject(k));
    }
    // From its sixth run on, the driver names the statement and asks for binary results.
    for (int id = 2; id <= 8; id++) {
      insert.setInt(1, id);
      System.out.println("types: " + firstRow(insert.executeQuery()));
    }
  }

  static void batchAndError() throws SQLException {
    PreparedStatement insert = connection.prepareStatement("INSERT INTO items VALUES (?, ?)");
    for (int id = 0; id < 100; id++) {
      insert.setInt(1, id);
      insert.setString(2, "item " + id);
      insert.addBatch();
    }
    System.out.println("batch: " + Arrays.stream(insert.executeBatch()).sum() + one("SELECT count(*), sum(id) FROM items"));
    connection.setAutoCommit(false);
    try {
      insert.executeUpdate();
    } catch (SQLException error) {
      connection.rollback();
      System.out.println("error: " + error.getSQLState() + one("SELECT count(*) FROM items"));
    }
  }

  static void paged() throws SQLException {
    Statement statement = connection.createStatement();
    statement.setFetchSize(3000);
    long sum = 0;
    for (ResultSet rows = statement.executeQuery("SELECT g FROM generate_series(1, 10000) g"); rows.next(); ) {
      sum += rows.getInt(1);
    }
    connection.setAutoCommit(true);
    System.out.println("paged: " + sum);
  }

  static void cancel() throws SQLException {
    Statement statement = connection.createStatement();
    statement.setQueryTimeout(1);
    try {
      statement.execute("SELECT pg_sleep(30)");
    } catch (SQLException error) {
      System.out.println("cancel: " + error.getSQLState() + one("SELECT 1"));
    }
  }

  static void copy() throws Exception {
    CopyManager copier = connection.unwrap(PGConnection.class).getCopyAPI();
    StringWriter data = new StringWriter();
    copier.copyOut("COPY samples TO STDOUT (FORMAT csv)", data);
    System.out.println("copy: " + copier.copyIn("COPY samples FROM STDIN (FORMAT csv)", new StringReader(data.toString())));
  }

  public static void main(String[] arguments) throws Exception {
    Map<String, String> env = System.getenv();
    String url = "jdbc:postgresql://" + env.get("PGHOST") + ":" + env.get("PGPORT") + "/" + env.get("PGDATABASE");
    connection = DriverManager.getConnection(url, env.get("PGUSER"), env.get("PGPASSWORD"));
    parameters();
    types();
    batchAndError();
    paged();
    cancel();
    copy();
    connection.close();
  }
}
