_target_: all_hubs.AllHubs
