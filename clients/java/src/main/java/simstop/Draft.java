package simstop;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnknownFieldSet;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.DoubleBuffer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalDouble;
import simstop.v1.Batch;
import simstop.v1.Series;

/** The next parcel, as pieces copied from buffers. Adding one allocates nothing. */
final class Draft {
  /** A parcel of 65,536 plain values leaves at once. */
  private static final int LARGE_BYTES = 1 << 19;

  /** Room to go on while that one is fetched. Even with one heading more, far below 4 MiB. */
  private static final int FULL_BYTES = 2 * LARGE_BYTES;

  private static final int LARGEST_PIECE_BYTES = 2 * Buffer.CAPACITY * Double.BYTES;
  private static final int MOST_PIECES = 4096;

  private final byte[] bytes = new byte[FULL_BYTES + LARGEST_PIECE_BYTES];
  private final DoubleBuffer numbers =
      ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN).asDoubleBuffer();
  private final Buffer[] sources = new Buffer[MOST_PIECES];
  private final int[] lengths = new int[MOST_PIECES];
  private int pieces;
  private int headingBytes;
  private boolean endsRun;
  private OptionalDouble endTime = OptionalDouble.empty();

  boolean isEmpty() {
    return pieces == 0 && !endsRun;
  }

  boolean isLarge() {
    return numbers.position() * Double.BYTES >= LARGE_BYTES || isFull();
  }

  boolean isFull() {
    return numbers.position() * Double.BYTES >= FULL_BYTES
        || headingBytes >= FULL_BYTES
        || pieces == MOST_PIECES
        || endsRun;
  }

  /** Takes what the buffer holds. The draft must not be full. */
  void add(Buffer source) {
    int length = source.untaken();
    if (length > 0 || !source.announced) {
      source.take(length, numbers);
      sources[pieces] = source;
      lengths[pieces++] = length;
      headingBytes += source.heading.getSerializedSize();
      source.announced = true;
    }
  }

  void endRun(OptionalDouble time) {
    endTime = time;
    endsRun = true;
  }

  /** Returns the parcel, and starts a new one. */
  Batch.Builder finish() {
    Map<Buffer, Columns> byMetric = new LinkedHashMap<>();
    int offset = 0;
    for (int piece = 0; piece < pieces; piece++) {
      Columns columns = byMetric.computeIfAbsent(sources[piece], Columns::new);
      offset = columns.add(bytes, offset, lengths[piece] * Double.BYTES);
    }
    Batch.Builder parcel = Batch.newBuilder().setEndsRepetition(endsRun);
    endTime.ifPresent(parcel::setEndTime);
    byMetric.values().forEach(columns -> parcel.addSeries(columns.toSeries()));
    numbers.clear();
    pieces = headingBytes = 0;
    endsRun = false;
    endTime = OptionalDouble.empty();
    return parcel;
  }

  /** One metric's share of a parcel. */
  private static final class Columns {
    private final Buffer source;
    private final List<ByteString> values = new ArrayList<>();
    private final List<ByteString> companions = new ArrayList<>();
    private boolean announces;

    Columns(Buffer source) {
      this.source = source;
    }

    /** Returns the offset of the next piece. */
    int add(byte[] bytes, int offset, int size) {
      if (size == 0) {
        announces = true;
        return offset;
      }
      values.add(ByteString.copyFrom(bytes, offset, size));
      if (source.kind == Kind.PLAIN) {
        return offset + size;
      }
      companions.add(ByteString.copyFrom(bytes, offset + size, size));
      return offset + 2 * size;
    }

    /**
     * Packed doubles are little-endian bytes on the wire. Passed off as unknown fields they are
     * copied in bulk, where the generated code would write them one by one.
     */
    Series toSeries() {
      UnknownFieldSet.Builder fields = UnknownFieldSet.newBuilder();
      if (!values.isEmpty()) {
        fields.mergeLengthDelimitedField(source.kind.valueField, ByteString.copyFrom(values));
      }
      if (!companions.isEmpty()) {
        fields.mergeLengthDelimitedField(
            source.kind.companionField, ByteString.copyFrom(companions));
      }
      Series.Builder series = source.heading.toBuilder().setUnknownFields(fields.build());
      return (announces ? series : series.clearGoal()).build();
    }
  }
}
