"""Every released name that has since been moved or renamed, and where it is now."""

MOVED: dict[str, dict[str, str]] = {
    "edge.access.audit": {
        name: f"edge.station.operations.models:{name}" for name in ("bundle_store_change", "bundle_store_state")
    },
    "edge.service.auditing": {"AuditWriter": "edge.service.audit_writer:AuditWriter"},
    "edge.measuring.holds": {name: f"edge.register.holding:{name}" for name in ("WORST_MISS", "follow", "judge_again")},
    "edge.measuring.methods.bundled": {"ANCHOR_DAYS": "edge.measuring.deciding:ANCHOR_DAYS"},
    "edge.methods.screening": {"check_reference": "edge.grades:check_reference"},
    "edge.register.alerts": {"ask_for_prick": "edge.measuring.measuring:ask_for_prick"},
    "edge.register.enrolment": {
        "CODE_DIGITS": "edge.access.cards:CODE_DIGITS",
        "erase": "edge.backups.backup_erasing:erase",
    },
    "edge.service.maintenance_worker": {"LONGEST_WAIT_S": "edge.service.idle_job:LONGEST_WAIT_S"},
    "edge.station.upkeep": {
        name: f"edge.disk:{name}"
        for name in (
            "REFUSE_BELOW_BYTES",
            "WARN_BELOW_BYTES",
            "check_room",
            "clear_scratch",
            "finish_erasing",
            "free_bytes",
        )
    },
    "edge.exports.fhir": {"write_bundle": "edge.exports.fhir_files:write_bundle"},
    "edge.exports.upload": {"Setback": "edge.exports.sending.errors:NotSentError"},
    "edge.backups.backup": {"restore": "edge.backups.restoring:restore"},
    "edge.measuring.calibrations": {
        name: f"edge.measuring.suspension:{name}"
        for name in ("MISSES_AMONG", "MISSES_TO_SUSPEND", "agrees", "keeps_missing")
    },
    "edge.measuring.eligibility": {
        "is_bundle_fault": "edge.measuring.methods.bundled:is_bundle_fault",
        "Standing": "edge.measuring.methods.interface:MethodStatus",
    },
    "afe4490.links.sketch": {
        "OpenViewLink": "afe4490.links.openview:OpenViewLink",
        "TextLink": "afe4490.links.text:TextLink",
    },
    "edge.service.routes.kiosk": {"TEXTS": "edge.languages:TEXTS", "texts": "edge.service.routes.texts:texts"},
    "edge.recordings.clinical": {
        "is_edf": "edge.recordings.formats.edf:is_edf",
        "read_edf": "edge.recordings.formats.edf:read",
        "read_wfdb": "edge.recordings.formats.wfdb:read",
        "wfdb_header": "edge.recordings.formats.wfdb:wfdb_header",
    },
    "converter.study.units": {
        "HIGHEST_MMOL": "edge.tables.terms:HIGHEST_MMOL",
        "is_beyond": "edge.tables.terms:is_beyond",
        "spellings": "converter.study.columns:spellings",
        **{name: f"edge.tables.glucose:{name}" for name in ("unit_of", "glucose_mgdl")},
    },
    "converter.study.people": {"counts_rows": "edge.tables.columns:counts_rows"},
    "edge.tables.cells": {"counted": "edge.plurals:counted"},
    "edge.recordings.columns": {"unread_time": "edge.recordings.parsing.parser:unread_time"},
    "edge.recordings.delimited": {"read_delimited": "edge.recordings.formats.delimited:read"},
    "edge.recordings.table": {
        **{name: f"edge.tables.table:{name}" for name in ("Names", "Row", "Table", "read_table")},
        "LARGEST_BYTES": "edge.tables.grid:LARGEST_BYTES",
    },
    "edge.recordings.preamble": {name: f"edge.recordings.formats.native:{name}" for name in ("Facts", "read_facts")},
}
"""Names that have left a module: by that module and the old name, the present place as `module:name`.

The module need not exist any more. If it has moved whole, it is listed by its present name.
"""

_LEFT_STATION = {
    "edge": "encryption settings",
    "edge.access": "audit operator_cards operators",
    "edge.backups": "backup backup_daily backup_erasing backup_files backup_log damage drives restoring review",
    "edge.clock": "clock retention_date system_clock",
    "edge.exports": "destination",
    "edge.measuring": "backlog calibrations eligibility estimating evidence_report history holds learned learning_due "
    "ledger measuring methods methods.bundled methods.deduction methods.implicit methods.interface methods.registry "
    "methods.site pricks pulse_history recomputing reuse round_capture showing suspension",
    "edge.register": "alerts duplicates enrolment follow_up register",
}

