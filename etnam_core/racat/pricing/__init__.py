"""Pricing: duals in, the routes of negative reduced cost out; and the bounds that those prove."""

from etnam_core.racat.pricing.bounds import Bound, FlowBound, check_bounded, first_plenty, pair_names
from etnam_core.racat.pricing.pricer import Memory, Offers, Pricer, cheapest_routes, pricer_of
from etnam_core.racat.pricing.quick import QuickPricer
