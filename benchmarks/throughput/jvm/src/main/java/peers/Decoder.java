package peers;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.function.ObjLongConsumer;
import org.msgpack.core.MessagePack;

/** Streaming parsers, which build no object for a pair but its item. */
final class Decoder {
  private static final JsonFactory JSON = new JsonFactory();

  private Decoder() {}

  /** Hands each pair of a record to the sink, and returns how many pairs or events it held. */
  static int decode(byte[] value, Work work, ObjLongConsumer<String> sink) {
    try {
      return switch (work) {
        case SINGLE -> single(value, sink);
        case PACKED -> packed(value, sink);
        case EVENT -> oneField(value, sink);
        case TWO -> twoFields(value, sink);
        case MEASURES, DISTINCT -> throw new IllegalArgumentException(work + " has no pairs");
      };
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  private static int single(byte[] value, ObjLongConsumer<String> sink) throws IOException {
    String item = null;
    long delta = 1;
    try (var parser = JSON.createParser(value)) {
      parser.nextToken();
      for (String field; (field = parser.nextFieldName()) != null; ) {
        parser.nextToken();
        switch (field) {
          case "item" -> item = parser.getText();
          case "delta" -> delta = parser.getLongValue();
          default -> parser.skipChildren();
        }
      }
    }
    sink.accept(item, delta);
    return 1;
  }

  private static int oneField(byte[] value, ObjLongConsumer<String> sink) throws IOException {
    String url = null;
    try (var parser = JSON.createParser(value)) {
      parser.nextToken();
      for (String field; (field = parser.nextFieldName()) != null; ) {
        parser.nextToken();
        if (field.equals("url")) {
          url = parser.getText();
        } else {
          parser.skipChildren();
        }
      }
    }
    sink.accept(url, 1);
    return 1;
  }

  private static int twoFields(byte[] value, ObjLongConsumer<String> sink) throws IOException {
    String address = null;
    String url = null;
    int status = Integer.MAX_VALUE;
    try (var parser = JSON.createParser(value)) {
      parser.nextToken();
      for (String field; (field = parser.nextFieldName()) != null; ) {
        parser.nextToken();
        switch (field) {
          case "client" -> address = member(parser, "ip");
          case "url" -> url = parser.getText();
          case "status" -> status = parser.getIntValue();
          default -> parser.skipChildren();
        }
      }
    }
    if (status < 400) {
      // As Hitters spells the item. Neither field ever needs an escape.
      sink.accept("[\"" + address + "\",\"" + url + "\"]", 1);
    }
    return 1;
  }

  /** Reads to the end of the object that has just begun. */
  static String member(JsonParser parser, String name) throws IOException {
    String text = null;
    for (String field; (field = parser.nextFieldName()) != null; ) {
      parser.nextToken();
      if (field.equals(name)) {
        text = parser.getText();
      } else {
        parser.skipChildren();
      }
    }
    return text;
  }

  private static int packed(byte[] value, ObjLongConsumer<String> sink) throws IOException {
    try (var unpacker = MessagePack.newDefaultUnpacker(value)) {
      int pairs = unpacker.unpackArrayHeader();
      for (int i = 0; i < pairs; i++) {
        unpacker.unpackArrayHeader();
        sink.accept(unpacker.unpackString(), unpacker.unpackLong());
      }
      return pairs;
    }
  }
}
