"""Builds radar detection tables. docs/building.md lists the targets and the settings."""

from radarpd.pipeline.run import stages
from radarpd.pipeline.run.rules import Tables

tables = Tables(workflow, config)
TABLE, HOME, WORK = tables.patterns
THREADS = workflow.resource_settings.cores or 1

if workflow.modifier.is_main_snakefile():

    report: "workflow/report/workflow.rst"


wildcard_constraints:
    **tables.constraints,


rule all:
    input:
        tables.default_targets,


include: "workflow/rules/plan.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/check.smk"
include: "workflow/rules/publish.smk"
include: "workflow/rules/export.smk"
include: "workflow/rules/paper.smk"
