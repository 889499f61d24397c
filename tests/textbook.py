"""Model files for systems whose answers are known."""

import json

from places import CASES


def model_file(folder, equations, start=None, **parameters):
    """A file with these equations. `analyse` does not look at its one rule."""
    start = dict.fromkeys(equations, 1) | (start or {})
    first = json.dumps(next(iter(equations)), ensure_ascii=False)
    lines = ["until = 10", "[[rules]]", 'rate = "1"', f"change = {{ {first} = 1 }}"]
    for title, table in {"parameters": parameters, "start": start, "equations": equations}.items():
        lines += [
            f"[{title}]",
            *(f'"{k}" = {json.dumps(v, ensure_ascii=False)}' for k, v in table.items()),
        ]
    path = folder / "model.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    return str(path)


def rosenzweig_macarthur(folder):
    equations = {
        "N": "r*N*(1 - N/K) - a*N*P/(1 + a*h*N)",
        "P": "e*a*N*P/(1 + a*h*N) - m*P",
    }
    return model_file(folder, equations, r=1, K=2, a=1, h=1, e=0.5, m=0.2)


def blowflies(folder):
    """Nicholson's blowflies, with no [equations]: the delay comes from a timer."""
    path = folder / "blowflies.toml"
    path.write_text(
        """
        until = 50
        parameters = { p = 20, d = 1, age = 1 }
        start = { eggs = 0, adults = 1 }
        rules = [
            { rate = "p * adults * exp(-adults)", change = { eggs = 1 } },
            { rate = "d * adults", change = { adults = -1 } },
        ]
        timers = [{ who = "eggs", after = "age", change = { eggs = -1, adults = 1 } }]
        """
    )
    return str(path)


def states(analysis):
    return [list(state.values()) for state in analysis.equilibria["state"]]


def events(analysis):
    return list(zip(analysis.bifurcations["kind"], analysis.bifurcations["at"], strict=True))


def case(name):
    return str(CASES / f"{name}.toml")


def rules_file(folder, text):
    path = folder / "rules.toml"
    path.write_text(f"until = 10\n{text}", encoding="utf-8")
    return str(path)
