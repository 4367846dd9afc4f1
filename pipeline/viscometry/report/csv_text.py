"""Writing the lab-wide CSV files. Each system writes its own rows, and publishing only joins them."""

import re
from collections.abc import Iterable, Sequence

from viscometry.lab.problems import Problem, in_order

# Stands where a system's mole fractions end, for the empty cells that a system with more components makes necessary.
MORE_FRACTIONS = "\x00"
HEADERS = {
    "results.csv": "system,sample,{x},T_K,p_MPa,instrument,n,t_s,rho_kg_m3,density_source,nu_mm2_s,"
    "u_nu_mm2_s,eta_mPa_s,"
    "u_eta_mPa_s,flags,file,line,sheet,U_nu_mm2_s,dof_nu,U_eta_mPa_s,dof_eta,u_missing,s_t_s,calibration,component_1,date,"
    "operator,note,origin,source",
    "deviations.csv": "system,{x},T_K,p_MPa,delta_nu_mm2_s,delta_eta_mPa_s,delta_ln_eta,VE_cm3_mol,dGE_J_mol,"
    "u_delta_nu_mm2_s,"
    "u_delta_eta_mPa_s,u_delta_ln_eta,u_VE_cm3_mol,u_dGE_J_mol,end_points,density_end_points,component_1,file,line,source",
    "fits.csv": "system,model,property,T_K,p_MPa,{x},parameter,value,std_error,unit,n,sigma,aad_pct,md_pct,"
    "bias_pct,sigma_pct,"
    "loo_pct,role,scope,status,note,component_1,source",
    "ranking.csv": "system,rank,model,property,role,scope,points,parameters,n,aad_pct,md_pct,bias_pct,loo_pct,source",
}
_NEEDS_CARE = re.compile(r'[",\x00-\x1f]|^\s*[=+\-@]')


def cell(text: str) -> str:
    """Text for a CSV cell. What a spreadsheet would take for a formula gets an apostrophe in front."""
    if not _NEEDS_CARE.search(text):
        return text
    text = re.sub(r"[\x00-\x1f]", " ", text)
    text = f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def joined(name: str, parts: Sequence[tuple[int, str]]) -> str:
    """A whole file from each system's (number of components, rows)."""
    width = max([2, *(components for components, _ in parts)])
    header = HEADERS[name].format(x=",".join(f"x{i + 1}" for i in range(width)))
    return f"{header}\n" + "".join(
        rows.replace(MORE_FRACTIONS, "," * (width - components)) for components, rows in parts
    )


def problems_csv(problems: Iterable[Problem]) -> str:
    rows = (f"{cell(p.file)},{p.line or ''},{p.severity},{p.code},{cell(p.message)}\n" for p in in_order(problems))
    return "file,line,severity,code,message\n" + "".join(rows)
