package simstop;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertSame;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static simstop.RealServer.eventually;

import com.sun.management.ThreadMXBean;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInfo;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.api.io.TempDir;
import simstop.v1.CancelExperimentRequest;
import simstop.v1.ExperimentStatus;
import simstop.v1.Goal;
import simstop.v1.MetricGoal;
import simstop.v1.MetricReport;
import simstop.v1.Plan;
import simstop.v1.ReplicationReport;
import simstop.v1.ReplicationStatus;

/** What is particular to Java. What all clients share is in tests/clients/conformance. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class RunTest {
  private static RealServer server;
  private String name;

  @BeforeAll
  static void startServer(@TempDir Path folder) throws Exception {
    server = new RealServer(folder);
  }

  @AfterAll
  static void stopServer() throws Exception {
    server.stop();
  }

  @BeforeEach
  void nameTheExperiment(TestInfo test) {
    name = test.getDisplayName();
  }

  /** The goal is out of reach, so that every value counts. */
  private static Plan.Builder endless() {
    Goal.Builder goal = Goal.newBuilder().setPrecision(1e-9);
    return Plan.newBuilder()
        .setReplications(1)
        .addGoals(MetricGoal.newBuilder().setPattern("*").setGoal(goal));
  }

  private Run connect() {
    return Run.connect(server.create(name, endless()));
  }

  private long received() {
    return server.view(name).getProgress().getReceived();
  }

  private ReplicationReport replication() {
    return server.view(name).getReport().getReplications(0);
  }

  @Test
  void observingAllocatesNothing() {
    ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    int steps = 1_000_000;
    try (Run run = Run.connect(server.create(name, endless().addPools("pool*")))) {
      Metric plain = run.metric("plain");
      Metric pooled = run.metric("pooled");
      Metric timed = run.metric("timed");
      SplittableRandom random = new SplittableRandom(1);
      double[] few = {1, 2};
      long before = threads.getCurrentThreadAllocatedBytes();
      for (int step = 0; step < steps && !run.shouldStop(); step++) {
        plain.observe(random.nextDouble());
        plain.observeMany(few);
        timed.observeAt(step, random.nextDouble());
        pooled.observeAmount(step, random.nextDouble());
      }
      long allocated = threads.getCurrentThreadAllocatedBytes() - before;
      // One object for each call would be 16 bytes a step. Waking the link takes a few a parcel.
      assertTrue(allocated < steps / 10, allocated + " bytes");
    }
    assertEquals(5L * steps, received());
  }

  @Test
  void threadsFeedTheirOwnMetricsAndLoseNothing() {
    try (Run run = connect()) {
      List<Thread> threads =
          IntStream.range(0, 4).mapToObj(n -> new Thread(() -> feed(run, n))).toList();
      threads.forEach(Thread::start);
      while (threads.stream().anyMatch(Thread::isAlive)) {
        run.checkpoint();
      }
    }
    List<MetricReport> metrics = server.view(name).getReport().getMetricsList();
    assertEquals(4, metrics.size());
    for (MetricReport metric : metrics) {
      assertEquals(300_001, metric.getObservations());
      assertEquals(metrics.get(0).getEstimatesList(), metric.getEstimatesList());
    }
  }

  @Test
  void threadsFeedTheMembersOfAPoolAndLoseNothing() throws Exception {
    try (Run run = Run.connect(server.create(name, endless().addPools("m?")))) {
      List<Thread> threads =
          IntStream.range(0, 4).mapToObj(n -> new Thread(() -> feed(run, n))).toList();
      threads.forEach(Thread::start);
      for (Thread thread : threads) {
        thread.join();
      }
      assertEquals("m?", run.metric("m0").name());
    }
    List<MetricReport> metrics = server.view(name).getReport().getMetricsList();
    assertEquals(List.of("m?"), metrics.stream().map(MetricReport::getName).toList());
    assertEquals(4 * 300_001, metrics.get(0).getObservations());
  }

  private static void feed(Run run, int number) {
    new SplittableRandom(1).doubles(300_001).forEach(run.metric("m" + number)::observe);
  }

  @Test
  void anInterruptLosesNeitherValuesNorItself() {
    try (Run run = connect()) {
      Thread.currentThread().interrupt();
      run.metric("delay").observeMany(new SplittableRandom(1).doubles(1_500_000).toArray());
    }
    assertTrue(Thread.interrupted());
    assertEquals(1_500_000, received());
  }

  @Test
  void noThreadKeepsTheJvmAlive() {
    Set<Thread> before = Thread.getAllStackTraces().keySet();
    try (Run run = connect()) {
      run.checkpoint();
      Set<Thread> added = new HashSet<>(Thread.getAllStackTraces().keySet());
      added.removeAll(before);
      assertFalse(added.isEmpty());
      assertTrue(added.stream().allMatch(Thread::isDaemon), added.toString());
    }
  }

  @Test
  void theJvmsProxyIsNotUsed() {
    Options options = server.create(name, endless());
    // The server is no proxy, so a client that took it for one could not connect.
    System.setProperty("https.proxyHost", "127.0.0.1");
    System.setProperty("https.proxyPort", server.address.split(":")[1]);
    System.setProperty("http.nonProxyHosts", "");
    try (Run run = Run.connect(options)) {
      assertEquals(replication().getSeed(), run.seed());
    } finally {
      List.of("https.proxyHost", "https.proxyPort", "http.nonProxyHosts")
          .forEach(System::clearProperty);
    }
  }

  @Test
  void aFailureOfTheModelReachesTheReport() {
    try (Run run = connect()) {
      run.metric("delay").observe(1);
      run.fail(new ArithmeticException("\ud800" + "x".repeat(10_000)));
    }
    assertEquals(ReplicationStatus.REPLICATION_STATUS_FAILED, replication().getStatus());
    assertTrue(replication().getError().startsWith("java.lang.ArithmeticException: ?xxx"));
    assertEquals(1, received());
  }

  @Test
  void aModelMayGoOnAfterARefusal() {
    try (Run run = connect()) {
      Metric delay = run.metric("delay");
      double[] values = {Double.NaN, 1, 2, Double.NaN, 3};
      Exception refusal = assertThrows(InputException.class, () -> delay.observeMany(values, 1, 4));
      assertEquals("metric 'delay', value 3: NaN is not a finite number", refusal.getMessage());
      assertThrows(InputException.class, () -> run.metric("\ud800"));
      delay.observe(4);
    }
    assertEquals(ReplicationStatus.REPLICATION_STATUS_FINISHED, replication().getStatus());
    assertEquals(3, received());
  }

  @Test
  void badWeightsAreRefused() {
    try (Run run = connect()) {
      Metric loss = run.metric("loss");
      for (double weight : new double[] {-1, Double.NaN, Double.POSITIVE_INFINITY}) {
        assertThrows(InputException.class, () -> loss.observeWeighted(1, weight));
      }
      loss.observe(1);
      Exception mixed = assertThrows(InputException.class, () -> loss.observeWeighted(1, 1));
      assertEquals(
          "metric 'loss', value 2: it is a weighted value (observeWeighted), "
              + "but the first was a plain value (observe); keep to one kind",
          mixed.getMessage());
    }
    assertEquals(1, received());
  }

  @Test
  void aMetricKeepsItsFirstGoal() {
    Goal median = Goal.newBuilder().addQuantiles(0.5).build();
    try (Run run = connect()) {
      Metric delay = run.metric("delay", median);
      assertSame(delay, run.metric("delay"));
      assertSame(delay, run.metric("delay", median));
      Goal other = Goal.newBuilder().setMean(true).build();
      assertThrows(InputException.class, () -> run.metric("delay", other));
    }
  }

  @Test
  void aBadUnitIsRefusedAndTheFirstGoodOneKept() {
    try (Run run = connect()) {
      Metric delay = run.metric("delay");
      assertThrows(InputException.class, () -> delay.setUnit("\ud800"));
      assertThrows(InputException.class, () -> delay.setUnit("\u00b5".repeat(21)));
      assertSame(delay, delay.setUnit("").setUnit("s").setUnit("s").setUnit(""));
      assertThrows(InputException.class, () -> delay.setUnit("ms"));
      delay.observe(1);
    }
    assertEquals("s", server.view(name).getReport().getMetrics(0).getUnit());
  }

  @Test
  void aRefusalInAPoolNamesTheMemberAndLeavesTheOthersTheirTurn() throws Exception {
    Goal precise = Goal.newBuilder().setPrecision(0.01).build();
    try (Run run = Run.connect(server.create(name, endless().addPools("link*")))) {
      Metric first = run.metric("link1").setUnit("bit/s");
      Metric second = run.metric("link2");
      first.observeAmount(5, 0);
      List<Executable> missteps =
          List.of(
              () -> run.metric("link2", precise),
              () -> second.setUnit("B/s"),
              () -> second.observeAmount(4, 1),
              () -> second.observeAmount(6, Double.NaN),
              () -> second.observeSpan(6, 1),
              () -> second.observeMany(new double[] {1}),
              () -> second.submitEstimate(1000, 1, 1, 7));
      for (Executable misstep : missteps) {
        String message = assertThrows(InputException.class, misstep).getMessage();
        assertTrue(message.startsWith("metric 'link2' in the pool 'link*'"), message);
      }
      Thread other = new Thread(() -> first.observeAmount(5, 1));
      other.start();
      other.join();
    }
    assertEquals(2, received());
  }

  @Test
  void theFinalReportCanBeFetchedAfterTheStopButNotAfterClosing() throws Exception {
    Run run = connect();
    Metric delay = run.metric("delay");
    delay.observe(1);
    run.checkpoint();
    server.experiments.cancelExperiment(CancelExperimentRequest.newBuilder().setName(name).build());
    eventually(run::shouldStop);
    delay.observeMany(new double[4_000_000]);
    assertEquals(1, run.checkpoint().getMetrics(0).getObservations());
    assertEquals(
        ExperimentStatus.EXPERIMENT_STATUS_CANCELLED, run.fetchVerdict().getVerdict().getStatus());
    run.close();
    run.close();
    assertThrows(SimstopException.class, run::checkpoint);
  }
}
