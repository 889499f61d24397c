"""Our reading of each model beside the field: what it lacks, and what its values stand for."""

from collections.abc import Mapping

from experiments.catalog.settings import Settings

# Of the sixth model's mechanisms. A team with a model that has birds enters that one.
_DELAYS = ("a fixed time to grow up", "a fixed time for wasps to develop")
_HOSTS, _RIVALRY = "other hosts for the wasps", "rivalry among the wasps"
_ADULTS_ONLY = ("a stage of young", "wasps that kill eggs, not adults", "birds", *_DELAYS, _HOSTS)
LACKS = {
    "rutgers": _ADULTS_ONLY,
    "tcnj": (*_DELAYS, _HOSTS),
    "roberts": ("crowding", _HOSTS, _RIVALRY),
    "abilene": (*_ADULTS_ONLY, "crowding", _RIVALRY),
    "brno": ("crowding", "birds", *_DELAYS, _HOSTS, _RIVALRY),
}


def true_values(field: Settings) -> dict[str, Mapping[str, float]]:
    """For each model, the field's own value of each parameter that has a counterpart."""
    x = field.parameters
    visits = x["bird_visits"] / x["area"]
    catch, wasp_catch = visits * x["catches_butterfly"], visits * x["catches_wasp"]
    death, wasp_death = 1 / x["butterfly_life"], 1 / x["wasp_life"]
    # In a model without birds, their toll is part of the death rate.
    loss = death + catch * field.start["birds"]
    wasp_loss = wasp_death + wasp_catch * field.start["birds"]
    growing = x["egg_days"] + x["larva_days"]
    return {
        "rutgers": {"delta1": loss, "delta2": loss, "delta3": wasp_loss},
        "tcnj": {"d_M": death, "d_Fv": death, "d_Fm": death, "d_W": wasp_death, "rho": catch},
        "roberts": {"d_A": death, "d_P": wasp_death, "alpha_B": catch}
        | {"tau_A": growing, "tau_P": x["wasp_days"]},
        "abilene": {"phi": wasp_loss, "gamma": wasp_loss},
        "brno": {"d1": loss, "d2": wasp_loss, "delta": 1 / growing}
        | {"c1": x["larval_survival"], "c3": x["wasp_yield"]},
        "sixth": {"death": death, "predation": catch, "wasp_death": wasp_loss}
        | {"growing_days": growing, "wasp_days": x["wasp_days"]},
    }


def namesakes(field: Settings) -> dict[str, float]:
    """The field's times. A user's parameter that has the same name is taken to mean the same."""
    names = "butterfly_life", "wasp_life", "egg_days", "larva_days", "wasp_days"
    return {name: field.parameters[name] for name in names}
