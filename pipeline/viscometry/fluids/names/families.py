"""The family of a liquid, by the groups in it that form hydrogen bonds. It is read from the SMILES."""

import re
from typing import NamedTuple

WATER, POLYOL, ACID, ALCOHOL, AMINE = "water", "polyol", "acid", "alcohol", "amine"
APROTIC, HYDROCARBON = "aprotic", "hydrocarbon"
_TOKEN = re.compile(r"\[[^]]*]|Cl|Br|%\d\d|.")
_BRACKETED = re.compile(r"\[\d*([A-Za-z][a-z]?)@*(?:H(\d?))?")
_VALENCE = {"B": 3, "C": 4, "N": 3, "O": 2, "P": 3, "S": 2, "F": 1, "Cl": 1, "Br": 1, "I": 1}


class Atom(NamedTuple):
    element: str
    hydrogens: int
    neighbours: tuple[int, ...]


def atoms_in(smiles: str) -> list[Atom]:
    """Return the atoms other than hydrogen, the same whether or not aromatic rings are written in lower case.

    >>> [(atom.element, atom.hydrogens) for atom in atoms_in("CC(=O)O")]
    [('C', 3), ('C', 0), ('O', 0), ('O', 1)]
    """
    written: list[str] = []
    bonds: list[dict[int, int]] = []  # of each atom: its neighbour → the order
    rings: dict[str, tuple[int, int]] = {}  # those still open: the atom, and the order of the bond
    branches: list[int] = []  # the atoms to which the open brackets return
    last = -1  # the atom to which the next is bonded, if any
    order = 1  # of that bond
    for token in _TOKEN.findall(smiles):
        if token in ("=", "#"):
            order = 2 if token == "=" else 3
        elif token == "(":
            branches.append(last)
        elif token == ")":
            last = branches.pop()
        elif token == ".":
            last = -1
        elif token[-1].isdigit():
            if token in rings:
                other, opening = rings.pop(token)
                bonds[last][other] = bonds[other][last] = max(order, opening)
            else:
                rings[token] = last, order
            order = 1
        elif token[0].isalpha() or token[0] == "[":
            written.append(token)
            bonds.append({last: order} if last >= 0 else {})
            if last >= 0:
                bonds[last][len(written) - 1] = order
            last = len(written) - 1
            order = 1
    return [_atom(token, atom_bonds) for token, atom_bonds in zip(written, bonds, strict=True)]


def _atom(token: str, bonds: dict[int, int]) -> Atom:
    """Return the atom of one token. In brackets it states its hydrogens; otherwise they fill its valence."""
    if bracketed := _BRACKETED.match(token):
        element, count = bracketed.groups()
        hydrogens = 0 if count is None else int(count or 1)
        return Atom(element.title(), hydrogens, tuple(bonds))
    free_valence = _VALENCE.get(token.title(), 0) - sum(bonds.values())
    if token.islower():  # an aromatic atom has a double bond that is not written
        free_valence -= 1
    return Atom(token.title(), max(free_valence, 0), tuple(bonds))


def family(smiles: str) -> str:
    """Return the family of a liquid. Empty for a salt, for what is inorganic, and where there is no SMILES.

    Amino alcohols count as polyols, phenols as alcohols, and whatever else has N–H as an amine.

    >>> [family(smiles) for smiles in ("O", "OCCN", "CC(=O)O", "Oc1ccccc1", "CCCCN", "CCOC(C)=O", "C1=CC=CC=C1")]
    ['water', 'polyol', 'acid', 'alcohol', 'amine', 'aprotic', 'hydrocarbon']
    """
    if smiles == "O":
        return WATER
    atoms = atoms_in(smiles)
    elements = {atom.element for atom in atoms}
    if "." in smiles or "C" not in elements or not elements <= {*_VALENCE, "Si"}:
        return ""
    hydroxyls = [atom for atom in atoms if atom.element == "O" and atom.hydrogens and atom.neighbours]
    amines = [atom for atom in atoms if atom.element == "N" and atom.hydrogens]
    for hydroxyl in hydroxyls:
        beside = (atoms[i] for i in atoms[hydroxyl.neighbours[0]].neighbours)
        if any(atom.element == "O" and not atom.hydrogens and len(atom.neighbours) == 1 for atom in beside):
            return ACID
    if hydroxyls:
        return POLYOL if len(hydroxyls) + len(amines) > 1 else ALCOHOL
    if amines:
        return AMINE
    return HYDROCARBON if elements == {"C"} else APROTIC
