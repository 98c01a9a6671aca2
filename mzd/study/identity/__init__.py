"""Decides whether two runs, instances or solvers are the same.

- `reuse`: can a stored row be reused for this run?
- `replacement`: has an edit replaced this row?
- `sameness`: are two rows about one instance and problem, and made by the same code?
- `aliases`: do two rows call one thing by different names?
- `older_rows`: what would a row of an earlier release have recorded?

These always hold:

1. A run id never changes. It is a hash of the classes of the instance, model and solver, their settings that
   are not at their defaults, the contents of its input files, and a plug-in's source. It leaves out paths,
   option names and revisions.
2. Stored rows are never rewritten. What a reader needs is derived from them and from `commands/`.
3. Analyses do not depend on the steps that led to a study. Widening, moving, editing, reverting,
   interrupting, retrying, tuning and merging end in the same analyses as a fresh study of the final grid.
   `tests/study/store/test_histories.py` tries random sequences of these steps.
4. Data decide what is one instance. Rows with equal digests of their data share an `instance_id`, and no
   others do. Only rows that also have the same model share a `problem_id`.
5. Code decides what is one solver. A row lists the files and built-in solvers that it used. Rows with the
   same source belong to one solver, unless they used different contents of a file or different revisions of a
   built-in solver.
6. After an edit, the new run replaces the old one that had the same settings. They share a slot: a run's
   settings and the locations of its files, without the contents of those files and of its code. A run that
   holds no slot any more is superseded, and comes back if the edit is undone. An object's state counts as a
   setting, so objects with different states do not replace each other. A tuning puts its candidates' runs in
   their slots when it ends.
7. After the user's edit a run is made again; after an upgrade mzd only warns. Rows of another revision, or of
   files that the new version reads differently, are reused until `--redo-outdated`, and analyses keep them
   apart.
8. Only a built-in solver reuses a row that has another run id, and only for the same data and settings. A
   plug-in does not, since it may read more of an instance than its digest covers.
9. Different values never share a fingerprint. The ends of nested data are marked only where other data could
   give the same text, so that other runs keep their ids.
10. A simulation's id covers all that it reads. It counts for each run with its problem and design, as long as
   the latest command that read the run's files found the same dates. One of release 1.2 whose files have been
   edited is left out until `mzd simulate` is repeated.
"""
