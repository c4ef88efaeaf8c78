"""Ctrl-C at a chosen point of a run."""


def interrupt_after(traces, partitions):
    fixes = sum(partition.fixes for partition in traces.partitions[:partitions])

    def progress(stage, done, total):
        if stage == "match" and done >= fixes:
            raise KeyboardInterrupt

    return progress
