package simstop;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNull;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static simstop.RealServer.eventually;

import com.google.protobuf.InvalidProtocolBufferException;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalDouble;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import simstop.v1.Batch;
import simstop.v1.Goal;
import simstop.v1.Series;

/** The test stands in for the link, and reads the parcels as a server would. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class OutboxTest {
  private final AtomicInteger wakes = new AtomicInteger();
  private final Outbox outbox = new Outbox(wakes::incrementAndGet);

  private static Series.Builder named(String name) {
    return Series.newBuilder().setMetric(name);
  }

  private Buffer register(Series.Builder heading, Kind kind) {
    Buffer buffer = outbox.register(heading.build());
    buffer.begin(kind);
    return buffer;
  }

  private Batch fetch() throws InvalidProtocolBufferException {
    Batch.Builder parcel = outbox.fetch();
    return parcel == null ? null : Batch.parseFrom(parcel.build().toByteArray());
  }

  @Test
  void bulkCopiesReadAsTheGeneratedCodeWouldHaveWrittenThem() throws Exception {
    Series.Builder plain = named("plain").setGoal(Goal.newBuilder().addQuantiles(0.5));
    Series.Builder timed = named("timed");
    Series.Builder weighted = named("weighted");
    Buffer values = register(plain, Kind.PLAIN);
    Buffer levels = register(timed, Kind.LEVEL);
    Buffer samples = register(weighted, Kind.WEIGHTED);
    for (int n = 0; n < 3 * Buffer.CAPACITY + 7; n++) {
      values.append(n / 3.0);
      plain.addValues(n / 3.0);
      levels.append(-n, n * 1e300);
      timed.addValues(-n).addTimes(n * 1e300);
      samples.append(n, 1.0 / (n + 1));
      weighted.addValues(n).addWeights(1.0 / (n + 1));
    }
    outbox.pickUp();
    assertEquals(List.of(plain.build(), timed.build(), weighted.build()), fetch().getSeriesList());

    values.append(1);
    outbox.endRun(OptionalDouble.empty());
    Batch last = Batch.newBuilder().addSeries(named("plain").addValues(1)).build();
    assertEquals(last.toBuilder().setEndsRepetition(true).build(), fetch());
    outbox.pickUp();
    assertNull(fetch());
  }

  @Test
  void aLateUnitIsAnnouncedWithValuesOrWithout() throws Exception {
    Buffer spans = register(named("spans"), Kind.SPAN);
    Buffer amounts = register(named("amounts"), Kind.AMOUNT);
    spans.append(1, 2);
    outbox.pickUp();
    assertEquals(named("spans").addSpanValues(1).addTimes(2).build(), fetch().getSeries(0));

    amounts.append(3, 4);
    assertEquals("W", outbox.settleUnit(spans, "W"));
    assertEquals("bit/s", outbox.settleUnit(amounts, "bit/s"));
    assertEquals("W", outbox.settleUnit(spans, "mW"));
    outbox.pickUp();
    assertEquals(
        List.of(
            named("spans").setUnit("W").build(),
            named("amounts").setUnit("bit/s").addAmounts(3).addTimes(4).build()),
        fetch().getSeriesList());
  }

  @Test
  void aLargeParcelLeavesAtOnceAndASmallOneOnlyByAge() throws Exception {
    Buffer buffer = register(named("delay"), Kind.PLAIN);
    buffer.append(new double[65_535], 0, 65_535);
    assertNull(fetch());
    assertEquals(0, wakes.get());
    buffer.append(1);
    assertEquals(1, wakes.get());
    assertEquals(65_536, fetch().getSeries(0).getValuesCount());
  }

  @Test
  void theMostMetricsWithTheLongestNamesFitTheMessageLimit() throws Exception {
    Thread model =
        new Thread(
            () -> {
              for (int n = 10_000; n < 20_000; n++) {
                register(named("x".repeat(995) + n), Kind.LEVEL).append(1, 1);
              }
              outbox.flush();
            });
    model.start();
    List<Series> all = new ArrayList<>();
    while (model.isAlive()) {
      Batch parcel = fetch();
      if (parcel == null) {
        model.join(1);
      } else {
        assertTrue(parcel.getSerializedSize() < 4 << 20);
        all.addAll(parcel.getSeriesList());
      }
    }
    assertEquals(10_000, all.stream().mapToInt(Series::getValuesCount).sum());
  }

  @Test
  void aBusyMetricWaitsForRoomAndDoesNotStarveAQuietOne() throws Exception {
    Buffer busy = register(named("busy"), Kind.PLAIN);
    register(named("quiet"), Kind.PLAIN).append(1);
    Thread model = new Thread(() -> busy.append(new double[1_000_000], 0, 1_000_000));
    model.start();
    int quietValues = 0;
    for (int turn = 0; turn < 2; turn++) {
      eventually(() -> model.getState() == Thread.State.WAITING);
      outbox.pickUp();
      Batch parcel;
      while ((parcel = fetch()) == null) {
        Thread.sleep(1);
      }
      for (Series series : parcel.getSeriesList()) {
        quietValues += series.getMetric().equals("quiet") ? series.getValuesCount() : 0;
      }
    }
    assertEquals(1, quietValues);
    outbox.shut();
    model.join();
  }
}
