from hpsots.experiment.records import run_record

SMALL = "network=hanoi", "algorithm.iterations=150"


def write(writer, outcomes):
    writer.add([run_record(outcome) for outcome in outcomes])
    writer.write()
