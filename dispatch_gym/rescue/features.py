"""The features from which an agent learns to choose the next visit.

The candidates are the visits with the least end time over severity. Times are in mean processing
times. Saved agents depend on each feature's name and definition, so change none.
"""

import numpy as np

from dispatch_gym.core.features import MAX_CANDIDATES, Candidates, FeatureExtractor
from dispatch_gym.core.types import Array


class VisitFeatures(FeatureExtractor):
    """Describes each candidate visit, and what it does to the other incidents."""

    names = (
        "log_ratio",  # end over severity, against the best candidate's
        "end",
        "minutes",  # of the drive and the work
        "severity",
        "later_than_best",  # against the unit that would end this incident first
        "slower_than_best",  # against the unit that is quickest at it
        "next_best_end",  # of the other units, less this one's
        "claims",  # the severity of the other incidents that this unit would end first
        "delay",  # that, times the minutes
        "share_met",  # of the incident's needs
        "slack",  # before the incident's end so far
        "severity_left",
        "least_harm_left",  # if every incident went to the unit that ends it first
        "mean_start",
    )
    shared = ("severity_left", "least_harm_left", "mean_start")

    def fill(self, rows: Array, candidates: Candidates) -> None:
        # Arrays are by [row, unit, incident], or by [row, candidate] once candidates are chosen.
        observations = self.observation_spec.split_rows(rows)
        severity = observations["severity"]
        row_count, incident_count = severity.shape
        unmet = observations["unmet"].reshape(row_count, incident_count, -1)
        capabilities = observations["capabilities"].reshape(row_count, -1, unmet.shape[2])
        needs_met = capabilities @ unmet.transpose(0, 2, 1)
        can_help = needs_met > 0

        time_scale = np.maximum(
            observations["processing"].mean(axis=1),
            1e-3 * observations["arrival"].mean(axis=1) + 1e-9,
        )
        work = observations["processing"].reshape(can_help.shape) / time_scale[:, None, None]
        arrival = observations["arrival"].reshape(can_help.shape) / time_scale[:, None, None]
        never = (arrival + work).max(axis=(1, 2), keepdims=True) + 1  # later than any visit ends
        ends = np.where(can_help, arrival + work, never)
        unit_starts = arrival.min(axis=2)

        ratios = np.where(can_help, (ends + 1e-6) / (severity[:, None] + 1e-6), np.inf)
        ratios = ratios.reshape(row_count, -1)
        actions = ratios.argsort(axis=1, kind="stable")[:, :MAX_CANDIDATES]
        row = np.arange(row_count)[:, None]
        unit, incident = np.divmod(actions, incident_count)
        is_legal = can_help[row, unit, incident]
        candidates.counts[:] = np.maximum(is_legal.sum(axis=1), 1)
        candidates.actions[:, : actions.shape[1]] = actions * is_legal

        # Each open incident's severity, against the mean, and the units that would end it first.
        weights = severity * unmet.any(axis=2) / (severity.mean(axis=1, keepdims=True) + 1e-9)
        padding = np.broadcast_to(never, (row_count, 1, incident_count))  # for a lone unit
        sorted_ends = np.sort(np.concatenate([ends, padding], axis=1), axis=1)
        ends_first = ends <= sorted_ends[:, :1]

        end, weight = ends[row, unit, incident], weights[row, incident]
        is_first = ends_first[row, unit, incident]
        best_end, second_end = sorted_ends[row, 0, incident], sorted_ends[row, 1, incident]
        claims = (ends_first * weights[:, None]).sum(axis=2)[row, unit] - is_first * weight
        minutes = end - unit_starts[row, unit]
        ratio = np.where(is_legal, ratios[row, actions], 1)
        least_work = np.where(can_help, work, never).min(axis=1)[row, incident]
        need_count = np.maximum(unmet.sum(axis=2)[row, incident], 1)
        end_so_far = observations["incident_end"][row, incident] / time_scale[:, None]
        columns = {
            "log_ratio": 4 * np.log(ratio / ratio[:, :1]),
            "end": end,
            "minutes": minutes,
            "severity": weight,
            "later_than_best": end - best_end,
            "slower_than_best": work[row, unit, incident] - least_work,
            "next_best_end": np.minimum(np.where(is_first, second_end, best_end) - end, 3),
            "claims": claims,
            "delay": claims * minutes,
            "share_met": needs_met[row, unit, incident] / need_count,
            "slack": np.maximum(end_so_far - end, 0),
            "severity_left": weights.sum(axis=1, keepdims=True),
            "least_harm_left": (weights * sorted_ends[:, 0]).sum(axis=1, keepdims=True),
            "mean_start": unit_starts.mean(axis=1, keepdims=True),
        }
        features = np.stack(np.broadcast_arrays(*map(columns.__getitem__, self.names)), axis=-1)
        candidates.features[:, : actions.shape[1]] = features * is_legal[..., None]
