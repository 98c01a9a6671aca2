# A program in any language, which reads the problem from a file and writes its design to another
_target_: mzd.Program
command: ???  # Its command line. {problem} and {design} stand for the files, and {NAME} for any setting
time_limit: null  # Seconds after which it is sent SIGTERM. null: no limit
seed: 0  # For its random choices
