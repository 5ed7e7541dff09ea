rule plan:
    """Choose the nodes, and create the staging store."""
    output:
        touch("plan.done"),
    threads: workflow.cores
    shell:
        stage_command("plan")
