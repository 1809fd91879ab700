"""The price policies by name. To add one, write its class and list it in `POLICIES`."""

import copy
import inspect
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from marketsim.errors import InputError, unknown
from marketsim.simulation.policies.adaptive import Adaptive
from marketsim.simulation.policies.base import Policy
from marketsim.simulation.policies.guarded import Guarded
from marketsim.simulation.policies.responses import BestResponse, ProportionalResponse
from marketsim.simulation.policies.tatonnement import (
    Additive,
    Anchored,
    ColeFleischer,
    Diminishing,
    ElasticityBound,
    Entropic,
    Fixed,
    Multiplicative,
)

POLICIES: Mapping[str, type[Policy]] = {
    policy.name: policy
    for policy in (
        ElasticityBound,
        Anchored,
        Adaptive,
        Guarded,
        ColeFleischer,
        Diminishing,
        Entropic,
        Multiplicative,
        Additive,
        ProportionalResponse,
        BestResponse,
        Fixed,
    )
}

# What `compare` runs when none is named. It stays fixed, so that a command keeps its results.
COMPARED_BY_DEFAULT = (
    *("elasticity-bound", "adaptive", "cole-fleischer", "entropic", "multiplicative", "additive"),
    *("proportional-response", "best-response"),
)
# A user's policy may have the name of any later built-in one, as it could before that was added.
_RESERVED = (*COMPARED_BY_DEFAULT, "fixed")

PolicyLike: TypeAlias = str | Mapping[str, Any] | Policy | type[Policy]


def known_policies(own: Iterable[type[Policy]]) -> dict[str, type[Policy]]:
    """The built-in policies and a user's own, by name."""
    known = {name: POLICIES[name] for name in _RESERVED}
    for policy in own:
        if not (isinstance(policy, type) and issubclass(policy, Policy)):
            raise InputError(f"{policy!r} is not a subclass of marketsim.Policy")
        if known.setdefault(policy.name, policy) is not policy:
            raise InputError(f"two policies are called {policy.name!r}; rename yours")
    return {**POLICIES, **known}


def make_policy(wanted: PolicyLike, known: Mapping[str, PolicyLike] = POLICIES) -> Policy:
    """A fresh policy from a name, a name with settings, a class or an instance to copy."""
    settings: dict[str, Any] = {}
    if isinstance(wanted, Mapping):
        settings = dict(wanted)
        if not isinstance(settings.get("name"), str):
            raise InputError('a policy needs a name, as in { name = "additive", step = 0.1 }')
        wanted = settings.pop("name")
    if isinstance(wanted, str):
        if wanted not in known:
            raise InputError(unknown("policy", wanted, known))
        wanted = known[wanted]
    if isinstance(wanted, Policy) and not settings:
        return _copied(wanted)
    if not (isinstance(wanted, type) and issubclass(wanted, Policy)):
        raise InputError(f"a policy is a name, or a subclass of marketsim.Policy, not {wanted!r}")
    try:
        return wanted(**settings)
    except TypeError:
        _check_settings(wanted, settings)
        raise


def is_built_in(policy: object) -> bool:
    """Whether it is one of our rules, and no subclass. Such a rule's memory is only numbers."""
    return type(policy) in POLICIES.values()


def _copied(policy: Policy) -> Policy:
    if not is_built_in(policy):
        return copy.deepcopy(policy)
    twin = object.__new__(type(policy))
    for name, value in vars(policy).items():
        setattr(twin, name, value)
    return twin


def _check_settings(policy: type[Policy], settings: Mapping[str, Any]) -> None:
    signature = inspect.signature(policy)
    try:
        signature.bind(**settings)
    except TypeError as error:
        strangers = [key for key in settings if key not in signature.parameters]
        if not signature.parameters:
            problem = f"it has no settings, but was given {strangers[0]!r}"
        elif strangers:
            problem = unknown("setting", strangers[0], signature.parameters)
        else:
            problem = str(error)
        raise InputError(f"policy {policy.name!r}: {problem}") from None
