"""The visits with the least end time over severity, each with what it does to the rest.

Times are in mean processing times. Saved agents depend on each definition: change none.
"""

import numpy as np

from dispatch_gym.core.features import MAX_CANDIDATES, Candidates, FeatureExtractor
from dispatch_gym.core.types import Array


class VisitFeatures(FeatureExtractor):
    names = (
        "log_ratio",  # over the best option's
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

    def fill(self, rows: Array, candidates: Candidates) -> None:
        counts, actions, features = candidates
        seen, size = self.observation_spec.split_rows(rows), len(rows)
        severity, count = seen["severity"], seen["severity"].shape[1]
        unmet = seen["unmet"].reshape(size, count, -1)
        met = seen["capabilities"].reshape(size, -1, unmet.shape[2]) @ unmet.transpose(0, 2, 1)
        scale = np.maximum(
            seen["processing"].mean(axis=1), 1e-3 * seen["arrival"].mean(axis=1) + 1e-9
        )
        work, arrival = (
            seen[name].reshape(met.shape) / scale[:, None, None]
            for name in ("processing", "arrival")
        )
        far = (arrival + work).max(axis=(1, 2), keepdims=True) + 1
        ends, starts = np.where(met > 0, arrival + work, far), arrival.min(axis=2)
        ratios = np.where(met > 0, (ends + 1e-6) / (severity[:, None] + 1e-6), np.inf).reshape(
            size, -1
        )
        chosen = ratios.argsort(axis=1, kind="stable")[:, :MAX_CANDIDATES]
        member, (unit, incident) = np.arange(size)[:, None], np.divmod(chosen, count)
        at = member, unit, incident
        legal = met[at] > 0
        counts[:], actions[:, : chosen.shape[1]] = np.maximum(legal.sum(axis=1), 1), chosen * legal

        weights = severity * unmet.any(axis=2) / (severity.mean(axis=1, keepdims=True) + 1e-9)
        soonest = np.sort(
            np.concatenate([ends, np.broadcast_to(far, (size, 1, count))], axis=1), axis=1
        )
        first, second = soonest[:, 0][member, incident], soonest[:, 1][member, incident]
        leads = ends <= soonest[:, :1]
        claims = (leads * weights[:, None]).sum(axis=2)[member, unit] - leads[at] * weights[
            member, incident
        ]
        minutes, own = ends[at] - starts[member, unit], np.where(legal, ratios[member, chosen], 1)
        columns = (
            4 * np.log(own / own[:, :1]),
            ends[at],
            minutes,
            weights[member, incident],
            ends[at] - first,
            work[at] - np.where(met > 0, work, far).min(axis=1)[member, incident],
            np.minimum(np.where(leads[at], second, first) - ends[at], 3),
            claims,
            claims * minutes,
            met[at] / np.maximum(unmet.sum(axis=2)[member, incident], 1),
            np.maximum(seen["incident_end"][member, incident] / scale[:, None] - ends[at], 0),
            weights.sum(axis=1, keepdims=True),
            (weights * soonest[:, 0]).sum(axis=1, keepdims=True),
            starts.mean(axis=1, keepdims=True),
        )
        features[:, : chosen.shape[1]] = (
            np.stack(np.broadcast_arrays(*columns), axis=-1) * legal[..., None]
        )
