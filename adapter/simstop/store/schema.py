"""What a stored state may consist of.

The tags, and the order and meaning of each class's attributes, are part of the store's format. A
class or attribute can be renamed freely. Any other change needs a new `database.FORMAT`, and a
migration that the stores in tests/adapter/store/fixtures pass.
"""

from simstop.experiment.experiment import Experiment
from simstop.experiment.lane import EstimateLane, RunId, Schedule, ValueLane
from simstop.experiment.methods import Kind
from simstop.experiment.metric import Metric
from simstop.experiment.names import Names
from simstop.experiment.replication import Replication
from simstop.experiment.rerun import Rerun
from simstop.experiment.roster import Roster
from simstop.experiment.tally import Tally
from simstop.experiment.terminating import TerminatingExperiment
from simstop.vocabulary.figures import Figures, Round
from simstop.vocabulary.plan import Plan
from simstop.vocabulary.report import ReplicationStatus, Status, Verdict
from simstop.vocabulary.series import Cursor, Series
from simstop_estimators.analysis import (
    Analysis,
    Decision,
    Estimate,
    Extrapolation,
    MetricStatus,
    Statistic,
    Trace,
)
from simstop_estimators.auto.confirmation import Confirmation
from simstop_estimators.auto.independent import Independent
from simstop_estimators.auto.method import Auto
from simstop_estimators.auto.weighted import Weighted
from simstop_estimators.auto.weighted_batches import WeightedLayout
from simstop_estimators.batch_series import BatchSeries
from simstop_estimators.batches import Layout
from simstop_estimators.goal import Goal, RunResult
from simstop_estimators.local_estimate import LocalEstimate
from simstop_estimators.published.across import PlottingPosition, RawValues
from simstop_estimators.published.batch_means import BatchMeans
from simstop_estimators.published.order_means import OrderMeans
from simstop_estimators.published.p2 import PSquare
from simstop_estimators.published.p2_markers import Markers, MarkerSeries, Segments, Settings
from simstop_estimators.published.pooled_spaced import PooledSpaced
from simstop_estimators.published.replications import Replications
from simstop_estimators.published.spectral import Spectral
from simstop_estimators.stream import Snapshot, Stream


def _stored(kind: type, attributes: str) -> tuple[type, list[str]]:
    return kind, attributes.split()


_EXPERIMENT = "plan verdict roster metrics _received _repetitions _names"
CLASSES = {
    "experiment": _stored(Experiment, _EXPERIMENT),
    "terminating_experiment": _stored(
        TerminatingExperiment,
        f"{_EXPERIMENT} _turns _tallies _out_of_turn _patient _passed_by "
        "_failures_in_a_row _runs _exiting",
    ),
    "figures": _stored(Figures, "history traces distribution"),
    "round": _stored(Round, "observations estimates"),
    "trace": _stored(Trace, "replication repetition count batch_size means cut mean"),
    "tally": _stored(Tally, "total duration maximum last weight"),
    "series": _stored(Series, "metric values times weights goal"),
    "extrapolation": _stored(Extrapolation, "observed_maximum peaks shape fit estimates withheld"),
    "confirmation": _stored(Confirmation, "_sound_since"),
    "independent": _stored(Independent, "_goal _layout _fewest_batches"),
    "weighted": _stored(Weighted, "_goal _terminating _layout _confirmation"),
    "weighted_layout": _stored(WeightedLayout, "quantiles thresholds plain dtype"),
    "estimate_lane": _stored(EstimateLane, "start position count _snapshots _latest"),
    "schedule": _stored(Schedule, "budget_share every_position whole_runs"),
    "value_lane": _stored(ValueLane, "start position count _snapshots _source"),
    "metric": _stored(
        Metric,
        "name goal analysis received kind out_of_budget _method _joint _schedule "
        "_lanes _latest_runs _silent _at_last_roll_call _round _laggard _pooled "
        "_total _total_pooled _total_analysed _error_rate _reading_on _figures",
    ),
    "names": _stored(Names, "missing unheard _plan _kinds _own_goals"),
    "replication": _stored(
        Replication,
        "number seed status engine_id last_sequence error bad_input cursors local_estimates "
        "next_roll_call repetition rerun late was_lost replacement",
    ),
    "rerun": _stored(Rerun, "repetitions counts"),
    "roster": _stored(
        Roster,
        "_active _aside _size _plan _replications _by_engine _vacancies _lowest_unused "
        "highest _seeds",
    ),
    "plan": _stored(
        Plan,
        "goals method method_options replications lockstep joint seed max_time terminating "
        "figures supervised recorded",
    ),
    "verdict": _stored(Verdict, "status reason bad_input"),
    "cursor": _stored(Cursor, "count last_time last_value weighted earlier"),
    "analysis": _stored(
        Analysis,
        "status observations discarded estimates warnings needed pointwise next_look exhausted "
        "extrapolation",
    ),
    "estimate": _stored(Estimate, "statistic parameter estimate low high decision"),
    "auto": _stored(Auto, "_goal _layout _burst _fewest_batches _confirmation"),
    "batch_series": _stored(
        BatchSeries, "_layout _fewest _replication _count _batch_size _room _held _pieces"
    ),
    "layout": _stored(Layout, "quantiles thresholds edges dtype"),
    "goal": _stored(
        Goal,
        "mean quantiles exceeds cdf precision quantile_precisions abs_precision confidence "
        "max_observations below extrapolate result defaulted",
    ),
    "local_estimate": _stored(LocalEstimate, "count value standard_error degrees_of_freedom"),
    "plotting_position": _stored(PlottingPosition, "shift extra"),
    "raw_values": _stored(RawValues, "_room _values _count"),
    "batch_means": _stored(BatchMeans, "_batches _goal _layout _warm_up"),
    "order_means": _stored(OrderMeans, "_spectral _goal _position _most_values _room"),
    "p2": _stored(PSquare, "_goal _settings _doubling _intercept"),
    "marker_series": _stored(
        MarkerSeries, "_settings _count _unfinished _markers _segments _spectra _mean_sums"
    ),
    "markers": _stored(Markers, "probabilities positions heights"),
    "segments": _stored(Segments, "count segments extremes values sparsities spectra between"),
    "p2_settings": _stored(Settings, "quantiles segment averaging frequencies warm_up"),
    "pooled_spaced": _stored(
        PooledSpaced, "_permutations _fewest_quantiles _goal _position _most_values _room"
    ),
    "replications": _stored(Replications, "_goal _layout _warm_up"),
    "spectral": _stored(Spectral, "_points _degree _goal _layout _warm_up"),
    "snapshot": _stored(Snapshot, "count summary checksum round_checksums distinctive"),
    "stream": _stored(
        Stream,
        "count _summariser _held _values _weights _checksum _round_checksums _changes _last_varied",
    ),
}
ENUMS: dict[str, type] = {
    "kind": Kind,
    "decision": Decision,
    "run_result": RunResult,
    "replication_status": ReplicationStatus,
    "status": Status,
    "metric_status": MetricStatus,
    "statistic": Statistic,
}
TUPLES: dict[str, type] = {"run_id": RunId}
