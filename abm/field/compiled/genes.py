"""What a butterfly inherits, and the population's mean of it."""

import math

from abm.field.compiled.dice import below, chance, gauss
from abm.field.compiled.machine.layout import List
from abm.field.compiled.machine.memory import append
from abm.field.compiled.names import GENE_BEARERS
from abm.field.compiled.records import Field
from abm.field.genes import Genes


def typical(field: Field) -> Genes:
    return Genes(field.parameters.dose, field.parameters.preference, field.parameters.dose)


def of_founder(field: Field) -> Genes:
    genes, parameters = typical(field), field.parameters
    if parameters.mutants:
        dose = parameters.mutant_dose if chance(field.dice) < parameters.mutants else genes.dose
        marker = parameters.mutant_dose if chance(field.dice) < parameters.mutants else genes.dose
        genes = Genes(dose, genes.preference, marker)
    return varied(field, genes, parameters.dose_spread)


def crossed(field: Field, mother: Genes, father: Genes) -> Genes:
    dose = father.dose if below(field.dice, 2) else mother.dose
    preference = father.preference if below(field.dice, 2) else mother.preference
    marker = father.marker if below(field.dice, 2) else mother.marker
    return varied(field, Genes(dose, preference, marker), field.parameters.mutation)


def varied(field: Field, genes: Genes, spread: float) -> Genes:
    if not spread:
        return genes
    dose = gauss(field.dice, genes.dose, spread)
    preference = gauss(field.dice, genes.preference, spread)
    return Genes(abs(dose), preference, abs(gauss(field.dice, genes.marker, spread)))


def liking(genes: Genes, dose: float) -> float:
    return (1 + math.tanh(genes.preference * (dose - 1) / 2)) / 2


def pool(field: Field, genes: Genes, bearers: int) -> None:
    """Add to the gene pool, or with -1 take from it."""
    if field.genes_differ:
        for trait in range(len(genes)):
            _add(field, field.gene_sums[trait], bearers * genes[trait])


def mean(field: Field, trait: int) -> float:
    bearers = 0
    for stage in GENE_BEARERS:
        bearers += field.count[stage]
    if not bearers:
        return math.nan
    if field.genes_differ:
        return _rounded(field.gene_sums[trait]) / bearers
    return typical(field)[trait]


# Mesa's mean is of an exact sum, rounded once. So is this: a sum is kept as parts that do not
# overlap, the smallest first (Shewchuk 1997).


def _add(field: Field, parts: List[float], number: float) -> None:
    kept = 0
    for part in parts:
        number, lost = _sum_and_error(number, part)
        if lost:
            parts[kept] = lost
            kept += 1
    parts.length = kept
    if number:
        append(field.memory, parts, number)


def _rounded(parts: List[float]) -> float:
    total = 0.0
    for i in range(len(parts) - 1, -1, -1):
        total, lost = _sum_and_error(total, parts[i])
        if lost:
            is_tie = (total + 2 * lost) - total == 2 * lost
            is_tipped = i > 0 and (parts[i - 1] > 0) == (lost > 0)
            return total + 2 * lost if is_tie and is_tipped else total
    return total


def _sum_and_error(a: float, b: float) -> tuple[float, float]:
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)