MOVED_MODULES: dict[str, str] = {
    "converter.evaluation.grids": "converter.scoring.grids",
    "converter.evaluation.metrics": "converter.scoring.metrics",
    "converter.evaluation.skill": "converter.scoring.skill",
    "converter.evaluation.trials": "converter.scoring.trials",
    "converter.networks": "converter.training.networks",
    "converter.quantizing.graph": "converter.graph",
    "converter.quantizing.lowering": "converter.loading.lowering",
    "converter.study.options": "converter.options",
    "edge.imports.days": "edge.tables.days",
    "edge.imports.glucose": "edge.tables.glucose",
    "edge.capture.doctor": "edge.doctor",
    "edge.capture.doctor.host": "edge.doctor.host",
    "edge.capture.doctor.sensor": "edge.doctor.sensor",
    "edge.capture.mending": "edge.capture.gap_filling",
    "edge.capture.pace": "edge.capture.rate_meter",
    "edge.capture.tape": "edge.capture.sample_buffer",
    "edge.capture.terminal": "edge.cli.live_view",
    "edge.models.prepared": "edge.models.input_arrays",
    "edge.models.shelf": "edge.models.bundle_store",
    "edge.service.chores": "edge.service.maintenance_worker",
    "edge.service.desk": "edge.service.measurement_worker",
    "edge.station.course": "edge.measuring.eligibility",
    "edge.station.take": "edge.measuring.round_capture",
    "edge.recordings.recording": "edge.signal.recording",
    **{f"edge.station.{name}": f"{room}.{name}" for room, names in _LEFT_STATION.items() for name in names.split()},
    **{
        f"edge.recordings.{name}": f"edge.tables.{name}"
        for name in ("cells", "dates", "spreadsheet", "text", "wrapping")
    },
    **{
        f"edge.recordings.{name}": f"edge.recordings.parsing.{name}" for name in ("dialect", "header", "layout", "rows")
    },
}
"""Modules that have moved whole: the present name, by the old one."""


RENAMED: dict[str, dict[str, str]] = {
    "afe4490.links.link": {"Haul": "ReadBatch"},
    "converter.importing.job": {"Job": "ConversionJob"},
    "converter.quantizing.flatbuffer": {"Grid": "Int8Scale"},
    "converter.study.study": {"Reading": "ReadOptions"},
    "converter.study.table": {"Entry": "StudyRow"},
    "converter.training.jobs": {"Job": "FitJob"},
    "edge.capture.rate_meter": {"Pace": "RateMeter"},
    "edge.capture.sample_buffer": {"Tape": "SampleBuffer"},
    "edge.locking": {"alone": "exclusive_lock"},
    "edge.methods.decision": {"Reading": "ReplicateEstimates"},
    "edge.models.bundle_store": {"Shelf": "BundleStore", "BundleStore.unvouched": "untrusted"},
    "edge.recordings.source": {"Source": "FileSignal"},
    "edge.recordings.study": {"StudyRound": "RoundToWrite"},
    "edge.service.context": {"Context.chores": "maintenance_worker", "Context.desk": "measurement_worker"},
    "edge.service.maintenance_worker": {"Chores": "MaintenanceWorker"},
    "edge.service.measurement_worker": {"Desk": "MeasurementWorker", "MeasurementWorker.beats": "watchdog_ticks"},
    "edge.measuring.calibrations": {
        "Footing": "ActiveCalibration",
        "personal_footing": "personal_calibration",
        "implicit_footing": "implicit_calibration",
    },
    "edge.measuring.eligibility": {"Course": "Eligibility", "course_of": "eligibility_of"},
    "edge.measuring.history": {"Entry": "HistoryEntry"},
    "edge.measuring.methods.interface": {"MethodStatus.footing": "active_calibration"},
    "edge.measuring.round_capture": {"Take": "RoundCapture"},
    "edge.station.station": {"Station.shelf": "bundle_store"},
    "edge.tables.dates": {"Clock": "TimestampParser"},
    "hw_sim.cohort": {"Visit": "SimulatedVisit", "Person": "SimulatedPerson"},
    "hw_sim.faults": {"Schedule": "FaultSchedule"},
}
"""Names that have changed in place: by the present module, the new name of each `name` or `Class.attribute`."""


REMOVED: dict[str, str] = {
    **dict.fromkeys(
        (
            "edge.cli.auditing",
            "edge.service.auditing:ACTION_OF",
            "edge.service.auditing:audited",
            "edge.station.audit:person_named",
        ),
        "Each of `edge.station.operations` writes its own audit event.",
    ),
    **dict.fromkeys(
        (
            "converter.study.columns:fasting_of",
            "converter.study.people:person_columns",
            "converter.study.units:GlucoseColumns",
            "edge.imports.days:Calendar",
            "edge.imports.glucose:GlucoseColumn",
            "edge.imports.layout:check_roles",
            "edge.imports.sheets:Sheet",
            "edge.imports.sheets:read_sheets",
            "edge.tables.headers:understand",
        ),
        "Imports, studies and pairs share the one reader in edge.tables, which asks where these guessed.",
    ),
    "edge.station.review:Review": "A review is a list of findings, which is kept until it is read.",
    **dict.fromkeys(
        (
            "edge.station.carrying",
            "edge.station.ledger:carry_over",
            "edge.store.audit:carry_over",
            "edge.store.ledger:missing_from",
            "edge.store.ledger:reserve_positions",
            "edge.store.ledger:same_person",
            "edge.store.operators:carry_over",
            "edge.store.people:carry_medication",
            "edge.store.set_aside",
            "edge.store.tables:add_missing_rows",
        ),
        "The one union in edge.store.union serves every table.",
    ),
}
"""Inner workings that no manual or example offered, and that are gone: by `module` or `module:name`, what took over."""
