package simstop;

import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import simstop.v1.Batch;
import simstop.v1.ObserveRequest;
import simstop.v1.ObserveResponse;

/** Numbers the parcels, and keeps each until it is durable. */
final class Window {
  private static final int MOST_BYTES = 16 << 20;

  /** Tiny parcels would otherwise queue up for minutes of the server's time. */
  private static final int MOST_UNANSWERED = 256;

  /** About what a series takes in memory beyond its bytes, so that tiny ones count too. */
  private static final int SERIES_OVERHEAD_BYTES = 128;

  private final NavigableMap<Long, ObserveRequest> kept = new TreeMap<>();
  private long bytes;
  private long last;
  private long received;
  private long durable;
  private long furthest;

  boolean hasRoom() {
    return bytes < MOST_BYTES && last - received < MOST_UNANSWERED;
  }

  long last() {
    return last;
  }

  /** Whether the server has every parcel up to that one. A restart can take this back. */
  boolean isReceived(long sequence) {
    return received >= sequence;
  }

  void add(Batch.Builder parcel) {
    parcel.setSequence(++last);
    ObserveRequest request = ObserveRequest.newBuilder().setBatch(parcel).build();
    kept.put(last, request);
    bytes += size(request);
  }

  /** Returns the first parcel that is kept after that one, or null. */
  ObserveRequest after(long sequence) {
    Map.Entry<Long, ObserveRequest> entry = kept.higherEntry(sequence);
    return entry == null ? null : entry.getValue();
  }

  /** Whether a server that stands at this parcel can be brought up to date. */
  boolean canResumeAfter(long sequence) {
    return durable <= sequence && sequence <= last;
  }

  /** Returns true for progress, which a server that takes the same parcels twice does not make. */
  boolean acknowledge(ObserveResponse reply) {
    received = reply.getReceivedSequence();
    durable = Math.max(durable, reply.getDurableSequence());
    while (!kept.isEmpty() && kept.firstKey() <= durable) {
      bytes -= size(kept.pollFirstEntry().getValue());
    }
    long before = furthest;
    furthest = Math.max(furthest, received + durable);
    return furthest > before;
  }

  private static int size(ObserveRequest request) {
    return request.getSerializedSize()
        + SERIES_OVERHEAD_BYTES * request.getBatch().getSeriesCount();
  }
}
