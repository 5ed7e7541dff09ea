"""Builds one table: snakemake --cores 2 [--configfile FILE] [--config out=DIR ...]

The other settings are scheduler=ADDRESS, cluster=FILE and wait=SECONDS, as in `radarpd build`.
"""

from radarpd.pipeline.run.launch import share_cluster, stage_command, start_job

# The config is read from its file, because Snakemake's own reading hides duplicate keys.
job = start_job(workflow.overwrite_configfiles, config, workflow.is_main_process)


workdir: job.folder


onstart:
    if workflow.local_exec and workflow.is_main_process:
        share_cluster(job, workflow.cores)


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
