"""Implements `isins`, which replaces a run's provisional ISINs with those that the exchange has published.

Nothing is planned again. Only codes in the run's own tables are replaced, so no figure can change, whichever release
made the run.
"""

import dataclasses
from pathlib import Path

import polars as pl

from clearing.domain.book_tables import NEW_ISINS
from clearing.domain.table_contract import Loaded
from clearing.evening.publish import publish
from clearing.evening.recoding import series_map_with_new_codes, write_recoded
from clearing.evening.request import PathName
from clearing.evening.write import require_passed
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read import load, open_file
from clearing.inputs.tables.session import start_session
from clearing.runs.folder import RunFolder, fingerprint, hashes, open_run, write_manifest
from clearing.runs.formats import NEW_ISINS_FILE
from clearing.runs.manifest import InputFile
from clearing.runs.operator import Signature
from clearing.runs.replaced_names import former_name
from clearing.runs.summary import RunSummary, provisional_series, summarise
from clearing.support import parquet
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics, input_error
from clearing.support.row_faults import report_repeats, warn_of_rows
from clearing.support.staging import staging
from clearing.verification.verify_run import verify


def isins(
    run: PathName, file: PathName, *, options: ReadOptions | None = None, compression: parquet.Compression | None = None
) -> RunSummary:
    """Attach the exchange's ISINs to a run, without needing its book. The earlier issue of the run is kept beside it.

    `file` has the columns isin_cum, isin_ex and, optionally, series_code_ex. Its rows are added to any ISINs that the
    run already has. The run keeps its compression unless another is given.

    Example:
      inputs = "clearing-demo/inputs/saipem-desk"
      summary = clearing.eod(f"{inputs}/desk", f"{inputs}/batch/2022-06-24", date(2022, 6, 24))
      print(clearing.isins(summary.path, f"{inputs}/batch/isins-2022-06-24.csv").provisional_isins)
    """
    old_fingerprint, old = fingerprint(Path(run)), open_run(run)
    _require_current_whole_run(old)
    old_compression = parquet.compression_of(old.path / "reports/series_map.parquet")
    kept_compression = None if old_compression == "lz4" else old_compression
    with parquet.compressed(compression or kept_compression), staging(old.path) as work:
        diagnostics = Diagnostics()
        session = start_session(options, work, diagnostics)
        given = load(open_file(Path(file), [NEW_ISINS], session), session)
        diagnostics.stop_on_faults()
        stored = parquet.scan(old.path / NEW_ISINS_FILE).collect()
        merged = _merge_isins(old, stored, given, diagnostics)
        codes = series_map_with_new_codes(old, merged, diagnostics)
        diagnostics.stop_on_faults()
        named_in_file = merged.rows.drop_nulls(LINE)["isin_cum"]
        if not codes["isin_cum"].is_in(named_in_file.implode()).any():
            raise input_error(given.label, f"names no series that the run of {old.business_date} adjusts. Check both.")
        rows = merged.rows.select(*NEW_ISINS.schema)
        if rows.sort("isin_cum").equals(stored.sort("isin_cum")) and compression in (None, old_compression):
            return summarise(old, "unchanged", old.path)

        staged = work / "run"
        write_recoded(old, codes, staged)
        parquet.write(rows.lazy(), staged / NEW_ISINS_FILE)
        attached = InputFile(Path(file).name, session.files[Path(file)].result())
        new = _write_reissued_manifest(old, staged, attached, old_fingerprint or "", diagnostics)
        require_passed(verify(staged).checks)
        summary = summarise(new, "written", old.path)
        _, kept = publish(staged, old.path, old_fingerprint, lambda: False)
        return dataclasses.replace(summary, replaced=kept)


def _require_current_whole_run(run: RunFolder) -> None:
    """Raise `InputError` unless ISINs may be attached to this run.

    They may not if the run is a preview, is an export of one member's rows, was replaced, or fails verification.
    """
    if run.manifest.indicative:
        raise input_error(run.path, "is a preview, whose series will never exist. Attach ISINs to the real run.")
    if run.manifest.extract:
        raise input_error(
            run.path, "is one member's part of a run. Attach ISINs to the whole run, and export it again."
        )
    if former_name(run.path.resolve()):
        raise input_error(
            run.path, "has been replaced, and is kept as it was. Attach ISINs to the run that replaced it."
        )
    if not verify(run.path).passed:
        raise input_error(run.path, "does not pass its checks, so it is not reissued. `clearing verify` says more.")


def _merge_isins(run: RunFolder, stored: pl.DataFrame, given: Loaded, diagnostics: Diagnostics) -> Loaded:
    """Combine a newly `given` file of exchange ISINs with the ISINs already `stored` in the run.

    If both name a series, the given row wins. The given file may identify a series by its provisional ISIN instead of
    its cum ISIN.
    """
    provisional = provisional_series(run.scan("series_map")).select("isin_ex", "isin_before").collect()
    as_cum_isin = pl.col("isin_cum").replace(dict(provisional.iter_rows()))
    rows = given.rows.select(*NEW_ISINS.schema, LINE).with_columns(as_cum_isin)
    report_repeats(diagnostics, given.label, rows, ["isin_cum"])
    rows = rows.join(stored, on="isin_cum", how="left", suffix="_was", maintain_order="left")
    isin_changed = pl.col("isin_ex") != pl.col("isin_ex_was")
    warn_of_rows(diagnostics, given.label, rows.filter(isin_changed), "new_isin_changed")
    series_code = pl.coalesce("series_code_ex", pl.when(~isin_changed).then("series_code_ex_was"))
    rows = rows.with_columns(series_code_ex=series_code).select(*NEW_ISINS.schema, LINE)
    return Loaded(given.label, pl.concat([rows, stored.join(rows, on="isin_cum", how="anti")], how="diagonal"))


def _write_reissued_manifest(
    old: RunFolder, staged: Path, attached: InputFile, old_fingerprint: str, diagnostics: Diagnostics
) -> RunFolder:
    """Write the manifest for a copy of a run to which the exchange's ISINs have just been attached.

    The copy is in the folder `staged`. Its manifest is that of the `old` run, with new file hashes and with the
    warnings about ISINs brought up to date.
    """
    was = old.manifest
    outdated = [warning for warning in was.coded_warnings if warning.code in ("new_isin_missing", "new_isin_unused")]
    # `warnings` holds the English text of each coded warning, and is all that a run of format version 1 has.
    outdated_texts = {warning.text for warning in outdated}
    kept_texts = [text for text in was.warnings if text not in outdated_texts]
    added = [warning for warning in diagnostics.warnings if warning.text not in kept_texts]
    manifest = dataclasses.replace(
        was,
        outputs=hashes(staged),
        warnings=(*kept_texts, *(warning.text for warning in added)),
        coded_warnings=(*(warning for warning in was.coded_warnings if warning not in outdated), *added),
        supersedes=(*was.supersedes, old_fingerprint),
        attached_isins=(*was.attached_isins, attached),
        desk=was.desk and dataclasses.replace(was.desk, reissues=(*was.desk.reissues, Signature.now())),
    )
    new = RunFolder(staged, manifest)
    write_manifest(new)
    return new
