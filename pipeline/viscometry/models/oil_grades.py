"""The grades whose limits a kinematic viscosity lies within. The limits are from oil suppliers' charts, in mm²/s."""

from math import inf

# ISO 3448, at 40 °C: each grade is its midpoint ± 10 %. The last three are recalled.
_MIDPOINTS = (2.2, 3.2, 4.6, 6.8, 10, 15, 22, 32, 46, 68, 100, 150, 220, 320, 460, 680, 1000, 1500, 2200, 3200)
ISO_VG = {round(middle): (round(0.9 * middle, 2), round(1.1 * middle, 2)) for middle in _MIDPOINTS}
# At 100 °C, from the minimum to under the maximum. The winter grades have only minima here, and are left out.
SAE_J300 = {
    **{8: (4.0, 6.1), 12: (5.0, 7.1), 16: (6.1, 8.2), 20: (6.9, 9.3)},
    **{30: (9.3, 12.5), 40: (12.5, 16.3), 50: (16.3, 21.9), 60: (21.9, 26.1)},
}
SAE_J306 = {  # of 2019
    **{65: (3.8, 5.0), 70: (5.0, 6.5), 75: (6.5, 8.5), 80: (8.5, 11.0), 85: (11.0, 13.5), 90: (13.5, 18.5)},
    **{110: (18.5, 24.0), 140: (24.0, 32.5), 190: (32.5, 41.0), 250: (41.0, inf)},
}


def iso_band(nu_40: float) -> str:
    """Return a phrase that names the ISO grade of a viscosity at 40 °C, or the grades beside it.

    >>> iso_band(50.6)
    'within the limits of ISO VG 46 (41.4 to 50.6 mm²/s)'
    >>> iso_band(38.0)
    'within the limits of no ISO VG grade: between VG 32 and VG 46'
    """
    for grade, (low, high) in ISO_VG.items():
        if low <= nu_40 <= high:
            return f"within the limits of ISO VG {grade} ({low:g} to {high:g} mm²/s)"
    below = [f"VG {grade}" for grade, (_, high) in ISO_VG.items() if high < nu_40][-1:]
    above = [f"VG {grade}" for grade, (low, _) in ISO_VG.items() if low > nu_40][:1]
    if below and above:
        place = "between"
    elif below:
        place = "above"
    else:
        place = "below"
    return f"within the limits of no ISO VG grade: {place} {' and '.join(below + above)}"


def sae_bands(nu_100: float) -> str:
    """Return a phrase that names the SAE grades of a viscosity at 100 °C.

    It is empty if there are none. The thin engine grades overlap.

    >>> sae_bands(7.0)
    'within the kinematic limits of SAE 12, 16, 20 (J300, engine oils) and SAE 75 (J306, gear oils)'
    """
    phrases = []
    for standard, table in (("J300, engine oils", SAE_J300), ("J306, gear oils", SAE_J306)):
        grades = [str(grade) for grade, (low, high) in table.items() if low <= nu_100 < high]
        if grades:
            phrases.append(f"SAE {', '.join(grades)} ({standard})")
    if not phrases:
        return ""
    return f"within the kinematic limits of {' and '.join(phrases)}"
