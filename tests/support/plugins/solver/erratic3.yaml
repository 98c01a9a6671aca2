_target_: erratic.Erratic
salt: 3
