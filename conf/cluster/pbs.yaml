# Workers as PBS jobs. Needs pip install 'mzd[cluster]'
defaults: [slurm, _self_]
system: pbs
