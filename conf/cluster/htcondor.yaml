# Workers as HTCondor jobs. Needs pip install 'mzd[cluster]'
defaults: [slurm, _self_]
system: htcondor
