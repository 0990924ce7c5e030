"""The environments, arguments and policies whose seeded results are on record."""

WELFARE = ("misery", "sen", "dagum", "average")
ZONE_RULES = [
    "nn",
    "nn:ties=oldest",
    "dnn",
    "fcfs",
    "centrality",
    "centrality:weight=0",
    "centrality:weight=0.001",
    "centrality:weight=2.5",
    "centrality:weight=0.6,measure=distance",
    "centrality:weight=0.6,measure=betweenness",
    "centrality:weight=0.001,measure=betweenness",
]
UNIT_RULES = [
    "closest",
    "preparedness",
    "preparedness:threshold=3",
    "preparedness:threshold=2/5,factors=halving",
    "composite",
    "composite:welfare=sen,threshold=3,factors=halving",
    *(f"composite-{welfare}" for welfare in WELFARE),
]
PAIR_RULES = [*ZONE_RULES, *UNIT_RULES, "assignment", "assignment:weight=0.4"]
STATION_RULES = ["home", "mexclp", "dmexclp", "compliance", "dmexclp:busy=0.2,radius=4"]
ROLLOUT = "rollout:futures=4,depth=4"
PAPER_WEIGHTS = (0.001, 0.2, 0.4, 0.6, 0.8, 1, 1.5, 2, 2.5, 3)
GRID_CHOICES = ["nn:ties=oldest", "dnn", *(f"centrality:weight={w}" for w in PAPER_WEIGHTS)]
WELFARE_CHOICES = ["closest", *(f"composite-{welfare}" for welfare in WELFARE)]
RESCUE_METHODS = ["greedy", "ratio", "monte-carlo:iterations=200", "best:iterations=300"]
CASUALTY_METHODS = [
    "triage-greedy",
    "nearest-task",
    "local-search:iterations=40",
    "planner:iterations=40",
]

SHORT = {"calls": 250}
PRIORITIES = {**SHORT, "priorities": [0.3, 0.7], "targets": [3, 8], "within": [2, 6]}
LARGE = {**SHORT, "size": 7, "units": 8, "call_rate": 2, "pattern": "bipartite"}
SCHEDULE = [{"after": 60, "pattern": "cornered", "units": 2}, {"after": 150, "call_rate": 1.5}]
AT_RANDOM = {"every": 40, "among": [{"units": 2}, {"pattern": "centered"}]}
TRACE = {
    "time": [n // 3 * 2.5 for n in range(90)],
    "zone": [n * n % 25 for n in range(90)],
    "service": [n % 4 for n in range(90)],
    "transport": [n % 3 == 0 for n in range(90)],
}


def _on_grids(env_id, rules, agent, look_ahead=()):
    """A name that starts with `agents/` is a shipped agent."""
    policies = [*rules, "random", f"agents/{agent}"]
    return {
        f"{env_id} default": ({}, [rules[0], rules[-1], f"agents/{agent}"]),
        f"{env_id} short": (SHORT, [*policies, *look_ahead]),
        f"{env_id} priorities": (PRIORITIES, [*policies, *look_ahead]),
        f"{env_id} large": (LARGE, policies),
        f"{env_id} schedule": ({**SHORT, "changes": SCHEDULE}, policies[::3]),
        f"{env_id} changing": ({**SHORT, "changes": AT_RANDOM}, policies[1::3]),
        f"{env_id} trace": ({"trace": TRACE}, policies[2::3]),
    }


# "id variant": the environment's arguments, and the policies. No agent ships for the city, rescue
# and casualty ids, so `untrained` stands for one whose weights are seeded noise.
CASES = {
    **_on_grids("AmbulanceGrid-v0", ZONE_RULES, "grid", [ROLLOUT]),
    "AmbulanceGrid-v0 solvable": (
        {**SHORT, "pattern": [[3, 0], [0, 1]], "units": 1, "call_rate": 0.3},
        ["optimal:cap=12"],
    ),
    **_on_grids("AmbulanceGridRule-v0", GRID_CHOICES, "grid-rule"),
    "AmbulanceGridRule-v0 own-rules": (
        {"calls": 100, "rules": [*ZONE_RULES, ROLLOUT]},
        ["fcfs", "random", "agents/grid-rule"],
    ),
    **_on_grids("AmbulancePreparedness-v0", UNIT_RULES, "preparedness", [ROLLOUT]),
    "AmbulancePreparedness-v0 huge": ({"calls": 40, "size": 21}, ["composite-sen"]),
    **_on_grids("AmbulancePreparednessRule-v0", WELFARE_CHOICES, "preparedness-rule"),
    "AmbulancePreparednessRule-v0 own-rules": (
        {"calls": 100, "rules": [*UNIT_RULES, ROLLOUT]},
        ["preparedness", "random", "agents/preparedness-rule"],
    ),
    **_on_grids("AmbulanceAssignment-v0", PAIR_RULES, "assignment", [ROLLOUT]),
    "AmbulanceAssignment-v0 preparedness": (
        {**SHORT, "paper": "preparedness"},
        [*PAIR_RULES, "agents/assignment"],
    ),
    "AmbulanceCity-v0 default": ({}, ["closest", "assignment", "untrained"]),
    "AmbulanceCity-v0 busy": ({"days": 2, "units": 5}, [*PAIR_RULES, "random", "untrained"]),
    "AmbulanceCity-v0 replay": ({"days": 2, "replay": True, "targets": 8}, ["closest", "dnn"]),
    **{
        f"AmbulanceCity-v0 {rule}": ({"days": 2, "redeploy": rule}, ["closest", "composite-sen"])
        for rule in [*STATION_RULES[1:], "random"]
    },
    "AmbulanceRedeploy-v0 default": ({}, [*STATION_RULES, "random", "untrained"]),
    "AmbulanceRedeploy-v0 replay": ({"days": 2, "replay": True}, ["home", "dmexclp"]),
    **{
        f"AmbulanceRedeploy-v0 {rule}": (
            {"days": 2, "units": 5, "dispatch": rule},
            ["compliance", "untrained"],
        )
        for rule in ("nn", "centrality", "composite-sen", "assignment", "random")
    },
    **{
        f"{env_id} {variant}": case
        for env_id in ("RescueScheduling-v0", "RescueCollaboration-v0")
        for variant, case in {
            "default": ({}, [*RESCUE_METHODS, "random", "untrained"]),
            "small": ({"units": 3, "incidents": 5}, ["exact"]),
        }.items()
    },
    "MassCasualty-v0 default": ({}, [*CASUALTY_METHODS, "random", "untrained"]),
    "MassCasualty-v0 three-sites": ({"scenario": "three-sites"}, ["triage-greedy"]),
    **{
        f"MassCasualty-v0 {routing}": (
            {"routing": routing, "disruption_rate": 0.5, "triage_error": 0.3, "update_delay": 5},
            ["planner:iterations=10"],
        )
        for routing in ("sr", "car", "aiar", "acar")
    },
}
