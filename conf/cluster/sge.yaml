# Workers as Grid Engine jobs. Needs pip install 'mzd[cluster]'
defaults: [slurm, _self_]
system: sge
