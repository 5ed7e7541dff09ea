rule publish:
    """Move the table to its name. Snakemake would delete it if it were an output."""
    input:
        "check.done",
    output:
        touch("publish.done"),
    shell:
        stage_command("publish")
