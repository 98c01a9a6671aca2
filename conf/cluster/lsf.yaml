# Workers as LSF jobs. Needs pip install 'mzd[cluster]'
defaults: [slurm, _self_]
system: lsf
