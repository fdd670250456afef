package peers;

import com.fasterxml.jackson.core.JsonFactory;
import java.io.ByteArrayOutputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;

/** A row of measures for every URL. Unlike Hitters' table, it grows with their number. */
final class MeasureTable implements State {
  private static final JsonFactory JSON = new JsonFactory();

  private final Map<String, MeasureRow> rows = new HashMap<>();
  private final Offsets offsets = new Offsets();
  private final boolean distinct;

  MeasureTable(boolean distinct) {
    this.distinct = distinct;
  }

  @Override
  public void add(int partition, long offset, byte[] value) throws IOException {
    String url = null;
    String client = null;
    int status = 0;
    long size = 0;
    double seconds = 0;
    try (var parser = JSON.createParser(value)) {
      parser.nextToken();
      for (String field; (field = parser.nextFieldName()) != null; ) {
        parser.nextToken();
        switch (field) {
          case "url" -> url = parser.getText();
          case "status" -> status = parser.getIntValue();
          case "bytes" -> size = parser.getLongValue();
          case "seconds" -> seconds = parser.getDoubleValue();
          default -> {
            if (distinct && field.equals("client")) {
              client = Decoder.member(parser, "ip");
            } else {
              parser.skipChildren();
            }
          }
        }
      }
    }
    var row = rows.get(url);
    if (row == null) {
      rows.put(url, row = new MeasureRow(distinct));
    }
    row.add(status, size, seconds, client);
    Peer.advance(1);
    offsets.passed(partition, offset);
  }

  @Override
  public byte[] toBytes() throws IOException {
    var bytes = new ByteArrayOutputStream();
    var out = new DataOutputStream(bytes);
    for (var entry : rows.entrySet()) {
      out.writeUTF(entry.getKey());
      entry.getValue().write(out);
    }
    return bytes.toByteArray();
  }

  @Override
  public Object result() {
    var byRequests = Comparator.comparingLong(MeasureRow::requests).reversed();
    var ranked = rows.entrySet().stream().sorted(Map.Entry.comparingByValue(byRequests)).toList();
    var items =
        ranked.stream()
            .limit(Result.TOP)
            .map(entry -> Map.of("item", entry.getKey(), "values", entry.getValue().values()));
    long unlisted = ranked.size() > Result.TOP ? ranked.get(Result.TOP).getValue().requests() : 0;
    return Map.of(
        "offsets", offsets.toMap(),
        "total", rows.values().stream().mapToLong(MeasureRow::requests).sum(),
        "items", items.toList(),
        "unlisted_upper", unlisted);
  }
}
