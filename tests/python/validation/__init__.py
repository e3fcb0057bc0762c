"""The examples against known physics. scripts/validate runs each check at full length, and the tests a short form."""

from validation import active, electrostatics, fluids, mechanics, protocols, solids

CHECKS = {
    "lj-melt": fluids.lj_melt,
    "lj-fluid": fluids.lj_fluid,
    "brownian-trap": active.brownian_trap,
    "polymer-melt": solids.polymer_melt,
    "dpd-fluid": fluids.dpd_fluid,
    "active-brownian": active.active_brownian,
    "vicsek": active.vicsek,
    "eam-copper": solids.eam_copper,
    "tersoff-silicon": solids.tersoff_silicon,
    "sph-dam-break": fluids.sph_dam_break,
    "grains": mechanics.grains,
    "gay-berne": mechanics.gay_berne,
    "rigid-bodies": mechanics.rigid_bodies,
    "star-cluster": mechanics.star_cluster,
    "jamming-4d": solids.jamming,
    "lj-constant-pressure": protocols.constant_pressure,
    "wca-shear": protocols.steady_shear,
    "rod-colony": protocols.rod_colony,
    "reversible-gel": protocols.reversible_gel,
    "rigid-water": electrostatics.rigid_water,
    "molten-salt": electrostatics.molten_salt,
    "solvated-peptide": electrostatics.solvated_peptide,
    "chemotaxis": active.chemotaxis,
}
