# A program in any language, which reads the problem from a file and writes its design to another
_target_: mzd.Program
