import java.sql.*;
import java.util.*;

public class JdbcMetadata {
  static void show(String what, ResultSet rows) throws SQLException {
    while (rows.next()) {
      List<String> cells = new ArrayList<>();
      for (int k = 1; k <= rows.getMetaData().getColumnCount(); k++) cells.add(rows.getString(k));
      System.out.println(what + ": " + cells);
    }
  }

  public static void main(String[] arguments) throws Exception {
    Map<String, String> env = System.getenv();
    String url = "jdbc:postgresql://" + env.get("PGHOST") + ":" + env.get("PGPORT") + "/" + env.get("PGDATABASE");
    try (Connection connection = DriverManager.getConnection(url, env.get("PGUSER"), env.get("PGPASSWORD"))) {
      DatabaseMetaData about = connection.getMetaData();
      System.out.println(about.getDatabaseMajorVersion() + " " + about.getMaxColumnNameLength() + " " + about.getDefaultTransactionIsolation());
      System.out.println(about.getTypeInfo().next() + " " + about.getSQLKeywords().contains("vacuum"));
      show("catalog", about.getCatalogs());
      show("schema", about.getSchemas());
      show("table", about.getTables(null, "public", "%", null));
      show("column", about.getColumns(null, "sales", "%", "%"));
      show("column", about.getColumns(null, "public", "authors", "%"));
      show("key", about.getPrimaryKeys(null, "public", "books"));
      show("imported", about.getImportedKeys(null, "public", "books"));
      show("exported", about.getExportedKeys(null, "public", "books"));
      show("identifier", about.getBestRowIdentifier(null, "public", "books", 0, false));
      show("privilege", about.getTablePrivileges(null, "public", "books"));
      System.out.println("function: " + about.getFunctionColumns(null, "public", "with_tax", "%").next());
      for (ResultSet rows = about.getIndexInfo(null, "public", "books", false, true); rows.next(); ) {
        System.out.println("index: " + rows.getString("INDEX_NAME") + " " + rows.getString("COLUMN_NAME") + " " + rows.getString("ASC_OR_DESC"));
      }
      ResultSetMetaData result = connection.createStatement().executeQuery("SELECT id, name FROM authors").getMetaData();
      System.out.println(result.getTableName(1) + " " + result.isAutoIncrement(1) + " " + result.isNullable(2));
    }
  }
}
