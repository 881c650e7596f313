package simstop;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.DoubleBuffer;
import java.util.function.Consumer;
import simstop.v1.Series;

/**
 * A metric's latest few values. One thread at a time appends, and publishes each value by raising
 * the count. Any thread may take what is published, under the outbox's lock.
 */
final class Buffer {
  /** Small enough to stay in the processor's nearest cache. */
  static final int CAPACITY = 512;

  private static final VarHandle COUNT;

  static {
    try {
      COUNT = MethodHandles.lookup().findVarHandle(Buffer.class, "count", int.class);
    } catch (ReflectiveOperationException error) {
      throw new ExceptionInInitializerError(error);
    }
  }

  /** The name, and the goal and unit if there are any. It changes under the outbox's lock. */
  volatile Series heading;

  /** Null until the first value. */
  Kind kind;

  /** NaN at the start of a run of the model. */
  double lastTime = Double.NaN;

  /** Whether the heading has gone into a draft. The outbox's lock guards it. */
  boolean announced;

  private final Consumer<Buffer> whenFull;
  private double[] values;
  private double[] companions;
  private int count;
  private int taken;
  private long earlier;

  /** {@code whenFull} runs on the thread that appends, and must rewind the buffer. */
  Buffer(Series heading, Consumer<Buffer> whenFull) {
    this.heading = heading;
    this.whenFull = whenFull;
  }

  void begin(Kind kind) {
    values = new double[CAPACITY];
    companions = kind == Kind.PLAIN ? null : new double[CAPACITY];
    this.kind = kind;
  }

  long total() {
    return earlier + count;
  }

  void append(double value) {
    values[count] = value;
    publish(1);
  }

  void append(double value, double companion) {
    companions[count] = companion;
    append(value);
  }

  void append(double[] source, int from, int to) {
    while (from < to) {
      int length = Math.min(to - from, CAPACITY - count);
      System.arraycopy(source, from, values, count, length);
      publish(length);
      from += length;
    }
  }

  private void publish(int added) {
    int raised = count + added;
    COUNT.setRelease(this, raised);
    if (raised == CAPACITY) {
      whenFull.accept(this);
    }
  }

  /** How many values are there to take. */
  int untaken() {
    return (int) COUNT.getAcquire(this) - taken;
  }

  /** Puts that many values into the sink, and then as many times or weights if there are any. */
  void take(int length, DoubleBuffer sink) {
    if (length > 0) {
      sink.put(values, taken, length);
      if (companions != null) {
        sink.put(companions, taken, length);
      }
      taken += length;
    }
  }

  /** Only for the thread that appends, and under the outbox's lock. */
  void rewind() {
    earlier += count;
    count = taken = 0;
  }
}
