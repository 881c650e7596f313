package simstop;

import simstop.v1.Series;

/** What a metric's observations are, and the fields of a series that carry them. */
enum Kind {
  PLAIN("a plain value (observe)", Series.VALUES_FIELD_NUMBER, 0),
  WEIGHTED(
      "a weighted value (observeWeighted)",
      Series.VALUES_FIELD_NUMBER,
      Series.WEIGHTS_FIELD_NUMBER),
  LEVEL("a level (observeAt)", Series.VALUES_FIELD_NUMBER, Series.TIMES_FIELD_NUMBER),
  SPAN("a span (observeSpan)", Series.SPAN_VALUES_FIELD_NUMBER, Series.TIMES_FIELD_NUMBER),
  AMOUNT("an amount (observeAmount)", Series.AMOUNTS_FIELD_NUMBER, Series.TIMES_FIELD_NUMBER);

  final String phrase;
  final int valueField;
  final int companionField;

  Kind(String phrase, int valueField, int companionField) {
    this.phrase = phrase;
    this.valueField = valueField;
    this.companionField = companionField;
  }

  boolean hasTimes() {
    return companionField == Series.TIMES_FIELD_NUMBER;
  }
}
