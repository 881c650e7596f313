package simstop;

import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;

/**
 * The one buffer of all the metrics whose names match a pattern of the experiment's. A buffer takes
 * one writer, and members may be fed by different threads, so they take turns.
 */
record Pool(Buffer buffer, Lock turn) {
  Pool(Buffer buffer) {
    this(buffer, new ReentrantLock());
  }

  /**
   * Whether all of the name fits the pattern, in which * stands for any text and ? for one
   * character. A regular expression could take exponential time. This retries only the latest
   * star, since what an earlier one might take, it can take instead.
   */
  static boolean matches(String pattern, String name) {
    int[] wanted = pattern.codePoints().toArray();
    int[] text = name.codePoints().toArray();
    int next = 0;
    int afterStar = -1;
    int starEnd = 0;
    for (int position = 0; position < text.length; ) {
      int symbol = next < wanted.length ? wanted[next] : -1;
      if (symbol == '*') {
        afterStar = ++next;
        starEnd = position;
      } else if (symbol == '?' || symbol == text[position]) {
        next++;
        position++;
      } else if (afterStar >= 0) {
        next = afterStar;
        position = ++starEnd;
      } else {
        return false;
      }
    }
    while (next < wanted.length && wanted[next] == '*') {
      next++;
    }
    return next == wanted.length;
  }
}
