"""The words that labs use for the columns that are not a model's own."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(4096)
def fold(text: str) -> str:
    """Letter case, spacing and punctuation do not count."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def _by_synonym(table: dict[str, str]) -> dict[str, str]:
    return {fold(word): name for name, words in table.items() for word in (name, *words.split(", ")) if word}


# Columns that hold what was measured: a finished result, or a raw signal that an assay reduces.
QUANTITIES = {
    "value": "result, results, concentration, conc, result value, measured, measured value, mean, average, avg, "
    "final result, messwert, wert, konzentration",
    "area": "peak area, response, signal",
    "extract_concentration": "extract conc, concentration in extract",
    "fibre_amount": "fiber amount, amount on fibre, amount on fiber",
    "pom_amount": "amount extracted, amount in pom, extracted amount",
}
NUMBERS = {
    "time": "t, elapsed time, incubation time, contact time, sampling time, exposure time, timepoint, duration, "
    "aging time, ageing time, incubation, incubation period, zeit, temps, tiempo",
    "limit": "reporting limit, report limit, rl, loq, lor, pql, quantitation limit, quantification limit, "
    "limit of quantification, reporting detection limit",
    "detection_limit": "lod, mdl, dl, method detection limit, limit of detection",
    "sd": "std, stdev, std dev, standard deviation",
    "n": "number of replicates, n replicates",
    "standard_concentration": "spec conc, std conc, standard conc, nominal concentration",
    "extract_volume": "extractant volume, solvent volume",
    "dilution": "dilution factor",
    "soil_mass": "soil weight, sample mass, sample weight",
    "moisture": "moisture content",
    "dry_matter": "dry matter content, solids, percent solids",
    "fibre_volume": "fiber volume, pdms volume",
    "internal_standard_amount": "is amount, internal standard on fibre",
    "internal_standard_added": "is added",
    "polymer_mass": "polymer weight, pom mass, pom weight",
}
WORDS = {
    "compound": "analyte, analyte name, parameter, parameter name, compound name, chemical, chemical name, "
    "substance, congener, pah, component, contaminant, substanz, verbindung",
    "cas": "cas no, cas number, cas rn, cas nr",
    "replicate": "rep, repl, replicate number, replicate no, replicates, vessel, flask, jar, bottle, wiederholung",
    "sample": "sample id, sample name, sample no, sample number, sample code, client sample id, name, id, probe",
    "date": "sample date, sampling date, date sampled, collection date, date collected, sampled, datum",
    "output": "extraction, extractant, extraction method, extraction type, variable, endpoint",
    "unit": "units, parameter units, result unit, result units, einheit",
    "time_unit": "time units",
    "limit_unit": "limit units, detection limit unit, reporting limit unit, reporting limit units",
    "qualifier": "lab qualifier, lab qualifiers, qualifiers, flag, flags, lab flag, qual, q, result qualifier, "
    "data qualifier, qualifier code, prefix, operator",
    "censored": "non detect, nondetect, is censored, below limit",
    "detected": "detect, detect flag",
    "type": "qc type, sample type, qc, sample type code",
    "batch": "run, sequence, analytical batch",
}
ROLES = _by_synonym(QUANTITIES | NUMBERS | WORDS)
# These give way to another column with the same role.
VAGUE = {"date", "datum", "incubationperiod", "clientsampleid"}
TIME_SINCE = re.compile(r"([a-z]+?)(?:after|since|post)(?:spiking|spike|treatment|application|dosing)")
# These take the role only where their cells name an output.
MAYBE_OUTPUT = {"method", "solvent", "fraction", "measurement", "phase", "extract", "assay", "type"}
TIME_UNITS = _by_synonym(
    {
        "d": "day, days, dat, tag, tage",
        "h": "hour, hours, hrs",
        "week": "weeks",
        "min": "minutes",
        "month": "months",
        "year": "years",
    }
)
# Words in a heading that add nothing to its meaning.
FILLERS = {"extr", "extract", "extracted", "extractable", "extraction", "in", "of", "soil"}
PARAMETER_SYNONYMS = _by_synonym(
    {
        "sterile": "sterilised, sterilized, sterilisation, sterilization, steril, autoclaved, is sterile",
        "spike": "spike level, spiked, spike concentration, initial concentration, applied",
        "doc": "dissolved organic carbon, doc concentration",
        "dissolved": "ce, ceq, cw",
    }
)
OUTPUT_SYNONYMS = _by_synonym({"sorbed": "qe", "desorbed": "cumulative desorbed, cumulative desorption"})
ROW_TYPES = _by_synonym(
    {
        "sample": (
            "samples, na, n, none, field, field sample, normal, reg, regular, "
            "trg, unknown, unk, smp, fd, field duplicate"
        ),
        "blank": (
            "lb, mb, fb, eb, tb, rb, blk, method blank, lab blank, extraction blank, procedural blank, field blank, "
            "reagent blank, trip blank, equipment blank"
        ),
        "standard": "std, cal, calibration, calibration standard, calibrant",
        "qc": "lcs, lcsd, ms, msd, bs, bsd, ccv, icv, ccb, crm, srm, sur, surr, surrogate, dup, lr, lab duplicate, "
        "matrix spike, matrix spike duplicate, lab control sample, solvent blank",
    }
)
QC_SAMPLE_NAME = re.compile(
    r"(?P<blank>(?:(?:method|lab|procedural|reagent|extraction|field|trip)[\W_]*)?blank(?:[\W_]+[a-z])?|mb|blk)[\W_]*\d*"
    r"|(?:lcsd?|ccv|icv|ccb|qc|std|standard|solvent[\W_]*blank)[\W_]*\d*|.*\d[\W_]*msd?",
    re.I,
)
MEAN = re.compile(r"(?<![a-z])(?:mean|average|avg|median|mittelwert)(?![a-z])", re.I)
# A row called by one of the `short` words may also be a sample or a site.
SUMMARY_ROW = re.compile(
    r"%? ?(?:mean|average|avg\.?|median|mittelwert|stdev|std?\.? ?(?:dev|err)\.?|standard (?:deviation|error)|rsd"
    r"|(?P<short>sum|summe|total|s\.?[de]\.?|sem|cv|min|max|count)) ?(?:\(?%\)?|\(n ?= ?\d+\))?:?",
    re.I,
)
SUMMARY_SHEET = re.compile(r"summary|means|averages|statistics|zusammenfassung", re.I)
TREATMENT = re.compile(r"treat|trt|condition|variant|soil|group|series|status|system|cosm|behandlung", re.I)
WET_BASIS = re.compile(r"wet|fresh|as received|^[wf]\.?w\.?$|^ar$", re.I)
CONGENER = re.compile(r"(pcb|pbde|bde|cb)[ _-]?\d[\d+/ ]*", re.I)
