from groundstation.cli.main import main

main(prog_name="groundstation")
