"""From a call log, stations and hospitals to an ambulance scenario."""
