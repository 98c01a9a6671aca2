_target_: planted.Planted
