import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import simstop.Metric;
import simstop.Run;
import simstop.SimstopException;
import simstop.v1.Goal;
import simstop.v1.MetricReport;

/** The Java driver; ../simulator.py describes the commands. */
public final class Driver {
  private static final int MOST_FLOODS = 1000;

  public static void main(String[] arguments) throws IOException {
    BufferedReader commands = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    try (Run run = Run.connect()) {
      System.out.println((run.isManaged() ? 1 : 0) + " " + run.replication() + " " + run.seed());
      for (String line; (line = commands.readLine()) != null; ) {
        System.out.println(obey(run, line.split("\t", -1)));
      }
    } catch (SimstopException error) {
      System.err.println(error.getMessage());
      System.exit(1);
    }
  }

  private static long obey(Run run, String[] fields) throws IOException {
    switch (fields[0]) {
      case "metric" -> {
        Goal.Builder goal = Goal.newBuilder();
        if (fields.length > 2) {
          goal.addQuantiles(number(fields[2])).setPrecision(number(fields[3]));
        }
        run.metric(fields[1], goal.build());
      }
      case "estimate" ->
          run.metric(fields[1])
              .submitEstimate(
                  Long.parseLong(fields[2]),
                  number(fields[3]),
                  number(fields[4]),
                  number(fields[5]));
      case "unit" -> run.metric(fields[1]).setUnit(fields[2]);
      case "is_named" -> {
        return run.metric(fields[1]).name().equals(fields[2]) ? 1 : 0;
      }
      case "over_runs" ->
          run.metric(
              fields[1],
              Goal.newBuilder()
                  .setResultValue(Integer.parseInt(fields[2]))
                  .setMinObservations(Long.parseLong(fields[3]))
                  .build());
      case "end_repetition" -> {
        if (fields.length > 1) {
          run.endRepetition(number(fields[1]));
        } else {
          run.endRepetition();
        }
      }
      case "close" -> run.close(number(fields[1]));
      case "open_another" -> Run.connect().close();
      case "should_stop" -> {
        return run.shouldStop() ? 1 : 0;
      }
      case "checkpoint" -> {
        return run.checkpoint().getMetricsList().stream()
            .filter(metric -> metric.getName().equals(fields[1]))
            .mapToLong(MetricReport::getObservations)
            .sum();
      }
      case "received" -> {
        return run.fetchVerdict().getProgress().getReceived();
      }
      case "flood" -> {
        double[] values = read(fields[2]);
        for (int n = 0; n < MOST_FLOODS && !run.shouldStop(); n++) {
          run.metric(fields[1]).observeMany(values);
        }
        return run.shouldStop() ? 1 : 0;
      }
      case "many" -> run.metric(fields[1]).observeMany(read(fields[2]));
      default -> observe(fields[0], run.metric(fields[1]), read(fields[2]));
    }
    return 0;
  }

  private static void observe(String how, Metric metric, double[] numbers) {
    for (int n = 0; n < numbers.length; ) {
      switch (how) {
        case "each" -> metric.observe(numbers[n++]);
        case "timed" -> metric.observeAt(numbers[n++], numbers[n++]);
        case "spans" -> metric.observeSpan(numbers[n++], numbers[n++]);
        case "amounts" -> metric.observeAmount(numbers[n++], numbers[n++]);
        case "weighted" -> metric.observeWeighted(numbers[n++], numbers[n++]);
        default -> throw new IllegalArgumentException(how);
      }
    }
  }

  private static double number(String text) {
    return Double.parseDouble(text);
  }

  private static double[] read(String file) throws IOException {
    byte[] bytes = Files.readAllBytes(Path.of(file));
    double[] numbers = new double[bytes.length / Double.BYTES];
    ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder()).asDoubleBuffer().get(numbers);
    return numbers;
  }
}
