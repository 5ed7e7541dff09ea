"""Builds one table: snakemake --cores 2 [--configfile FILE] [--config out=DIR scheduler=ADDRESS]"""

from radarpd.pipeline.job import stage_command, start_job

# The config is read from its file, because Snakemake's own reading hides duplicate keys.
job = start_job(workflow.overwrite_configfiles, config)


workdir: job.folder


rule all:
    input:
        [] if job.is_finished() else "export.done",


include: "workflow/rules/plan.smk"
include: "workflow/rules/thresholds.smk"
include: "workflow/rules/curves.smk"
include: "workflow/rules/check.smk"
include: "workflow/rules/publish.smk"
include: "workflow/rules/export.smk"
include: "workflow/rules/paper.smk"
